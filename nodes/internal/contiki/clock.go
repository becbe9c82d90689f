package contiki

import (
	"math"
	"time"

	"github.com/emud-testbed/emud/vradio"
)

// maxTimeUS is the latest time for which a mote can set a timer. It is 35 years, so that sums cannot overflow.
const maxTimeUS = 1 << 50

// clock is a mote's clock, which counts whole microseconds from its boot.
type clock struct {
	boot  vradio.Time
	drift float64 // the fraction by which it runs fast
}

// reading returns what the clock reads at an instant after the boot.
func (c clock) reading(t vradio.Time) (us uint64) {
	elapsed := t.Sub(c.boot)
	return uint64(max(0, elapsed+time.Duration(math.Floor(float64(elapsed)*c.drift))) / time.Microsecond)
}

// instant returns the first instant at which the clock reads us. The result must be exact, because an rtimer fires only
// if the clock equals its time.
func (c clock) instant(us uint64) vradio.Time {
	if us > maxTimeUS {
		return vradio.Never
	}
	span := time.Duration(us) * time.Microsecond
	at := c.boot.Add(span - time.Duration(float64(span)*c.drift/(1+c.drift)))
	for c.reading(at) < us {
		at++
	}
	for at > c.boot && c.reading(at-1) >= us {
		at--
	}
	return at
}
