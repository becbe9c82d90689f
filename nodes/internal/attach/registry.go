package attach

import (
	"maps"
	"net/netip"
	"slices"
)

// Kind describes one value of a scenario's attach key.
type Kind struct {
	Name string
	// New returns an attachment that has opened nothing yet. It runs on the loop, or before it.
	New func(*Port) (Attachment, error)
	// Virtual says that it can run in virtual time.
	Virtual bool
	// Namespaces says that it cannot run without them.
	Namespaces bool
	// Files and Ptys are how many descriptors and pseudo-terminals one attachment holds. 0 files stands for 2.
	Files, Ptys int
	// Addresses, if not nil, returns what the name of a node of this kind resolves to, best first.
	Addresses func(Peer) []netip.Addr
	// Check, if not nil, is asked before anything starts whether this host can hold so many nodes of the kind.
	Check func(nodes int) error
}

var kinds = map[string]Kind{}

// Register adds a kind. It is called from init.
func Register(k Kind) { kinds[k.Name] = k }

// Lookup finds a kind by name.
func Lookup(name string) (Kind, bool) {
	k, ok := kinds[name]
	return k, ok
}

// Kinds returns every kind, in order of name.
func Kinds() []Kind {
	var all []Kind
	for _, name := range slices.Sorted(maps.Keys(kinds)) {
		all = append(all, kinds[name])
	}
	return all
}
