package emud

import (
	"cmp"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology"
)

// Driver controls a run from inside, and can add to its verdict. The emud command uses one for Cooja's test scripts.
type Driver interface {
	// Start is called when the nodes exist, before time 0. An error ends the run.
	Start(Controls) error
	// Output is called after Start and before Finish with what a node prints. In virtual time it is called while the
	// engine goroutine waits, and in real time on any goroutine. It must not block, or keep text.
	Output(node int, text []byte)
	// Finish is called when the clock has stopped, even if Start was not. It may add to the summary's lists and metrics.
	Finish(*Summary)
}

// Controls are a Driver's access to its run. Call the functions only on the engine goroutine.
type Controls struct {
	Loop     *clock.Loop
	Dir      string    // the run's folder
	Epoch    time.Time // the date that programs see at time 0
	Do       func(e topology.Event, done func(error))
	Abort    func(error)
	Position func(node int) mobility.Vec
}

func (r *run) startDriver() error {
	if r.Driver == nil {
		return nil
	}
	err := r.Driver.Start(Controls{
		Loop: r.loop, Dir: r.folder.Dir, Epoch: cmp.Or(r.scenario.StartTime, defaultStartTime), Do: r.do, Abort: r.abort,
		Position: func(node int) mobility.Vec { return r.radios[node].Pose().Position },
	})
	r.driven.Store(err == nil)
	return err
}

func (r *run) finishDriver() {
	if r.Driver != nil {
		r.driven.Store(false)
		r.Driver.Finish(&r.summary)
	}
}
