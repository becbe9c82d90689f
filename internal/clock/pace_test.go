package clock

import (
	"testing"
	"time"

	"github.com/emud-testbed/emud/vradio"
)

func TestPacedClockMakesUpForAStallOnlyUpToItsLimit(t *testing.T) {
	for catchUp, want := range map[time.Duration]time.Duration{0: maxCatchUp, time.Second: time.Second} {
		l := &Loop{engine: &vradio.Engine{}, mode: Virtual}
		l.SetPace(1, catchUp)
		l.reachable()
		l.pacer.anchor -= int64(time.Minute)
		if got := l.reachable().Elapsed(); got != want {
			t.Errorf("with %v, the clock may run to %v after a stall; want %v", catchUp, got, want)
		}
		if got := l.reachable().Elapsed(); got < catchUp {
			t.Errorf("with %v, the next check allows only %v", catchUp, got)
		}
	}
}
