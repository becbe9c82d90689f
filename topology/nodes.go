package topology

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio"
)

const (
	maxNodes = 65000 // each has a short address of its own
	maxName  = 63    // the maximum length of one label of a host name
	// maxWork is the maximum number of values that are decoded for all nodes together.
	maxWork = 20 << 20
)

// nodeKeys describe a node, or each node of a group.
type nodeKeys struct {
	keys.At
	groupKeys
	placeKeys
	Radio   radioKeys    `key:"radio" doc:"The radio."`
	Battery batteryKeys  `key:"battery" doc:"A battery, which stops the node when it runs out."`
	Traffic *trafficKeys `key:"traffic" doc:"Frames that the radio generates without a program."`
	Start   startKeys    `key:"start" doc:"The time at which the node starts, or manual to wait for a start event."`
	processKeys
}

type groupKeys struct {
	Count  *int       `key:"count" min:"0" max:"65000" doc:"Makes a group of nodes NAME-1 to NAME-count."`
	Layout layoutKeys `key:"layout" doc:"How the members of a group are arranged around its position."`
}

// entry is one key under "nodes": a node or a group.
type entry struct {
	name    string
	at      keys.At // its keys, merged with the defaults
	group   bool
	members []int
}

// loadNodes reads the nodes, and returns their tree with the defaults merged in.
func (l *loader) loadNodes(k *scenarioKeys) *keys.Node {
	defaults := k.Defaults.At
	if defaults.Given() && defaults.Node().Kind != keys.Map {
		defaults.Errorf("defaults: a map of a node's keys is needed here, not %v", defaults.Node().Kind)
		defaults = defaults.Child(nil)
	}
	entries := l.registerNodes(k, defaults.Node())
	if len(entries) == 0 {
		if k.Has("nodes") && len(k.Nodes) == 0 {
			k.Key("nodes").Errorf("there are no nodes; add one, as in sensor: {position: [0, 0, 1]}")
		}
		return nil
	}

	s := l.scenario
	s.Nodes = make([]Node, len(l.names))
	places, valid := make([]placed, len(l.names)), k.Origin == nil || !k.Origin.Failed()
	trees := make([]*keys.Node, len(entries))
	for i, e := range entries {
		trees[i] = e.at.Node()
		l.loadEntry(e, places)
	}
	for i := range places {
		if places[i].keys == nil { // an error has already been reported
			places[i] = placed{l.members[i], new(keys.Decode[placeKeys](k.Child(nil), ""))}
		}
	}
	origin := k.Origin
	if !valid {
		origin = nil
	}
	for i, path := range l.paths(origin, places) {
		s.Nodes[i].Radio.Path = path
		l.powersDBm = append(l.powersDBm, s.Nodes[i].Radio.Settings.PowerDBm)
	}
	l.checkNodes(k, places)
	l.places = places
	return k.Key("nodes").Node().WithContents(k.Key("nodes").Node().Keys, trees)
}

// registerNodes assigns names and layout offsets to all nodes first, so that any node can refer to any other.
func (l *loader) registerNodes(k *scenarioKeys, defaults *keys.Node) []entry {
	var entries []entry
	taken, work := map[string]string{}, 0
	for _, written := range k.Nodes {
		e := entry{name: written.Name}
		at := written.At.Of(fmt.Sprintf("node %q", textfile.Clip(e.name)))
		e.at = at.Child(withDefaults(defaults, at.Node(), e.name))
		offsets := []mobility.Vec{{}}
		e.group = e.at.Has("count") || e.at.Has("layout")
		if e.group {
			offsets = l.groupOffsets(e, k.Origin)
		}
		work += e.at.Node().Size()
		if len(l.names)+len(offsets) > maxNodes || work > maxWork {
			at.Errorf("the scenario is over the limit of %d nodes, or of %d values in all nodes; make it smaller", maxNodes, maxWork)
			return nil
		}
		claim := func(name string) {
			folded := strings.ToLower(name)
			if other, again := taken[folded]; again {
				at.Errorf("the name %q is taken by %q; rename one (host names are not case-sensitive)", name, other)
			}
			taken[folded] = e.name
		}
		checkName(at, e.name, len(offsets), e.group)
		claim(e.name)
		e.members = make([]int, len(offsets))
		for i, offset := range offsets {
			m := member{name: e.name, index: i, count: len(offsets), offset: offset, laidOut: e.at.Has("layout")}
			e.members[i] = len(l.names)
			if e.group {
				m.name += "-" + strconv.Itoa(i+1)
				l.index[m.name] = e.members[i : i+1]
				claim(m.name)
			}
			l.names, l.members = append(l.names, m.name), append(l.members, m)
		}
		l.index[e.name] = e.members
		if e.group {
			l.groups = append(l.groups, e.name)
		}
		entries = append(entries, e)
	}
	return entries
}

// groupOffsets returns the offset of each member of a group.
func (l *loader) groupOffsets(e entry, origin *originKeys) []mobility.Vec {
	own := (*keys.Node)(nil).With("count", e.at.Node().Get("count")).With("layout", e.at.Node().Get("layout"))
	k, count := keys.Decode[groupKeys](e.at.Child(own), ""), -1
	if k.Count != nil {
		count = *k.Count
	} else if e.at.Has("count") {
		count = 1 // the count is invalid, which has already been reported
	}
	return l.layout(&k.Layout, e.name, count, origin)
}

// withDefaults merges a node's own keys over the defaults. It leaves out defaults that conflict with those keys.
func withDefaults(defaults, own *keys.Node, name string) *keys.Node {
	if own.Get("traffic").Given() {
		if defaults.Given() {
			defaults = defaults.Without(func(key string) bool { return slices.Contains(keys.Of[processKeys](), key) })
		}
	} else if to := defaults.Get("traffic").Get("to"); defaults.Get("traffic") != nil &&
		(own.Get("run").Given() || own.Get("image").Given() || to != nil && to.Text == name) {
		defaults = defaults.With("traffic", nil)
	}
	return keys.Merge[nodeKeys](defaults, own)
}

