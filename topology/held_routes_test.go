package topology

import (
	"strings"
	"testing"
)

func TestMoveThatCancelsARouteWarns(t *testing.T) {
	const routed, plain = "{mobility: {orbit: 10}}", "{position: [1, 0, 0]}"
	for _, c := range []struct {
		node, events, set string
		warns             bool
	}{
		{routed, "{at: 0s, do: move, node: a, position: [5, 0, 0]}", "seed=1", true},
		{routed, "{at: 5s, do: move, node: a, position: [5, 0, 0]}", "seed=1", false},
		{routed, "{at: 0s, do: move, node: a, position: [5, 0, 0], for: 2s}", "seed=1", false},
		{routed, "{at: 0s, do: move, node: a, position: [5, 0, 0]}, {at: 2s, do: resume, node: a}", "seed=1", false},
		{plain, "{at: 0s, do: move, node: a, position: [5, 0, 0]}", "seed=1", false},
		{plain, "{at: 5s, do: move, node: a, position: [5, 0, 0]}", "nodes.a.mobility.orbit=10", true},
	} {
		s, err := ParseWith([]byte("nodes: {a: "+c.node+"}\nevents: ["+c.events+"]"), Options{Set: []string{c.set}})
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Contains(strings.Join(s.Warnings, "\n"), "takes it off that route"); got != c.warns {
			t.Errorf("%+v: the warnings are %q", c, s.Warnings)
		}
	}
}
