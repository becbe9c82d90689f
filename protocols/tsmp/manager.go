package tsmp

import "slices"

// cell is a slot and a channel offset, in which a node sends to a parent in every frame.
type cell struct{ slot, offset int }

// allocation is a cell that the manager has granted.
type allocation struct {
	linkID
	cell
	asked uint32 // linkID.frame as a full frame number
	// freeAt is set when one end of the link has joined again. The other end may use the cell until that frame.
	freeAt uint32
}

func (a allocation) live() bool { return a.freeAt == 0 }

func (a allocation) involves(node uint16) bool { return a.node == node || a.parent == node }

// manager schedules the mesh. No two links share a cell, no node is needed twice in one slot, and the links form no
// loop.
type manager struct {
	network
	allocations []allocation
	members     map[uint16]bool // every node that has had a cell
	maxCells    int             // of one link; 0 for no limit
}

// answer returns the grant or the refusal for a request that arrives in frame now. A repeated request gets the same
// cell.
func (m *manager) answer(request record, now uint32) record {
	id, joining := request.linkID, request.kind == joinRequest
	asked := now - uint32(uint16(now)-id.frame)
	m.allocations = slices.DeleteFunc(m.allocations, func(a allocation) bool { return !a.live() && a.freeAt <= now })
	for _, a := range m.allocations {
		if a.linkID == id && a.live() {
			return a.grant()
		}
	}
	if joining {
		m.retire(id.node, asked, now)
	} else if m.routesThrough(id.parent, id.node, map[uint16]bool{}) || !m.canSpareCell(id) || m.isAtLimit(id) {
		return record{kind: refusal, linkID: id}
	}
	c, ok := m.freeCell(id)
	if !ok {
		return record{kind: refusal, linkID: id}
	}
	a := allocation{linkID: id, cell: c, asked: asked}
	m.allocations = append(m.allocations, a)
	m.members[id.node] = true
	return a.grant()
}

func (a allocation) grant() record { return record{grant, a.linkID, uint16(a.slot), uint8(a.offset)} }

func (m *manager) release(id linkID) {
	m.allocations = slices.DeleteFunc(m.allocations, func(a allocation) bool { return a.linkID == id })
}

// retire ends the links that a node had before a frame. A node that joins again has forgotten them.
func (m *manager) retire(node uint16, before, now uint32) {
	for i, a := range m.allocations {
		if a.live() && a.involves(node) && a.asked < before {
			m.allocations[i].freeAt = now + linkTimeout
		}
	}
}

// routesThrough reports whether records of the node from can reach the node via.
func (m *manager) routesThrough(from, via uint16, visited map[uint16]bool) bool {
	if from == via {
		return true
	}
	visited[from] = true
	for _, a := range m.allocations {
		if a.live() && a.node == from && !visited[a.parent] && m.routesThrough(a.parent, via, visited) {
			return true
		}
	}
	return false
}

// isAtLimit reports whether a node has as many cells to a parent as the base allows.
func (m *manager) isAtLimit(id linkID) bool {
	cells := 0
	for _, a := range m.allocations {
		if a.live() && a.node == id.node && a.parent == id.parent {
			cells++
		}
	}
	return m.maxCells > 0 && cells >= m.maxCells
}

// canSpareCell keeps a quarter of all cells, and of each node's slots, for nodes that have yet to join and for MAVs.
func (m *manager) canSpareCell(id linkID) bool {
	limit := (m.slots - firstCell) * 3 / 4
	used := map[uint16]int{}
	for _, a := range m.allocations {
		used[a.node]++
		used[a.parent]++
	}
	return max(used[id.node], used[id.parent]) < limit && len(m.allocations) < limit*m.meshChannels
}

// freeCell finds a cell for a link. It prefers the slot just before the parent's oldest cell, so that a reading reaches
// the base within one frame.
func (m *manager) freeCell(id linkID) (cell, bool) {
	taken, busy := map[cell]bool{}, map[int]bool{}
	parentSlot := firstCell
	for _, a := range slices.Backward(m.allocations) {
		taken[a.cell] = true
		if a.involves(id.node) || a.involves(id.parent) {
			busy[a.slot] = true
		}
		if a.node == id.parent && a.live() {
			parentSlot = a.slot
		}
	}
	span := m.slots - firstCell
	for i := range span {
		slot := firstCell + (parentSlot-firstCell+span-1-i)%span
		for offset := 0; offset < m.meshChannels && !busy[slot]; offset++ {
			if !taken[cell{slot, offset}] {
				return cell{slot, offset}, true
			}
		}
	}
	return cell{}, false
}

// size returns the number of pairs of a node and a parent, and the number of their cells.
func (m *manager) size() (links, cells int) {
	pairs := map[[2]uint16]bool{}
	for _, a := range m.allocations {
		if a.live() {
			pairs[[2]uint16{a.node, a.parent}] = true
			cells++
		}
	}
	return len(pairs), cells
}
