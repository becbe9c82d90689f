package record

import (
	"errors"
	"os"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio"
)

const (
	batchRows = 2048
	// maxBatches limits the memory for rows that are waiting to be written to about 60 MB.
	maxBatches = 160
	// readyBatches is the number of batches that are enough if the sinks keep up.
	readyBatches = 4
)

// Batch contains the rows of a short interval of a run.
type Batch struct {
	Receptions, Acks []Reception // filled from pending, on the writer's goroutine
	Changes          []Change
	Fixes            []Fix
	Stalls           []Stall
	LogSizes         []LogSize
	Packets          []Packet
	bytes            []byte // of the packets
	pending          []pendingRow
	drops            []Reception
}

// newBatch returns a batch with room for its usual rows. It writes to that memory once, so that the engine goroutine
// is not delayed by allocations and page faults.
func newBatch() *Batch {
	const lastFrameRows = 256 // the frame that fills a batch adds all of its rows
	b := &Batch{pending: make([]pendingRow, batchRows+lastFrameRows)}
	for i := range b.pending {
		b.pending[i].index = -1
	}
	b.reset()
	return b
}

func (b *Batch) rows() int {
	return len(b.pending) + len(b.Changes) + len(b.Fixes) + len(b.Packets) + len(b.Stalls) + len(b.LogSizes)
}

func (b *Batch) reset() {
	b.pending, b.drops, b.Changes, b.Fixes, b.Packets, b.bytes = b.pending[:0], b.drops[:0], b.Changes[:0], b.Fixes[:0], b.Packets[:0], b.bytes[:0]
	b.Stalls, b.LogSizes = b.Stalls[:0], b.LogSizes[:0]
}

// Sink receives a run's batches, on a goroutine other than the engine's. It must not keep them.
type Sink interface{ Take(*Batch) error }

// Writer is a vradio.Observer that copies its observations into batches. Another goroutine computes their link
// budgets, formats them and writes them. Call its methods only on the engine goroutine.
type Writer struct {
	batch       *Batch
	made        int
	full, free  chan *Batch
	done        chan error
	waitForDisk bool
	skipped     int
}

// NewWriter starts a writer. If waitForDisk is true, the engine waits for a slow disk. Otherwise rows are skipped and
// counted. If a sink fails, failed is called once, on another goroutine.
func NewWriter(waitForDisk bool, failed func(error), sinks ...Sink) *Writer {
	w := &Writer{batch: newBatch(), made: readyBatches, waitForDisk: waitForDisk,
		full: make(chan *Batch, maxBatches), free: make(chan *Batch, maxBatches), done: make(chan error, 1)}
	for range readyBatches - 1 {
		w.free <- newBatch()
	}
	go func() {
		var err error
		var receptions, acks []Reception // shared by all batches
		for b := range w.full {
			b.Receptions, b.Acks = receptions[:0], acks[:0]
			b.completeRows()
			for i := 0; i < len(sinks) && err == nil; i++ {
				if err = sinks[i].Take(b); err != nil {
					failed(err)
				}
			}
			receptions, acks = b.Receptions, b.Acks
			b.reset()
			w.free <- b
		}
		w.done <- err
	}()
	return w
}

// Flush passes the collected rows to the sinks.
func (w *Writer) Flush() {
	switch {
	case w.batch.rows() == 0:
	case len(w.free) > 0 || w.waitForDisk:
		w.full <- w.batch
		w.batch = <-w.free
	case w.made < maxBatches:
		w.full <- w.batch
		w.batch = &Batch{}
		w.made++
	default:
		w.skipped += w.batch.rows()
		w.batch.reset()
	}
}

func (w *Writer) added() {
	if w.batch.rows() >= batchRows {
		w.Flush()
	}
}

// Close waits for the sinks. It returns the number of skipped rows, and the error that failed was called with.
func (w *Writer) Close() (skipped int, err error) {
	w.full <- w.batch
	close(w.full)
	return w.skipped, <-w.done
}

// Transmitted records a frame.
func (w *Writer) Transmitted(t *vradio.Transmission, outcomes []vradio.Reception) {
	b, packet := w.batch, NewPacket(t, outcomes)
	b.bytes = append(b.bytes, t.PSDU...)
	packet.PSDU = b.bytes[len(b.bytes)-len(t.PSDU):]
	index := int32(len(b.Packets))
	b.Packets = append(b.Packets, packet)
	if len(outcomes) == 0 {
		b.pending = append(b.pending, pendingRow{index: index, outcome: vradio.Weak})
	}
	for i := range outcomes {
		r := &outcomes[i]
		b.pending = append(b.pending, pendingRow{index: index, outcome: r.Outcome, at: r.At, rssiDBm: r.RSSIDBm, sinrDB: r.SINRDB,
			interferer: r.Interferer, budget: r.DeferBudget()})
	}
	w.added()
}

