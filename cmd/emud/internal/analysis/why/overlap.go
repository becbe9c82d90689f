package why

import (
	"math"
	"time"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// overlapCounts classifies the losses that one other sender caused, by how its frame overlapped the lost one. Losses to
// its ACKs are in neither count.
type overlapCounts struct {
	// together counts frames that began so close together that clear channel assessment (CCA) could not detect the
	// first. apart counts the others: there, the later sender did not hear the earlier one, or did not listen.
	together, apart uint64
	firstApart      time.Duration
}

// mostlyUndetected reports whether the two senders fail to detect each other's frames. Hidden senders also start
// together by chance, but senders that detect each other almost never start apart.
func (c *overlapCounts) mostlyUndetected() bool { return 4*c.apart > c.together }

type overlapEvidence struct {
	bySender map[string]*overlapCounts
}

func (o overlapEvidence) with(sender string) *overlapCounts {
	if o.bySender[sender] == nil {
		o.bySender[sender] = &overlapCounts{}
	}
	return o.bySender[sender]
}

// lostFrame is a frame that is to be compared with the frame that destroyed it.
type lostFrame struct {
	record.Span
	timing vradio.Timing
	counts *overlapCounts
}

// compare counts the overlap with another frame, and reports whether there is one.
func (l lostFrame) compare(other record.Span) bool {
	if other.From > l.To+l.timing.Turnaround || other.To < l.From {
		return false
	}
	const rounding = 2 * time.Microsecond // of the times in the record
	if (other.From - l.From).Abs() <= l.timing.Turnaround+l.timing.CCA+rounding {
		l.counts.together++
		return true
	}
	if l.counts.apart == 0 {
		l.counts.firstApart = max(l.From, other.From)
	}
	l.counts.apart++
	return true
}

// loadWindow is the time over which the load on a channel is averaged. It is about as long as CSMA-CA takes to give up
// on O-QPSK.
const loadWindow = 40 * time.Millisecond

// airTime is a sum of air times in which older frames count less.
type airTime struct {
	sum float64 // in units of loadWindow
	at  time.Duration
}

func (a airTime) fractionAt(t time.Duration) float64 {
	return a.sum * math.Exp(-float64(max(t-a.at, 0))/float64(loadWindow))
}

func (a airTime) plus(frame record.Span) airTime {
	return airTime{a.fractionAt(frame.To) + 1 - math.Exp(-float64(frame.To-frame.From)/float64(loadWindow)), frame.To}
}

// airHistory remembers the recent transmissions of all radios while the record is read.
type airHistory struct {
	latest   map[string]record.Span
	waiting  map[string][]lostFrame // by the sender whose next frame they wait for
	byMHz    map[float64]airTime
	bySender map[string]airTime
}

func newAirHistory() *airHistory {
	return &airHistory{map[string]record.Span{}, map[string][]lostFrame{}, map[float64]airTime{}, map[string]airTime{}}
}

func (h *airHistory) add(r *record.Reception) {
	if r.Frame == 0 {
		return
	}
	frame := record.Span{From: r.Start, To: r.Start + r.AirTime}
	for _, lost := range h.waiting[r.From] {
		lost.compare(frame)
	}
	delete(h.waiting, r.From)
	h.latest[r.From] = frame
	h.byMHz[r.MHz] = h.byMHz[r.MHz].plus(frame)
	h.bySender[r.From] = h.bySender[r.From].plus(frame)
}

// compare finds the frame of another sender that overlapped a lost frame. Rows are sorted by their ends, so that frame
// is either the sender's latest or its next.
func (h *airHistory) compare(r *record.Reception, other string, timing vradio.Timing, counts *overlapCounts) {
	const maxWaiting = 1000 // a radio that only sends ACKs never has a next frame
	lost := lostFrame{record.Span{From: r.Start, To: r.Start + r.AirTime}, timing, counts}
	latest, sent := h.latest[other]
	if sent && lost.compare(latest) {
		return
	}
	if len(h.waiting[other]) < maxWaiting {
		h.waiting[other] = append(h.waiting[other], lost)
	}
}

// load returns the fraction of the recent time in which radios other than one were sending on a frequency.
func (h *airHistory) load(except string, mhz float64, at time.Duration) float64 {
	return h.byMHz[mhz].fractionAt(at) - h.bySender[except].fractionAt(at)
}

// overlapCause returns the cause of the collisions with another sender.
func (e *evidence) overlapCause(other string) cause {
	counts, sender := e.overlaps.bySender[other], e.q.nodes[other]
	if counts == nil || sender == nil || !counts.mostlyUndetected() {
		return contention
	}
	there, knownThere := e.q.predict(e.from, sender, counts.firstApart)
	back, knownBack := e.q.predict(sender, e.from, counts.firstApart)
	isCut := func(o vradio.LinkOverride) bool { return o.Cut }
	switch {
	case (!knownThere || !knownBack) && sender == e.to:
		return halfDuplex
	case !knownThere || !knownBack:
		return hiddenOrNoCarrierSense
	case there.RSSIDBm < e.q.ccaThresholdDBm(sender), back.RSSIDBm < e.q.ccaThresholdDBm(e.from):
		return hiddenTerminal
	case e.q.overridden(e.from, sender, isCut), e.q.overridden(sender, e.from, isCut):
		return hiddenTerminal
	case sender == e.to:
		return halfDuplex
	}
	return noCarrierSense
}

func (q *inquiry) isBelowCCA(from, to *node, at time.Duration) bool {
	r, known := q.predict(from, to, at)
	return known && r.RSSIDBm < q.ccaThresholdDBm(to)
}

// ccaThresholdDBm returns the default if there is no scenario.
func (q *inquiry) ccaThresholdDBm(n *node) float64 {
	const defaultAboveSensitivityDB = 10
	if n.isMote() {
		return moteCCAThresholdDBm
	}
	var threshold float64
	if q.scenario != nil {
		threshold = q.scenario.Nodes[n.index].Radio.Settings.CCAThresholdDBm
	}
	if threshold == 0 && q.Manifest.Disk != nil {
		return n.SensitivityDBm
	}
	if threshold == 0 {
		return n.SensitivityDBm + defaultAboveSensitivityDB
	}
	return threshold
}
