package topology

import (
	"fmt"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/antenna"
	"github.com/emud-testbed/emud/vradio/channel"
)

// loader contains the state that is shared while one scenario is loaded.
type loader struct {
	mu          sync.Mutex // held by ParseEvent
	fingerprint uint64     // of the scenario that an event loader was made for

	scenario *Scenario
	vars     *vars
	seed     uint64
	duration time.Duration // 0 if the run has no duration
	clock    clock.Mode

	names     []string         // of all nodes, after groups are expanded
	groups    []string         // the names of the groups
	index     map[string][]int // the node indexes for each node name and group name
	members   []member
	powersDBm []float64    // of each node, at the start
	hasErrors map[int]bool // nodes that already have an error, so that it causes no further messages
	jammers   []string     // the names of the interferers
	places    []placed
	fileKinds fileKinds

	lastEventID uint64

	// Validated uses these to tell what a Go program has changed since.
	seedUses      map[string]bool // descriptions of what was generated from the seed
	endsWithRoute bool
	pathLoss      channel.PathLoss
	obstacleCount int

	site          *mobility.Site // the origin; paths sets it
	mobility      mobilityState
	antennas      antennaState
	builtAntennas map[string]*antenna.Antenna
	patterns      map[string]*regexp.Regexp
	firstLinks    map[[2]int]int // indexes of Scenario.Links
	chips         []vradio.Chip
	choices       map[string][]string
}

func newLoader() *loader {
	return &loader{index: map[string][]int{}, hasErrors: map[int]bool{}, seedUses: map[string]bool{}, builtAntennas: map[string]*antenna.Antenna{},
		patterns: map[string]*regexp.Regexp{}, chips: vradio.Chips(), choices: choices()}
}

// member describes a node during loading. The node may be part of a group.
type member struct {
	name         string
	index, count int          // its index in its group and the group's size; 0 and 1 for a node without a group
	laidOut      bool         // its group has a layout
	offset       mobility.Vec // its offset from the group's position, as given by the layout
}

// resolve returns the node indexes for the name of a node or a group. It reports an error for an unknown name.
func (l *loader) resolve(at keys.At, name string) []int {
	found, known := l.index[name]
	if !known && !at.Full() {
		at.Errorf("unknown node %q%s", textfile.Clip(name), textfile.DidYouMean(name, slices.Concat(l.groups, l.names)))
	}
	return found
}

// resolveOne is like resolve, but does not accept a group of several nodes. It returns -1 after an error.
func (l *loader) resolveOne(at keys.At, name string) int {
	found := l.resolve(at, name)
	switch {
	case found == nil:
		return -1
	case len(found) != 1:
		at.Errorf("%q is a group; name one of its members, such as %q", name, name+"-1")
		return -1
	}
	return found[0]
}

// interfererName returns a name that no node or interferer has.
func (l *loader) interfererName(stem string) string {
	for n := len(l.jammers) + 1; ; n++ {
		if name := fmt.Sprintf("%s-%d", stem, n); l.index[name] == nil && !slices.Contains(l.jammers, name) {
			return name
		}
	}
}

// claim reserves a name for an interferer.
func (l *loader) claim(at keys.At, name string) {
	if l.index[name] != nil || slices.Contains(l.jammers, name) {
		at.Errorf("the name %q is taken; give the interferer another", name)
	}
	l.jammers = append(l.jammers, name)
}