// Dropped records a frame that its sender dropped.
func (w *Writer) Dropped(at vradio.Time, from, to *vradio.Radio, why vradio.Outcome) {
	row := Reception{Start: at.Elapsed(), From: from.Name(), Outcome: why}
	if to != nil {
		row.To = to.Name()
	}
	b := w.batch
	b.pending, b.drops = append(b.pending, pendingRow{index: int32(len(b.drops)), dropped: true}), append(b.drops, row)
	w.added()
}

// Changed records a radio's new state.
func (w *Writer) Changed(at vradio.Time, r *vradio.Radio, state vradio.State) {
	s := r.Settings()
	w.batch.Changes = append(w.batch.Changes, Change{at.Elapsed(), r.Name(), state, s.Hz() / 1e6})
	w.added()
}

// Moved records a node's pose.
func (w *Writer) Moved(at vradio.Time, node string, p mobility.Pose) {
	w.batch.Fixes = append(w.batch.Fixes, Fix{at.Elapsed(), node, p.Position, p.Heading, p.Pitch, p.Roll})
	w.added()
}

// Files is the Sink that writes a full record.
type Files struct {
	receptions, acks, states, tracks, stalls, logs, capture appendOnly
	encoder                                                 PcapEncoder
	buffer                                                  []byte
}

// appendOnly is a file that always ends with a complete row, even after a failed write.
type appendOnly struct {
	*os.File
	size int64
}

func (a *appendOnly) add(b []byte) error {
	if len(b) == 0 {
		return nil
	}
	if _, err := a.Write(b); err != nil {
		return errors.Join(diskError(err), a.Truncate(a.size))
	}
	a.size += int64(len(b))
	return nil
}

// CreateFiles creates the files of a full record. The capture's times start at 1970, and its first interface matches
// the settings first. The caller must close the files even if there is an error.
func (f *Folder) CreateFiles(first vradio.Settings) (*Files, error) {
	x := &Files{encoder: PcapEncoder{Epoch: time.Unix(0, 0)}}
	start := x.encoder.AppendInterface(x.encoder.AppendStart(nil), first.PHY.Modulation, first.Framing)
	for _, file := range []struct {
		*appendOnly
		name, header string
	}{
		{&x.receptions, ReceptionsFile, receptionsHeader}, {&x.acks, AcksFile, receptionsHeader}, {&x.states, StatesFile, statesHeader},
		{&x.tracks, TracksFile, tracksHeader}, {&x.stalls, StallsFile, stallsHeader}, {&x.logs, LogsFile, logsHeader},
		{&x.capture, CaptureFile, string(start)},
	} {
		var err error
		if file.File, err = os.Create(f.Path(file.name)); err == nil {
			err = file.add([]byte(file.header))
		}
		if err != nil {
			return x, diskError(err)
		}
	}
	return x, nil
}

// SetEpoch sets the start time of the capture. Call it before the first batch.
func (x *Files) SetEpoch(epoch time.Time) { x.encoder.Epoch = epoch }

func addRows[T any](x *Files, file *appendOnly, rows []T, encode func(*T, []byte) []byte) error {
	x.buffer = x.buffer[:0]
	for i := range rows {
		x.buffer = encode(&rows[i], x.buffer)
	}
	return file.add(x.buffer)
}

// Take writes a batch.
func (x *Files) Take(b *Batch) error {
	for _, err := range [...]error{
		addRows(x, &x.tracks, b.Fixes, (*Fix).append),
		addRows(x, &x.receptions, b.Receptions, (*Reception).append),
		addRows(x, &x.acks, b.Acks, (*Reception).append),
		addRows(x, &x.states, b.Changes, (*Change).append),
		addRows(x, &x.stalls, b.Stalls, (*Stall).append),
		addRows(x, &x.logs, b.LogSizes, (*LogSize).append),
		addRows(x, &x.capture, b.Packets, func(p *Packet, b []byte) []byte { return x.encoder.Append(b, p) }),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

// Close closes the files.
func (x *Files) Close() (err error) {
	for _, file := range []appendOnly{x.receptions, x.acks, x.states, x.tracks, x.stalls, x.logs, x.capture} {
		if file.File != nil {
			err = errors.Join(err, diskError(file.Close()))
		}
	}
	return err
}
