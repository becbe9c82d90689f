package tsmp

import (
	"maps"
	"slices"
)

// Durations in frames, and limits.
const (
	surveyFrames   = 6               // how long a new node compares ADVs before it chooses a parent
	joinTimeout    = 4 * linkTimeout // a node that has not joined by then scans again
	requestTimeout = 2 * linkTimeout // a node that has joined gives up a request after this long
	avoidFrames    = 3 * linkTimeout // how long a node does not ask a neighbour again after a failed request
	maxBackoff     = 5
	goodDBm        = -92 // among neighbours at least this strong, depth decides the parent
)

// pendingRequest is a node's request for a cell. The node repeats it to the parent in the shared slot, with back-off,
// until an ACK carries the manager's answer.
type pendingRequest struct {
	record
	since         uint32
	backoff, wait int
}

// tryToJoin runs one frame of a node that is synchronised, but has no parent.
func (n *node) tryToJoin() {
	h, ok := n.listenForADV()
	if ok && (n.pending == nil || h.from == n.pending.parent) {
		n.syncTo(h)
		n.lastSync = n.number
	}
	if n.number-n.lastSync > linkTimeout || n.number-n.since > joinTimeout {
		n.leave()
		return
	}
	if n.pending == nil && n.number-n.since >= surveyFrames {
		if address, ok := n.bestNeighbour(func(uint16, advertiser) bool { return true }); ok {
			n.beginRequest(joinRequest, address)
		}
	}
	n.sendRequest()
}

// bestNeighbour follows the gradient. Among the suitable neighbours with a strong signal, it chooses the one nearest to
// the base. If none is strong, it chooses the strongest.
func (n *node) bestNeighbour(suitable func(uint16, advertiser) bool) (best uint16, found bool) {
	score := func(a advertiser) float64 { return 100*min(a.dBm-goodDBm, 0) - 50*float64(a.depth) + a.dBm/10 }
	for address, a := range n.neighbours {
		if a.depth >= maxDepth-1 || n.avoids(address) || !suitable(address, a) {
			continue
		}
		lead := score(a) - score(n.neighbours[best])
		if !found || lead > 0 || lead == 0 && address < best { // the order of the map must not decide
			best, found = address, true
		}
	}
	return best, found
}

func (n *node) avoids(neighbour uint16) bool { return n.number < n.avoidUntil[neighbour] }

// planRequest decides whether a node that has joined asks for a cell: an extra one if records are piling up, or else
// one to another parent.
func (n *node) planRequest() {
	preferred := n.preferredParent().address
	needsCell := n.backlogFrames >= backlogLimit && len(n.slotsTo(preferred)) < n.config.maxCells && !n.avoids(preferred)
	if n.pending != nil {
		// A request to a neighbour that has died must not hold up the cell that the records need.
		inTheWay := needsCell && n.pending.parent != preferred
		if !inTheWay && n.number-n.pending.since <= requestTimeout {
			return
		}
		n.forward(record{kind: release, linkID: n.pending.linkID}) // the manager may have granted it
		n.abandonRequest()
		return
	}
	if needsCell {
		n.beginRequest(cellRequest, preferred)
		return
	}
	if len(n.parents) >= n.config.parents {
		return
	}
	linked := n.linkedNodes()
	address, ok := n.bestNeighbour(func(address uint16, a advertiser) bool {
		return a.depth <= n.depth && a.dBm >= goodDBm && !linked[address]
	})
	if ok {
		n.beginRequest(cellRequest, address)
		n.pending.backoff = maxBackoff - 1 // nodes that have no parent yet need the shared slot more
		n.pending.wait = n.radio.Rand().IntN(1 << n.pending.backoff)
	}
}

func (n *node) beginRequest(kind recordKind, parent uint16) {
	id := linkID{n.self.Short, parent, uint16(n.number)}
	n.pending = &pendingRequest{record: record{kind: kind, linkID: id}, since: n.number}
}

func (n *node) abandonRequest() {
	n.avoidUntil[n.pending.parent] = n.number + avoidFrames
	n.pending = nil
}

// sendRequest sends the pending request if it is due, and reports whether it used the shared slot.
func (n *node) sendRequest() bool {
	p := n.pending
	if p == nil {
		return false
	}
	p.wait--
	if p.wait > 0 {
		return false
	}
	a, ok := n.exchange(joinSlot, n.meshChannel(int(p.parent)), p.parent, join, p.record)
	if !ok {
		p.backoff = min(p.backoff+1, maxBackoff)
		p.wait = 1 + n.radio.Rand().IntN(1<<p.backoff)
		return true
	}
	p.wait = 1 + n.radio.Rand().IntN(int(min(a.depth, maxDepth))+1) // the answer comes down by one hop in each frame
	if n.state != joined {
		n.baseTime, n.lastSync = a.baseTime, n.number
		n.start += a.early
	}
	n.takeAnswers(p.parent, a)
	return true
}

// takeAnswers handles the manager's answers in an ACK. They are for this node or for nodes below it.
func (n *node) takeAnswers(from uint16, a acknowledgement) {
	for _, r := range a.answers {
		switch {
		case r.node != n.self.Short:
			n.passDown(r)
		case n.pending == nil || r.linkID != n.pending.linkID: // a repeat, or an answer that is too late
		case r.kind == refusal:
			n.abandonRequest()
		case r.parent == from && n.install(r):
			n.pending = nil
			n.addParent(r, a)
		}
	}
}

// acceptRequest listens in the shared slot, and forwards a neighbour's request to the manager.
func (n *node) acceptRequest() {
	channel := n.meshChannel(int(n.self.Short))
	h, ok := n.receive(n.at(joinSlot), n.micro(guard), channel, join)
	if !ok {
		return
	}
	r := unpack(h.words)[0]
	if !r.isRequest() || r.node != h.from || r.parent != n.self.Short {
		return
	}
	if !slices.ContainsFunc(n.down[h.from], func(answer record) bool { return answer.linkID == r.linkID }) {
		n.forward(r)
	}
	n.acknowledge(h, joinSlot, channel, 1)
}

// leave forgets the mesh. Queued records stay, and are sent when the node has joined again.
func (n *node) leave() {
	n.state, n.pending, n.parents, n.backlogFrames = scanning, nil, nil, 0
	clear(n.neighbours)
	clear(n.avoidUntil)
	clear(n.schedule)
	clear(n.route)
	clear(n.down)
}

func (n *node) forgetSilentNeighbours() {
	maps.DeleteFunc(n.neighbours, func(_ uint16, a advertiser) bool { return n.number-a.frame > neighbourMemory })
}
