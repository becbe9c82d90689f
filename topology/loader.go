package topology

import (
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology/internal/keys"
)

// loader is what the parts of one scenario share while it loads.
type loader struct {
	seed     uint64
	duration time.Duration // 0 if the run has no set end
	virtual  bool          // the clock is virtual

	names  []string         // of all nodes, with groups written out
	groups []string         // the names of the groups
	index  map[string][]int // the nodes that the name of a node or a group stands for

	site     *mobility.Site // the origin; paths sets it
	mobility mobilityState
	antennas antennaState
}

// member is one node while it loads, alone or as one of a group.
type member struct {
	name         string
	index, count int          // its place in its group, from 0; a lone node is 0 of 1
	offset       mobility.Vec // where the group's layout puts it, from the group's position
}

// resolve returns the nodes that the name of a node or a group stands for. It reports an unknown name.
func (l *loader) resolve(at keys.At, name string) []int {
	found := l.index[name]
	if found == nil {
		at.Errorf("unknown node %q%s", textfile.Clip(name), textfile.DidYouMean(name, append(l.groups[:len(l.groups):len(l.groups)], l.names...)))
	}
	return found
}