func checkName(at keys.At, name string, count int, group bool) {
	longest := len(name)
	if group {
		longest += len("-" + strconv.Itoa(count))
	}
	invalid := func(r rune) bool { return r != '-' && r != '_' && !isAlphanumeric(r) }
	switch {
	case name == "" || name[0] == '-' || strings.ContainsFunc(name, invalid):
		at.Errorf("this cannot be a host name; use letters, digits, - and _")
	case longest > maxName:
		at.Errorf("the name is longer than a host name's %d characters; shorten it", maxName)
	case strings.EqualFold(name, "broadcast") || strings.EqualFold(name, "localhost"):
		at.Errorf("this name is reserved; choose another")
	}
}

// loadEntry reads a node, or each node of a group. A group is decoded only once, unless its keys use a var such as
// ${node.name}.
func (l *loader) loadEntry(e entry, places []placed) {
	if len(e.members) == 0 {
		keys.Decode[nodeKeys](e.at.Child(l.forNode(e.at.Node(), e.name, 0, 0, 0)), "")
	}
	tree := e.at.Node()
	if tree.Get("layout").Given() { // the layout has already been read, and may be long
		tree = tree.With("layout", nil)
	}
	var (
		k      *nodeKeys
		radio  vradio.RadioConfig
		read   *keys.Node
		shared = !mentionsNode(tree)
		before = e.at.ErrorCount()

		placeKeyNames = keys.Of[placeKeys]()
	)
	for _, i := range e.members {
		m, n := l.members[i], &l.scenario.Nodes[i]
		n.Name = m.name
		if e.group {
			n.Group = e.name
		}
		if e.at.Full() || m.index > 0 && e.at.ErrorCount() > before {
			l.hasErrors[i] = true
			continue
		}
		if !shared {
			if m.index == 1 && tree.Size()*m.count > maxWork {
				e.at.Errorf("%d nodes with keys that differ by ${node...} exceed the limit of %d values; use fewer nodes", m.count, maxWork)
			}
			read = l.forNode(tree, m.name, m.index, i, extendedOf(tree, i, m))
		} else {
			read = tree
		}
		if k == nil || !shared {
			k = new(keys.Decode[nodeKeys](e.at.Child(read), ""))
			radio = l.radio(&k.Radio, &k.Battery)
		}
		n.Radio, n.Radio.Name = radio, m.name
		n.Radio.Settings.Short, n.Radio.Settings.Extended = k.Radio.addresses(i, m)
		if k.Traffic != nil {
			n.Traffic = l.traffic(k.Traffic, n, i)
		}
		n.Process = l.process(k)
		l.mote(k, n, m)
		k.Key("run").Check(l.fileKinds.libraryError(n.Process, l.scenario.Dir))
		l.startLate(&k.Start, i)
		if e.at.ErrorCount() > before {
			l.hasErrors[i] = true
		}
		if !k.Wrong(placeKeyNames...) {
			places[i] = placed{m, &k.placeKeys}
		}
	}
}

// extendedOf returns a node's extended address before its keys are decoded.
func extendedOf(tree *keys.Node, n int, m member) uint64 {
	if given := tree.Get("radio").Get("eui64"); given.Given() {
		first, _ := parseEUI64(given.Text)
		return first + uint64(m.index)
	}
	return defaultExtended(n)
}

func mentionsNode(tree *keys.Node) (found bool) {
	tree.Rewrite(func(_ []string, n *keys.Node) *keys.Node {
		found = found || strings.Contains(n.Text, "${node.")
		return n
	})
	return found
}

// nodeVars are the names that forNode expands.
var nodeVars = []string{"node.name", "node.index", "node.id", "node.eui64", "node.seed"}

// forNode expands ${node.name} and the other node vars in a tree. Their values contain no characters that are special
// to a shell.
func (l *loader) forNode(tree *keys.Node, name string, inGroup, inAll int, extended uint64) *keys.Node {
	value := func(reference string) (string, bool) {
		switch reference {
		case "node.name":
			return name, true
		case "node.index":
			return strconv.Itoa(inGroup + 1), true
		case "node.id":
			return strconv.Itoa(inAll + 1), true
		case "node.eui64":
			return formatEUI64(extended), true
		case "node.seed":
			l.seedUses["${node.seed}"] = true
			return strconv.Itoa(1 + seed.Stream(l.seed, "program", name).IntN(1<<31-2)), true
		}
		return "", false
	}
	return tree.Rewrite(func(_ []string, n *keys.Node) *keys.Node { return withText(n, replaceReferences(n.Text, value)) })
}

// checkNodes makes the checks that involve more than one node.
func (l *loader) checkNodes(k *scenarioKeys, places []placed) {
	owners, programs := map[[2]uint16]string{}, false
	for i := range l.scenario.Nodes {
		n := &l.scenario.Nodes[i]
		programs = programs || n.Process != nil
		address := [2]uint16{n.Radio.Settings.PAN, n.Radio.Settings.Short}
		if other, taken := owners[address]; taken && n.Radio.Name != "" {
			places[i].keys.Key("radio").Warnf("node %q has the address %#04x too; give one of them another radio.address", other, address[1])
		}
		owners[address] = n.Name
	}
	if !l.clock.FollowsRealTime() && !k.Has("duration") && !k.Has("pace") && !programs && !k.StopWhenMet && k.ErrorCount() == 0 {
		k.Key("clock").Errorf("a virtual run with no programs would never end; add a duration")
	}
}
