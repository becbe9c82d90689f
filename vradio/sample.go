package vradio

import (
	"cmp"
	"time"
)

// Sampling configures low-power listening, as in ContikiMAC. In every period the radio checks the channel, and stays
// on if it detects energy. A period is skipped if the radio is sending, or is still awake from the previous one.
type Sampling struct {
	Start    Time          // of the first check; 0 means now
	Period   time.Duration // 0 stops sampling
	Checks   int           // in a period; 0 means 1
	CheckFor time.Duration // 0 means the PHY's CCA time
	CheckGap time.Duration // the time asleep between two checks
	// Stay is how long the radio listens after a check finds the channel busy. It goes back to sleep earlier if it
	// receives a frame addressed to it.
	Stay time.Duration
	// With Retune, the radio moves to Channel for each period's checks, and stays there.
	Retune  bool
	Channel int
	// Woke, if not nil, is called for each period that detected energy, when the radio stops listening.
	Woke func(Heard)
}

type sampler struct {
	Sampling
	radio           *Radio
	timer           *Timer
	left            int // checks remaining in this period
	awake           bool
	checked, stayed func(Heard)
}

// Sample starts low-power listening. It replaces any earlier Sampling.
func (r *Radio) Sample(c Sampling) Status {
	if r.sampler != nil {
		r.sampler.timer.Stop()
		r.sampler = nil
	}
	c.Checks, c.CheckFor = cmp.Or(c.Checks, 1), cmp.Or(c.CheckFor, r.tuning.CCA)
	within := func(d, low time.Duration) bool { return d >= low && d <= maxWindow }
	switch {
	case c.Period == 0:
		return OK
	case r.mode == Off:
		return RadioOff
	case !within(c.Period, 100*time.Microsecond) || !within(c.CheckFor, time.Microsecond) || !within(c.CheckGap, 0),
		!within(c.Stay, 0) || c.Checks < 1 || c.Checks > 255 || c.Retune && !r.hasChannel(c.Channel):
		return Invalid
	case c.Start != 0 && c.Start < r.medium.engine.now:
		r.stats.TooLate++
		return TooLate
	}
	s := &sampler{Sampling: c, radio: r}
	s.checked, s.stayed, s.timer = s.afterCheck, s.afterStay, r.medium.engine.NewTimer(s.period)
	s.timer.Set(c.Start)
	r.sampler = s
	return OK
}

func (s *sampler) period() {
	s.timer.After(s.Period)
	if r := s.radio; !s.awake && r.step <= waiting && !r.inTurnaround && !r.onAir {
		s.left = s.Checks
		s.listen(Window{At: r.medium.engine.now, Duration: s.CheckFor, Retune: s.Retune, Channel: s.Channel, Done: s.checked})
	}
}

func (s *sampler) listen(w Window) { s.awake = s.radio.Listen(w) == OK }

func (s *sampler) afterCheck(h Heard) {
	s.left--
	s.awake = false
	switch {
	case h.Status != OK || s.radio.sampler != s:
	case h.Busy && s.Stay > 0 && h.Frames == 0:
		s.listen(Window{Duration: s.Stay, Receive: true, OneFrame: true, Done: s.stayed})
	case h.Busy:
		s.afterStay(h)
	case s.left > 0:
		s.listen(Window{At: s.radio.medium.engine.now.Add(s.CheckGap), Duration: s.CheckFor, Done: s.checked})
	}
}

func (s *sampler) afterStay(h Heard) {
	s.awake = false
	if s.Woke != nil && h.Status == OK && s.radio.sampler == s {
		h.Busy = true
		s.Woke(h)
	}
}
