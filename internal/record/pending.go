package record

import "github.com/emud-testbed/emud/vradio"

// pendingRow is a row of receptions.csv or acks.csv as the engine goroutine leaves it. It has only what that goroutine
// must supply. The writer's goroutine adds the frame's fields and computes the link budget.
type pendingRow struct {
	index           int32 // in Batch.Packets, or in Batch.drops
	dropped         bool  // whether the sender dropped the frame
	outcome         vradio.Outcome
	at              *vradio.Radio // nil if no radio detected the frame
	rssiDBm, sinrDB float64
	interferer      string
	budget          vradio.DeferredBudget
}

// completeRows appends the batch's pending rows to its Receptions and Acks.
func (b *Batch) completeRows() {
	for i := range b.pending {
		p := &b.pending[i]
		if p.dropped {
			b.Receptions = append(b.Receptions, b.drops[p.index])
			continue
		}
		t := &b.Packets[p.index].Transmission
		row := Reception{Start: t.Start.Elapsed(), From: t.From.Name(), Outcome: p.outcome, Frame: t.ID, Attempt: t.Attempt, Broadcast: t.Broadcast,
			Bytes: len(t.PSDU), AirTime: t.End.Sub(t.Start), Channel: t.Channel, MHz: t.FrequencyHz / 1e6, PowerDBm: t.PowerDBm}
		if p.at != nil {
			row.To, row.RSSIDBm, row.SINRDB, row.Interferer, row.Budget = p.at.Name(), p.rssiDBm, p.sinrDB, p.interferer, p.budget.Budget()
		}
		if t.Ack {
			b.Acks = append(b.Acks, row)
		} else {
			b.Receptions = append(b.Receptions, row)
		}
	}
}
