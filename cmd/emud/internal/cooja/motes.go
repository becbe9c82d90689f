package cooja

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/script"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology"
)

// noNode is the node of a mote that is not in the simulation.
const noNode = -1

// place is a node as the home of a mote. A run's nodes are fixed, so a mote that a script adds takes a node that is
// off: the one that is named after its ID, or else a spare one.
type place struct {
	mote *script.Mote // nil while the node has none
	line []byte       // the incomplete last line of its output

	// These two include what the script has asked for in its present turn.
	claimed bool
	id      int // of its latest mote; 0 for a spare node that has had none, and for a node that is not for motes
}

type moteState struct {
	node     int
	position mobility.Vec // as the script has set it
	placed   bool         // position is newer than the node's own
}

func (d *driver) state(m *script.Mote) *moteState {
	if d.states[m] == nil {
		d.states[m] = &moteState{node: noNode}
	}
	return d.states[m]
}

// placeMotes finds the node of each mote of the file.
func (d *driver) placeMotes() error {
	d.places, d.states = make([]place, len(d.Scenario.Nodes)), map[*script.Mote]*moteState{}
	nodes := map[string]int{}
	for i, n := range d.Scenario.Nodes {
		nodes[n.Name] = i
		if isMote(n) && n.Name == nodeName(n.Process.Mote.ID) {
			d.places[i].id = n.Process.Mote.ID
		}
	}
	for _, m := range d.file.Motes {
		node, found := nodes[nodeName(m.ID)]
		if !found || d.places[node].id != m.ID {
			return exit.BadInputf("%s: --set has removed mote %d, or changed its attachment or its ID; edit the file instead", d.file.Where(m.Line), m.ID)
		}
		mote := &script.Mote{ID: m.ID, Type: m.Type}
		d.motes, d.states[mote] = append(d.motes, mote), &moteState{node: node}
		d.places[node].mote, d.places[node].claimed = mote, true
		bootDelay(d.file, d.random) // the scenario has it already, and later motes get the numbers that follow
	}
	return nil
}

func isMote(n topology.Node) bool { return n.Process != nil && n.Process.Attach == "contiki" }

func (d *driver) Motes() []*script.Mote { return d.motes }

// do executes an event. A failure ends the run, because the script would go on as if it had worked.
func (d *driver) do(e topology.Event) {
	d.run.Do(e, func(err error) {
		if err != nil {
			d.run.Abort(fmt.Errorf("the test's action %q at %v: %w", e.Do, d.Now(), err))
		}
	})
}

func (d *driver) Add(m *script.Mote) error {
	state := d.state(m)
	switch {
	case state.node != noNode:
		return fmt.Errorf("mote %d is in the simulation already", m.ID)
	case m.ID == 0:
		return errors.New("the mote has no ID; call getInterfaces().getMoteID().setMoteID(ID) first")
	}
	node, err := d.freeNode(m.ID)
	if err != nil {
		return err
	}
	state.node, state.placed = node, true
	d.places[node].claimed, d.places[node].id = true, m.ID
	d.changes = append(d.changes, func() {
		process := d.Scenario.Nodes[node].Process
		process.Argv, process.Mote.BlankFlash = []string{d.libraries[m.Type]}, true
		process.Mote.ID, process.Mote.Seed, process.Mote.BootDelay = m.ID, new(d.moteSeed(m.ID)), bootDelay(d.file, d.random)
		d.motes, d.places[node].mote, d.places[node].line = append(d.motes, m), m, nil
		d.moveNode(m)
		d.do(topology.Event{Do: topology.Start, Node: node})
	})
	return nil
}

func (d *driver) freeNode(id int) (int, error) {
	node := slices.IndexFunc(d.places, func(p place) bool { return p.id == id })
	if node >= 0 && d.places[node].claimed {
		return 0, fmt.Errorf("another mote has the ID %d, which emud does not support; remove that mote first", id)
	}
	spares := 0
	for i, n := range d.Scenario.Nodes {
		if n.Group != spareGroup || !isMote(n) {
			continue
		}
		spares++
		if node < 0 && d.places[i].id == 0 {
			node = i
		}
	}
	switch {
	case node >= 0:
		return node, nil
	case spares == 0:
		return 0, fmt.Errorf("the run has no node for mote %d, because the script's text has no call of setMoteID that could give that ID", id)
	}
	return 0, fmt.Errorf("the %d spare nodes for added motes are used up; add --set nodes.%s.count=%d", spares, spareGroup, 4*spares)
}

func (d *driver) Remove(m *script.Mote) {
	state := d.state(m)
	node := state.node
	if node == noNode {
		return
	}
	state.position = d.Position(m)
	state.node, d.places[node].claimed = noNode, false
	d.changes = append(d.changes, func() {
		d.motes, d.places[node].mote = slices.DeleteFunc(d.motes, func(other *script.Mote) bool { return other == m }), nil
		d.do(topology.Event{Do: topology.Kill, Node: node})
	})
}

func (d *driver) Position(m *script.Mote) mobility.Vec {
	state := d.state(m)
	if state.node == noNode || state.placed {
		return state.position
	}
	return d.run.Position(state.node)
}

func (d *driver) Place(m *script.Mote, position mobility.Vec) {
	state := d.state(m)
	state.position, state.placed = position, true
	d.changes = append(d.changes, func() { d.moveNode(m) })
}

// moveNode brings a mote's node to where the mote was placed.
func (d *driver) moveNode(m *script.Mote) {
	state := d.state(m)
	if state.node == noNode || !state.placed {
		return
	}
	state.placed = false
	if n := d.Scenario.Nodes[state.node]; hasRoute(n) {
		d.Warn(fmt.Sprintf("node %q follows the route that --set gave it, so the simulation file's moves of it were skipped", n.Name))
	} else if state.position != d.run.Position(state.node) {
		d.do(topology.Event{Do: topology.Move, Node: state.node, Position: new(state.position)})
	}
}

// act executes an event on a mote's node after the script's turn. Like Cooja, it carries on if the mote cannot take it.
func (d *driver) act(m *script.Mote, e topology.Event) {
	d.changes = append(d.changes, func() {
		e.Node = d.state(m).node
		if e.Node == noNode || d.places[e.Node].mote != m {
			d.Warn(fmt.Sprintf("the script's %s for mote %d was dropped, because that mote was not in the simulation", e.Do, m.ID))
			return
		}
		d.run.Do(e, func(err error) {
			if err != nil {
				d.Warn(fmt.Sprintf("the script's %s was dropped: %v", e.Do, err))
			}
		})
	})
}

func (d *driver) Type(m *script.Mote, line string) {
	d.act(m, topology.Event{Do: topology.Type, Line: strings.TrimSuffix(line, "\n")})
}

func (d *driver) Press(m *script.Mote, down bool, hold time.Duration) {
	if !down {
		d.act(m, topology.Event{Do: topology.Release})
		return
	}
	d.act(m, topology.Event{Do: topology.Press})
	if hold > 0 {
		d.changes = append(d.changes, func() {
			d.engine.At(d.engine.Now().Add(hold), func() {
				d.Press(m, false, 0)
				d.applyChanges()
			})
		})
	}
}
