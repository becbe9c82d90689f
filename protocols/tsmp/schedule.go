package tsmp

import (
	"maps"
	"slices"
)

// linkTimeout is the number of frames without an ACK after which a node gives up a cell. The parent waits twice as
// long, so that the manager never reuses a cell in which the child still sends.
const linkTimeout = 40

// scheduledCell is a cell in which a node sends to a parent, or listens to a child.
type scheduledCell struct {
	linkID
	cell
	lastUsed uint32
}

// install adds a granted cell to the node's schedule. It returns false if the record is not a valid grant.
func (n *node) install(r record) bool {
	c := r.cell()
	if r.kind != grant || r.node == r.parent || c.slot < firstCell || c.slot >= n.slots {
		return false
	}
	// The manager considers the slot free, so any cell that is still in it has been released by its other end.
	n.schedule[c.slot] = &scheduledCell{r.linkID, c, n.number}
	return true
}

func (n *node) releaseCell(slot int) {
	id := n.schedule[slot].linkID
	delete(n.schedule, slot)
	n.forward(record{kind: release, linkID: id})
	n.down[id.node] = slices.DeleteFunc(n.down[id.node], func(r record) bool { return r.linkID == id })
}

func (n *node) releaseSilentCells() {
	for _, slot := range slices.Sorted(maps.Keys(n.schedule)) {
		c := n.schedule[slot]
		silent := n.number - c.lastUsed
		if silent > 2*linkTimeout || silent > linkTimeout && c.node == n.self.Short {
			n.releaseCell(slot)
		}
	}
}

// slotsTo returns the slots in which the node sends to a parent, in order.
func (n *node) slotsTo(parent uint16) (slots []int) {
	for slot, c := range n.schedule {
		if c.parent == parent {
			slots = append(slots, slot)
		}
	}
	slices.Sort(slots)
	return slots
}

// linkedNodes returns the node's parents and children.
func (n *node) linkedNodes() map[uint16]bool {
	linked := map[uint16]bool{}
	for _, c := range n.schedule {
		linked[c.node], linked[c.parent] = true, true
	}
	delete(linked, n.self.Short)
	return linked
}
