package sdkhost

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/sdkwire"
	"github.com/emud-testbed/emud/vradio"
)

// maxLive limits a node's timers and operations. It is larger than the largest queue that a radio can be given.
const maxLive = 8192

// operations are a node's timers, sends, windows and sampling that have not ended.
type operations struct {
	live     map[uint32]*operation
	freeList []*operation
	sampling *operation
}

// operation is a timer, a send, a window or sampling. It is reused, with its callbacks, to avoid allocations.
type operation struct {
	id        uint32
	kind      sdkwire.Type
	due       time.Duration
	cancelled bool
	timer     *vradio.Timer
	sent      func(vradio.Result)
	heard     func(vradio.Heard)
}

func (s *Session) newOperation() *operation {
	if n := len(s.freeList); n > 0 {
		op := s.freeList[n-1]
		s.freeList = s.freeList[:n-1]
		return op
	}
	op := &operation{}
	op.timer = s.Engine.NewTimer(func() { s.end(op, &sdkwire.Event{Kind: sdkwire.Expired, Time: op.due}) })
	op.sent = func(r vradio.Result) {
		s.end(op, &sdkwire.Event{Kind: sdkwire.Sent, Status: uint8(r.Status), Time: s.now(), Start: s.clock.local(r.Start),
			Count: r.Attempts, Acked: r.Acked, Pending: r.Pending, RSSIDBm: r.AckRSSIDBm})
	}
	op.heard = func(h vradio.Heard) {
		e := sdkwire.Event{Kind: sdkwire.Heard, Status: uint8(h.Status), ID: op.id, Time: s.now(), RSSIDBm: h.PeakDBm,
			Busy: h.Busy, Count: h.Frames}
		if op.kind == sdkwire.Sample {
			e.Kind = sdkwire.Sampled
		}
		if isArrival(&e) {
			s.post(&e, nil)
		} else {
			s.end(op, &e)
		}
	}
	return op
}

func (s *Session) recycle(op *operation) {
	delete(s.live, op.id)
	s.freeList = append(s.freeList, op)
	if op == s.sampling {
		s.sampling = nil
	}
	if s.closed && len(s.live) == 0 {
		s.Radio.SetMode(vradio.Off)
	}
}

func (s *Session) end(op *operation, e *sdkwire.Event) {
	e.ID, e.Channel = op.id, s.Radio.Settings().Channel
	s.recycle(op)
	if !op.cancelled {
		s.post(e, nil)
	}
}

// begin starts a timer, a send, a window or sampling.
func (s *Session) begin(c *sdkwire.Command) error {
	switch {
	case c.ID == 0 || c.ID == sdkwire.Unasked || s.live[c.ID] != nil:
		return fmt.Errorf("ID %d is reserved or in use", c.ID)
	case len(s.live) == maxLive:
		return fmt.Errorf("%d timers and operations are pending: cancel those that are not needed", maxLive)
	case c.Type == sdkwire.Send && c.Access > uint8(vradio.Direct):
		return fmt.Errorf("access %d is outside 0..%d", c.Access, vradio.Direct)
	case c.Type == sdkwire.Send && c.Number > 255:
		return fmt.Errorf("%d retries are over the limit of 255", c.Number)
	case c.Type == sdkwire.Sample && c.Period <= 0:
		return s.whyInvalid(c)
	}
	op := s.newOperation()
	op.id, op.kind, op.due, op.cancelled = c.ID, c.Type, c.At, false
	s.live[c.ID] = op
	switch status := s.submit(op, c); {
	case status == vradio.OK:
		s.noteOperation(c)
	case status == vradio.Invalid:
		s.recycle(op)
		return s.whyInvalid(c)
	case c.Type == sdkwire.Send:
		op.sent(vradio.Result{Status: status})
	default:
		op.heard(vradio.Heard{Status: status})
	}
	return nil
}

