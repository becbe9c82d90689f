package tsmp

import (
	"math/rand/v2"
	"testing"
)

func ask(m *sink, kind recordKind, node, parent uint16, now uint32) record {
	return m.answer(record{kind: kind, linkID: linkID{node, parent, uint16(now)}}, now)
}

func TestManagerGrantsNoConflictAndNoLoop(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	m := newSink(network{slots: 50, meshChannels: 3})
	const nodes = 30
	for node := uint16(2); node <= nodes; node++ {
		ask(m, joinRequest, node, node/3+1, 1)
	}
	for now := uint32(2); now < 500; now++ {
		ask(m, cellRequest, 2+uint16(random.IntN(nodes-1)), 1+uint16(random.IntN(nodes)), now)
	}
	hops := map[uint16]int{} // the longest route; with a loop it grows without end
	for range nodes + 1 {
		for _, a := range m.allocations {
			hops[a.node] = max(hops[a.node], hops[a.parent]+1)
		}
	}
	for i, a := range m.allocations {
		if hops[a.node] >= nodes || a.slot < firstCell || a.slot >= 50 || a.offset >= 3 {
			t.Errorf("%+v has a route of %d hops", a, hops[a.node])
		}
		for _, b := range m.allocations[:i] {
			if a.cell == b.cell || a.slot == b.slot && (b.involves(a.node) || b.involves(a.parent)) {
				t.Errorf("%+v conflicts with %+v", a, b)
			}
		}
	}
	if len(m.allocations) != 27*3 { // three quarters of 37 slots, on each channel
		t.Errorf("%d cells", len(m.allocations))
	}
}

func TestManagerKeepsCellsForNewNodes(t *testing.T) {
	m := newSink(network{slots: firstCell + 8, meshChannels: 6})
	ask(m, joinRequest, 2, 1, 1)
	for now := uint32(2); now < 20; now++ {
		ask(m, cellRequest, 2, 1, now)
	}
	for node, want := range []recordKind{grant, grant, refusal} {
		if got := ask(m, joinRequest, uint16(3+node), 1, 20); got.kind != want {
			t.Errorf("new node %d got %+v", node+1, got)
		}
	}
}

func TestManagerToleratesRepeatedAndLateMessages(t *testing.T) {
	m := newSink(network{slots: 30, meshChannels: 1})
	const start = 1<<16 - 2 // the 16 bits of a frame number in a record wrap during the test
	first := ask(m, joinRequest, 2, 1, start)
	child := ask(m, joinRequest, 3, 2, start+1)
	if again := m.answer(record{kind: joinRequest, linkID: first.linkID}, start+5); again != first {
		t.Errorf("a repeated request got %+v after %+v", again, first)
	}
	if child.value != first.value-1 || ask(m, cellRequest, 2, 3, start+6).kind != refusal {
		t.Errorf("want the slot before the parent's, and no loop: %+v", m.allocations)
	}

	// Node 2 restarts. Its child may go on sending in the old cell until it times out.
	second := ask(m, joinRequest, 2, 1, start+10)
	m.release(first.linkID)
	if links, cells := m.size(); links != 1 || cells != 1 || second.cell() == child.cell() {
		t.Errorf("after a restart: %+v", m.allocations)
	}
	if got := ask(m, cellRequest, 2, 3, start+10+linkTimeout); got.kind != grant || len(m.allocations) != 2 {
		t.Errorf("the old link still counts: %+v", m.allocations)
	}
}

func TestTheBaseCountsEachRecordOnceInAnyOrder(t *testing.T) {
	s := newSink(network{})
	for now, made := range []uint16{5, 3, 5, 4, 3} {
		s.countRecord(record{kind: reading, linkID: linkID{node: 2, frame: made}}, uint32(now))
	}
	s.countRecord(record{kind: reading, linkID: linkID{node: 2, frame: 5}}, 1<<16+5) // a new one, with the same 16 bits
	if s.counts[reading] != 4 || len(s.arrived) != 1 {
		t.Errorf("counted %g, and remembers %d", s.counts[reading], len(s.arrived))
	}
}
