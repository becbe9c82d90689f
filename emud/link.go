package emud

import (
	"errors"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
)

// Predict returns the mean budget from one node to another at a time, for a PSDU of n bytes, after the events
// up to then that move nodes or change radios and links. It starts nothing, and uses the scenario up as a run does.
func Predict(s *topology.Scenario, from, to string, at time.Duration, n int) (vradio.Prediction, error) {
	i, errFrom := s.Index(from)
	j, errTo := s.Index(to)
	if err := errors.Join(errFrom, errTo); err != nil {
		return vradio.Prediction{}, exit.With(exit.BadInput, err)
	}
	if i == j {
		return vradio.Prediction{}, exit.BadInputf("a link needs two nodes, and both are %q", from)
	}
	if largest := s.Nodes[i].Radio.Settings.PHY.MaxPSDU; n < 1 || n > largest {
		return vradio.Prediction{}, exit.BadInputf("a frame of %d bytes is outside 1..%d for node %q", n, largest, from)
	}
	s.Interferers = nil // they are no part of a mean budget
	a, err := newAir(s)
	if err != nil {
		return vradio.Prediction{}, err
	}
	for _, e := range s.Events {
		if e.At <= at && e.Do != topology.Jam {
			a.engine.RunUntil(vradio.Time(e.At))
			if err := a.apply(e); err != nil {
				return vradio.Prediction{}, exit.With(exit.BadInput, err)
			}
		}
	}
	return a.medium.Predict(a.radios[i], a.radios[j], vradio.Time(at), n), nil
}