func (s *Session) submit(op *operation, c *sdkwire.Command) vradio.Status {
	at, span := s.instant(c.At), s.clock.span
	switch c.Type {
	case sdkwire.Timer:
		op.timer.Set(at)
		return vradio.OK
	case sdkwire.Send:
		return s.Radio.Send(vradio.Request{Frame: c.Data, Access: vradio.Access(c.Access), Retries: c.Number,
			IgnoreAck: c.IgnoreAck, At: at, Until: s.instant(c.Until), Gap: span(c.Gap), Retune: c.Retune,
			Channel: c.Channel, Repower: c.Repower, PowerDBm: c.Value, Tag: uint64(c.ID), Done: op.sent})
	case sdkwire.Window:
		length := span(c.For)
		if length == 0 {
			length = s.Radio.Settings().PHY.Timing().CCA
		}
		return s.Radio.Listen(vradio.Window{At: at, Duration: length, Receive: c.Receive, OneFrame: c.OneFrame,
			Retune: c.Retune, Channel: c.Channel, Tag: uint64(c.ID), Done: op.heard})
	}
	if s.sampling != nil {
		s.cancel(s.sampling.id)
	}
	s.sampling = op
	return s.Radio.Sample(vradio.Sampling{Start: at, Period: span(c.Period), Checks: c.Number, CheckFor: span(c.For),
		CheckGap: span(c.Gap), Stay: span(c.Stay), Retune: c.Retune, Channel: c.Channel, Woke: op.heard})
}

// instant converts a time in a command, where 0 means none, to engine time.
func (s *Session) instant(t time.Duration) vradio.Time {
	if t == 0 {
		return 0
	}
	if t == s.now() { // a slow clock can show the same value at two instants
		return s.Engine.Now()
	}
	return s.clock.instant(t)
}

// whyInvalid explains why the radio rejects a command.
func (s *Session) whyInvalid(c *sdkwire.Command) error {
	settings := s.Radio.Settings()
	if c.Retune {
		settings.Channel, settings.FrequencyHz = c.Channel, 0
	}
	if c.Repower {
		settings.PowerDBm = c.Value
	}
	var err error
	switch most := settings.MaxFrame(); {
	case c.Type == sdkwire.Sample:
		err = fmt.Errorf("sampling needs a period from 100µs to 1000h, 1 to 255 checks of 1µs or more, and no negative time; it has a period of %v, %d checks of %v, a gap of %v and a stay of %v",
			c.Period, c.Number, c.For, c.Gap, c.Stay)
	case c.Type == sdkwire.Window:
		err = fmt.Errorf("a window of %v is outside 0..1000h", c.For)
	case len(c.Data) == 0 || len(c.Data) > most:
		err = fmt.Errorf("a frame of %d bytes is outside 1..%d for PHY %s", len(c.Data), most, settings.PHY.Name)
	default:
		err = fmt.Errorf("a gap of %v is outside 0..1h", c.Gap)
	}
	return cmp.Or(settings.Check(s.Radio.Chip()), err)
}

func (s *Session) cancel(id uint32) {
	switch op := s.live[id]; {
	case op == nil:
	case op.kind == sdkwire.Timer:
		op.timer.Stop()
		s.recycle(op)
	case op.kind == sdkwire.Sample:
		s.Radio.Sample(vradio.Sampling{})
		s.recycle(op)
	default:
		op.cancelled = true
		s.Radio.CancelTag(uint64(id))
	}
	for i := s.find(id); i >= 0 && id != 0; i = s.find(id) {
		s.take(i)
	}
}

func (s *Session) setMode(mode vradio.State) {
	s.Radio.SetMode(mode)
	if mode == vradio.Off && s.sampling != nil {
		s.sampling.heard(vradio.Heard{Status: vradio.Cancelled})
	}
}

// cancelAllButSends cancels the operations of a node that has disconnected, except its sends. The radio is switched off after
// the last send.
func (s *Session) cancelAllButSends() {
	s.mailbox = mailbox{}
	if len(s.live) == 0 {
		s.Radio.SetMode(vradio.Off)
		return
	}
	s.Radio.SetMode(min(s.Radio.Mode(), vradio.Sleep))
	for _, id := range slices.Sorted(maps.Keys(s.live)) {
		if op := s.live[id]; op != nil && op.kind != sdkwire.Send {
			s.cancel(id)
		}
	}
}
