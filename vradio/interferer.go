package vradio

import (
	"cmp"
	"fmt"
	"time"

	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/antenna"
)

// Interferer is a source of noise with a flat spectrum across its bandwidth. It does not sense the channel.
type Interferer struct {
	Name                     string
	Path                     mobility.Path
	Antenna                  *antenna.Antenna
	PowerDBm                 float64
	FrequencyHz, BandwidthHz float64
	// Duty is the fraction of time that it is on; 0 means always. Below 1, it sends bursts with exponentially
	// distributed gaps.
	Duty  float64
	Burst time.Duration // 0 means 1 ms
	// The interferer is active from From to Until. An Until of 0 means the end of the run.
	From, Until Time
}

// steadyBurst is the interval at which the path gains of a continuous interferer are recomputed.
const steadyBurst = 10 * time.Millisecond

// AddInterferer starts an interferer. It returns a function that stops the interferer after its current burst.
func (m *Medium) AddInterferer(c Interferer) (stop func(), err error) {
	duty, burst, until := cmp.Or(c.Duty, 1), cmp.Or(c.Burst, time.Millisecond), cmp.Or(c.Until, Never)
	switch {
	case !(c.FrequencyHz > 0 && c.BandwidthHz > 0):
		return nil, fmt.Errorf("interferer %q needs a frequency and a bandwidth", c.Name)
	case !(duty >= 1e-6 && duty <= 1) || burst < time.Microsecond:
		return nil, fmt.Errorf("interferer %q needs a duty of 0.000001 to 1 and bursts of 1 µs or more", c.Name)
	case duty == 1:
		burst = steadyBurst
	}
	source := m.addSource(c.Name, c.Path, c.Antenna)
	source.tuning = &tuning{hz: c.FrequencyHz, widthHz: c.BandwidthHz}
	source.band = Band{c.FrequencyHz, c.FrequencyHz}
	source.settings.PowerDBm, source.powerMW = c.PowerDBm, linear(c.PowerDBm)
	random := seed.Stream(m.seed, "interferer", c.Name)
	gap := func() time.Duration { return seconds(random.ExpFloat64() * burst.Seconds() * (1/duty - 1)) }
	var timer *Timer
	timer = m.engine.NewTimer(func() {
		if now := m.engine.now; now < until {
			source.air.Start, source.air.End, source.air.tuning = now, min(now.Add(burst), until), source.tuning
			m.startSignal(source)
			timer.After(burst + gap())
		}
	})
	timer.Set(max(c.From, m.engine.now).Add(gap()))
	return timer.Stop, nil
}
