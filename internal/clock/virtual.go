package clock

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/vradio"
)

const (
	// pollPeriod is the real time between checks for input in virtual time.
	pollPeriod = 2 * time.Millisecond
	// maxCatchUp is how far a paced clock may fall behind and still make up for it. A longer stall delays the run.
	maxCatchUp = 10 * time.Millisecond
	// maxVirtualTime ends a run that has no end, well before engine time overflows.
	maxVirtualTime = vradio.Time(100 * 365 * 24 * time.Hour)
)

// pacer keeps virtual time from running ahead of a multiple of the real clock.
type pacer struct {
	holds int     // the number of reasons to run no faster than real time
	rate  float64 // in force since the anchor; 0 means no limit
	// catchUp replaces maxCatchUp, if it is longer.
	catchUp time.Duration
	// At the real time anchor, virtual time was at most from.
	anchor int64
	from   vradio.Time
}

// HoldPace adds or removes one reason to run no faster than real time, such as a kernel timer that must get its turn.
func (l *Loop) HoldPace(hold bool) {
	if hold {
		l.pacer.holds++
	} else {
		l.pacer.holds--
	}
}

// Pace returns the mode's limit on the speed of virtual time, or 0.
func (l *Loop) Pace() float64 { return l.mode.pace }

// SetPace changes that limit, and has the clock make up for stalls of up to catchUp. It has no effect in real time.
func (l *Loop) SetPace(pace float64, catchUp time.Duration) {
	l.mode.pace, l.pacer.catchUp = l.mode.WithPace(pace).pace, catchUp
}

// OnPoll sets a function that is called every few milliseconds of real time, between two instants of virtual time.
func (l *Loop) OnPoll(check func()) { l.onPoll = check }

// reachable returns the latest virtual time that the pace allows now.
func (l *Loop) reachable() vradio.Time {
	p, rate := &l.pacer, l.mode.pace
	if p.holds > 0 && (rate == 0 || rate > 1) {
		rate = 1
	}
	if rate == 0 {
		p.rate = 0
		return vradio.Never
	}
	real, now := monotonic(), l.engine.Now()
	if rate != p.rate {
		p.rate, p.anchor, p.from = rate, real, now
	}
	span := float64(real-p.anchor) * rate
	catchUp := float64(max(maxCatchUp, p.catchUp)) * rate
	if limit := float64(now-p.from) + catchUp; span > limit {
		p.anchor, p.from, span = real-int64(p.catchUp), now, catchUp
	}
	return p.from + vradio.Time(min(span, float64(maxVirtualTime)))
}

// runVirtual takes input only between instants, so that it never lands in the middle of a node's turn.
func (l *Loop) runVirtual(end vradio.Time) error {
	polled := monotonic()
	for !l.Stopping() {
		now, next := l.engine.Now(), l.engine.Next()
		if next == now {
			l.engine.Step()
			continue
		}
		if now >= end {
			return nil
		}
		if now > maxVirtualTime {
			return fmt.Errorf("virtual time has passed 100 years and the run has not ended; add a duration")
		}
		wait := time.Duration(0)
		switch target, reachable := min(next, end), l.reachable(); {
		case target > reachable:
			wait = time.Duration(min(float64(pollPeriod), float64(target-reachable)/l.pacer.rate))
		case target == vradio.Never:
			wait = pollPeriod
		case monotonic()-polled > int64(pollPeriod):
		case next > end:
			l.engine.RunUntil(end)
			continue
		default:
			l.engine.Step()
			continue
		}
		if err := l.pollVirtual(wait, end); err != nil {
			return err
		}
		polled = monotonic()
	}
	return nil
}

// pollVirtual waits for input, and handles it at the virtual time at which it came.
func (l *Loop) pollVirtual(wait time.Duration, end vradio.Time) error {
	if wait > 0 {
		timeout := unix.NsecToTimespec(int64(wait))
		_, _ = unix.Ppoll([]unix.PollFd{{Fd: int32(l.epoll), Events: unix.POLLIN}}, &timeout, nil) // a signal only shortens the wait
		if reachable := l.reachable(); reachable != vradio.Never {
			l.engine.RunUntil(max(l.engine.Now(), min(reachable, l.engine.Next()-1, end)))
		}
	}
	if l.onPoll != nil {
		l.onPoll()
	}
	return l.poll(0, vradio.Never)
}
