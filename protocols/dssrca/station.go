package dssrca

import (
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio/frame"
)

// macPayload is what a frame with short addresses has room for.
const macPayload = 116

// station is what both stacks share: the radio, its sequence number and one timer.
type station struct {
	*sdk.Node
	seq     uint8
	alarm   sdk.ID
	alarmAt time.Duration
	ignored int
}

func newStation(radio *sdk.Node) *station {
	return &station{Node: radio, seq: uint8(radio.Rand().Uint32()), alarmAt: never}
}

func (s *station) tune(b band) {
	s.SetChannel(b.channel)
	s.SetPower(b.powerDBm)
}

func (s *station) frame(to uint16, payload []byte) []byte {
	s.seq++
	f := frame.NewData(s.Self().PAN, frame.Short(s.Self().Short), frame.Short(to), s.seq, payload)
	return f.Append(nil)
}

// parse reads a frame that has arrived, if it is a plain data frame between short addresses.
func parse(b []byte) (f frame.Frame, from uint16, ok bool) {
	f, err := frame.Parse(b)
	return f, uint16(f.Src.Value), err == nil && f.Type == frame.Data && !f.Secured &&
		f.Src.Mode == frame.ShortAddress && !f.Src.IsBroadcast() && f.Dst.Mode == frame.ShortAddress
}

// wait returns the next event, which comes no later than a time. A timer that has become too early is left to
// expire, since most frames would otherwise move it.
func (s *station) wait(until time.Duration) sdk.Event {
	if until < s.alarmAt {
		s.Cancel(s.alarm)
		s.alarm, s.alarmAt = s.At(until), until
	}
	ev := s.Next()
	if ev.ID == s.alarm && ev.Kind == sdk.Expired {
		s.alarm, s.alarmAt = 0, never
	}
	return ev
}

// count reports a count of this node's own, unless it is zero.
func (s *station) count(name string, n int) {
	if n > 0 {
		s.Metric(s.Self().Name+"."+name, float64(n))
	}
}

// ticker is a period that is polled. With no period it is never due.
type ticker struct{ period, due time.Duration }

func newTicker(period, first time.Duration) ticker {
	if period == 0 {
		return ticker{due: never}
	}
	return ticker{period, first}
}

// tick reports whether a period has ended. Periods that were missed altogether are not made up.
func (t *ticker) tick(now time.Duration) bool {
	if now < t.due {
		return false
	}
	t.due += (now-t.due)/t.period*t.period + t.period
	return true
}
