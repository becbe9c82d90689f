package tsmp

import "slices"

// Durations in frames.
const (
	staleFrames  = 8  // a parent with no news from the base for this long is used only if there is no other
	backlogLimit = 4  // a node asks for an extra cell when its cells have been too few in this many frames in a row
	spareFrames  = 40 // it returns a cell that it has not needed for this long
)

// parent holds what a node knows of one of its parents.
type parent struct {
	address uint16
	gradient
	lastNews   uint32 // the frame in which its baseTime last advanced
	offered    int    // records sent to it in this frame
	lastNeeded uint32 // the last frame in which one cell fewer would have been too few
}

// addParent notes a cell that has been granted, to a new parent or to one that the node has.
func (n *node) addParent(granted record, a acknowledgement) {
	p := n.parent(granted.parent)
	switch {
	case p != nil:
		n.logf("has %d cells to node %d", len(n.slotsTo(p.address)), p.address)
		p.lastNeeded, n.backlogFrames = n.number, 0
		return
	case n.state == joined:
		n.logf("added node %d as a parent, in slot %d", granted.parent, granted.value)
	default:
		n.logf("joined under node %d at depth %d, in slot %d", granted.parent, a.depth+1, granted.value)
	}
	n.state = joined
	n.parents = append(n.parents, &parent{address: granted.parent, gradient: a.gradient, lastNews: n.number})
}

func (n *node) parent(address uint16) *parent {
	for _, p := range n.parents {
		if p.address == address {
			return p
		}
	}
	return nil
}

// reachesBase is false for a parent that has died, and also for one that still answers but has lost its own parents.
func (n *node) reachesBase(p *parent) bool { return n.number-p.lastNews <= staleFrames }

// preferredParent returns the parent that decides the node's depth and carries its bursts. It is the one nearest to the
// base among those that reach it, or else the one that reached it last.
func (n *node) preferredParent() *parent {
	best := n.parents[0]
	for _, p := range n.parents[1:] {
		if n.reachesBase(best) {
			if n.reachesBase(p) && p.depth < best.depth {
				best = p
			}
		} else if p.lastNews > best.lastNews {
			best = p
		}
	}
	return best
}

// followGradient takes the node's depth and branch from its preferred parent.
func (n *node) followGradient() {
	p := n.preferredParent()
	n.depth, n.branch = p.depth+1, p.branch
	if n.depth == 1 {
		n.branch = n.self.Short
	}
}

// carriesRecords reports whether a parent is as good a route as the preferred one.
func (n *node) carriesRecords(p *parent) bool {
	preferred := n.preferredParent()
	return p == preferred || n.reachesBase(p) && p.depth <= preferred.depth
}

// sendUp uses a cell to a parent. With no records, the exchange keeps the link alive, synchronises and fetches answers.
func (n *node) sendUp(c *scheduledCell) {
	p := n.parent(c.parent)
	carries := n.carriesRecords(p)
	var records []record
	if carries {
		records = n.up[:min(len(n.up), recordsInData)]
	}
	p.offered += len(records)
	a, ok := n.exchange(c.slot, n.meshChannel(c.offset), p.address, data, records...)
	if !ok {
		return
	}
	c.lastUsed = n.number
	n.up = n.up[min(a.accepted, len(records)):]
	if carries { // another cell is of no use while the parent's own queue is full
		n.leftBehind = len(n.up) > 0 && a.accepted == len(records)
	}
	if a.baseTime != p.baseTime {
		p.lastNews = n.number
	}
	p.gradient = a.gradient
	// The time parent is the one with the latest news from the base. Following a parent that is cut off from the base
	// would pull the node's clock away from its other parents.
	if int16(a.baseTime-n.baseTime) >= 0 {
		n.baseTime = a.baseTime
		n.start += a.early
	}
	n.takeAnswers(p.address, a)
}

// reviewParents ends a frame. It drops the parents that have no cell left, and returns cells that are not needed.
func (n *node) reviewParents() {
	// Records are also left behind if they arrive late in the frame. They then fit in the cells of the next one.
	preferred := n.preferredParent()
	if n.leftBehind && preferred.offered >= recordsInData*len(n.slotsTo(preferred.address)) {
		n.backlogFrames++
	} else {
		n.backlogFrames = 0
	}
	n.leftBehind = false
	n.parents = slices.DeleteFunc(n.parents, func(p *parent) bool {
		slots := n.slotsTo(p.address)
		if len(slots) == 0 {
			n.logf("lost node %d", p.address)
			return true
		}
		n.returnSpareCell(p, slots)
		return false
	})
	if len(n.parents) == 0 {
		n.leave()
	}
}

func (n *node) returnSpareCell(p *parent, slots []int) {
	if len(slots) == 1 || p.offered > recordsInData*(len(slots)-1) {
		p.lastNeeded = n.number
	}
	p.offered = 0
	if n.number-p.lastNeeded >= spareFrames {
		p.lastNeeded = n.number
		n.releaseCell(slots[0])
		n.logf("returned a cell to node %d, and has %d left", p.address, len(slots)-1)
	}
}
