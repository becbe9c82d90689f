package emud

import (
	"fmt"

	"github.com/emud-testbed/emud/internal/api"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
)

// maxEventsKept is the maximum number of events that a summary lists.
const maxEventsKept = 10_000

// schedule adds events to the engine. Their times are relative to the current engine time.
func (r *run) schedule(events []topology.Event) {
	for _, e := range events {
		r.pending++
		r.engine.At(r.engine.Now().Add(e.At), func() {
			r.do(e, func(err error) {
				r.pending--
				if err != nil {
					r.fail(fmt.Errorf("the event %q at %v: %w", e.Do, e.At, err))
				}
				r.endIfIdle()
			})
		})
	}
}

// do executes an event immediately. It calls done on the engine goroutine when the event has taken effect.
func (r *run) do(e topology.Event, done func(error)) {
	if !r.changesProgram(e) {
		done(nil)
		return
	}
	r.recordEvent(string(e.Do), e.Node)
	switch e.Do {
	case topology.Start, topology.Stop, topology.Kill, topology.Restart:
		r.startOrStop(e.Node, e.Do, done)
	case topology.Freeze, topology.Thaw:
		r.fleet.Freeze(e.Node, e.Do == topology.Freeze, func(err error) {
			if err != nil {
				r.nodeEvents[e.Node].frozen.set(0, false) // the node is down, so no process is frozen
			}
			done(err)
		})
	case topology.Exec:
		r.fleet.Run(e.Node, e.Command, done)
	case topology.Type:
		done(r.fleet.Type(e.Node, e.Line))
	case topology.Press, topology.Release:
		done(r.press(e))
	default:
		r.recorder.track(e.Node)
		err := r.apply(e)
		r.recorder.track(e.Node)
		done(err)
	}
}

// press changes a mote's button. The end of a press does nothing if the mote has stopped meanwhile.
func (r *run) press(e topology.Event) error {
	if e.Undoes != 0 && !r.fleet.Status(e.Node).Running {
		return nil
	}
	return r.fleet.Press(e.Node, e.Do == topology.Press)
}

// changesProgram notes an event that starts, stops or freezes a node. It returns false for the end of such an event
// if other events keep the node as it is, and true in all other cases.
func (r *run) changesProgram(e topology.Event) bool {
	switch e.Do {
	case topology.Start, topology.Stop, topology.Kill, topology.Restart:
		n := &r.nodeEvents[e.Node]
		if e.Do == topology.Start && e.ID != 0 && len(n.down.timed) == 0 && r.hasExited(e.Node) {
			n.down.base = true
		}
		changes := toggle(&n.down, e, e.Do == topology.Stop || e.Do == topology.Kill)
		if changes && e.Do != topology.Start {
			n.frozen.set(0, false) // the frozen processes end
		}
		return changes
	case topology.Freeze, topology.Thaw:
		return toggle(&r.nodeEvents[e.Node].frozen, e, e.Do == topology.Freeze)
	}
	return true
}

// hasExited reports whether a node's program has ended by itself.
func (r *run) hasExited(node int) bool {
	return programState(r.nodes[node].Process, r.fleet.Status(node)) == "exited"
}

func (r *run) recordEvent(action string, node int) {
	e := record.Event{AtS: r.engine.Now().Elapsed().Seconds(), Do: action}
	if node >= 0 {
		e.Node = r.scenario.Nodes[node].Name
	}
	r.hub.Tell(api.Message{Type: "event", TimeS: e.AtS, Node: e.Node, Do: action})
	if len(r.summary.Events) < maxEventsKept {
		r.summary.Events = append(r.summary.Events, e)
	}
}

func (r *run) recordExit(node int) {
	if len(r.summary.Exits) < maxEventsKept {
		e := record.Exit{AtS: r.engine.Now().Elapsed().Seconds(), Node: r.scenario.Nodes[node].Name, Code: r.fleet.Status(node).ExitCode}
		r.summary.Exits = append(r.summary.Exits, e)
	}
}

// startOrStop starts, stops or restarts a node.
func (r *run) startOrStop(node int, action topology.Action, done func(error)) {
	on := action == topology.Start || action == topology.Restart
	switch {
	case r.scenario.Nodes[node].Process == nil:
		if action != topology.Start {
			r.setPower(node, false)
		}
		r.setPower(node, on)
		done(nil)
	case action == topology.Restart:
		r.fleet.Stop(node, true, func(error) {})
		fallthrough
	case on:
		r.fleet.Start(node, done)
	default:
		r.fleet.Stop(node, action == topology.Stop, done)
	}
}

// setPower switches a node's radio and its generated traffic on or off.
func (r *run) setPower(node int, on bool) {
	mode, source := vradio.Off, r.sources[node]
	if on {
		mode = vradio.Listen
	}
	if source != nil && on {
		source.Start()
	} else if source != nil {
		source.Stop()
	}
	r.radios[node].SetMode(mode)
}

func (r *run) batteryEmpty(node int) {
	r.batteryEmptyAt[node] = r.engine.Now()
	r.recordEvent("battery-empty", node)
	r.changesProgram(topology.Event{Do: topology.Kill, Node: node})
	r.startOrStop(node, topology.Kill, func(error) { r.endIfIdle() })
}
