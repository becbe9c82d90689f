package topology

import (
	"cmp"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology/internal/keys"
)

// warnOfHeldRoutes warns of a move that takes a node off its route for good, where that is probably not intended: the
// move comes at time 0, or the route comes from the command line. nodes is the tree of the key "nodes".
func (l *loader) warnOfHeldRoutes(events keys.At, nodes *keys.Node) {
	s := l.scenario
	holding := make([]*Event, len(s.Nodes)) // the first move since the node was last resumed
	for i := range s.Events {
		switch e := &s.Events[i]; {
		case e.Do == Move && e.Position != nil && e.ID == 0 && holding[e.Node] == nil:
			holding[e.Node] = e
		case e.Do == Resume && e.Undoes == 0:
			holding[e.Node] = nil
		}
	}
	for i, move := range holding {
		n := &s.Nodes[i]
		if _, fixed := n.Radio.Path.(mobility.Fixed); fixed || move == nil {
			continue
		}
		route := nodes.Get(cmp.Or(n.Group, n.Name)).Get("mobility")
		if move.At == 0 || route != nil && route.From != "" {
			events.Warnf("node %q has a route, but the move at %v takes it off that route for the rest of the run; remove its moves, or add a resume",
				n.Name, move.At)
		}
	}
}
