package tsmp

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

const (
	neighbourMemory = 600 // frames
	maxUnheard      = 500
)

// state is a node's progress in joining the mesh.
type state uint8

const (
	scanning state = iota
	synchronised
	joined
)

type node struct {
	station
	gradient
	config *Node
	log    io.Writer
	sink   *sink // nil unless the node is the base

	state           state
	since, lastSync uint32 // while it joins: the frames of its first ADV, and of its latest time correction
	neighbours      map[uint16]advertiser
	unheard         int // an estimate of the number of neighbours whose ADVs always collide
	pending         *pendingRequest
	avoidUntil      map[uint16]uint32 // by neighbour

	parents       []*parent
	schedule      map[int]*scheduledCell // by slot
	leftBehind    bool                   // the latest cell that carried records did not empty the queue
	backlogFrames int                    // how many frames in a row have ended that way, with all cells full

	up    []record
	down  map[uint16][]record // the manager's answers that wait for a neighbour's next message
	route map[uint16]uint16   // the child that brought the latest request from each parent below
	lost  int                 // own readings that did not fit in the queue
}

// Run runs the node until the run ends. It writes a line to log when it gains or loses a parent or a cell, and when the
// frame slows down.
func (c *Node) Run(radio *sdk.Node, log io.Writer) error {
	n := &node{station: newStation(c.network, radio), config: c, log: log,
		neighbours: map[uint16]advertiser{}, avoidUntil: map[uint16]uint32{}, schedule: map[int]*scheduledCell{},
		down: map[uint16][]record{}, route: map[uint16]uint16{}}
	if c.base {
		n.startMesh()
	}
	if c.carried {
		n.waitForDrop()
	}
	for ; !n.ended && n.mismatch == nil; n.nextFrame() {
		switch n.state {
		case scanning:
			if h, ok := n.scan(); ok {
				n.neighbours[h.from], n.state = h.advertiser(), synchronised
				n.since, n.lastSync = n.number, n.number
			}
		case synchronised:
			n.tryToJoin()
		default:
			n.serve()
		}
	}
	n.report()
	if c.base {
		n.sink.report(radio, n.number)
	}
	return n.mismatch
}

func (n *node) logf(format string, values ...any) {
	fmt.Fprintf(n.log, "%.2f s: %s\n", n.radio.Now().Seconds(), fmt.Sprintf(format, values...))
}

// startMesh makes the node the base.
func (n *node) startMesh() {
	n.sink, n.state, n.start = newSink(n.network), joined, n.radio.Now()+n.slot
	if n.config.given("max-cells") {
		n.sink.maxCells = n.config.maxCells
	}
	for _, name := range []string{"every", "readings", "parents"} {
		if n.config.given(name) {
			n.logf("--%s has no effect on the base; give it to the other nodes", name)
		}
	}
	if n.config.slowSlots > 0 {
		length := n.slot * time.Duration(n.slots)
		frames := (max(n.config.slowAfter-n.start, 0) + length - 1) / length
		n.slow = slowdown{uint32(frames), n.config.slowSlots}
	}
}

// waitForDrop waits for the MAV's drop message, and then stops the node at its current position.
func (n *node) waitForDrop() {
	n.radio.SetChannel(hopping[len(hopping)-1])
	n.radio.SetMode(sdk.Listen)
	for ev := range n.radio.Events() {
		if m, ok := parseMessage(ev.Frame); ok && m.kind == drop && m.to == n.self.Short {
			n.radio.Hover()
			n.radio.SetMode(sdk.Sleep)
			return
		}
	}
	n.ended = true
}

func (n *node) listenForADV() (receivedMessage, bool) {
	h, ok := n.receive(n.at(advSlot), n.micro(guard), n.meshChannel(0), adv)
	if ok {
		n.neighbours[h.from] = h.advertiser()
	}
	// When many nodes join at once, each knows only a few neighbours. Without this estimate they would advertise so
	// often that they would never hear the others.
	if n.garbled && n.config.countUnheard {
		n.unheard = min(n.unheard+1, maxUnheard)
	} else {
		n.unheard = max(n.unheard-1, 0)
	}
	return h, ok
}

// serve runs one frame of a node that has joined.
func (n *node) serve() {
	if n.slow.slots > 0 && n.number == n.slow.from {
		n.logf("the frame slows down to %d slots", n.frameSlots())
	}
	n.forgetSilentNeighbours()
	if n.config.base {
		n.baseTime = uint16(n.number)
	} else {
		n.followGradient()
		n.takeReadings()
		n.planRequest()
	}
	var mav mavGrant
	if n.radio.Rand().IntN(n.neighbourCount()+1) == 0 {
		mav = n.advertise()
	} else {
		n.listenForADV()
	}
	if paths := n.forwardModeSwitch(mav); len(paths) > 0 {
		n.burst(paths)
		return
	}
	if !n.sendRequest() {
		n.acceptRequest()
	}
	n.useCells(mav)
	n.releaseSilentCells()
	if !n.config.base {
		n.reviewParents()
	}
}

func (n *node) takeReadings() {
	every := uint32(n.config.every)
	if every == 0 || (n.number+uint32(n.self.Short))%every != 0 {
		return
	}
	for i := range n.config.readings {
		r := record{kind: reading, linkID: linkID{node: n.self.Short, frame: uint16(n.number)}, value: uint16(i)}
		if !n.forward(r) {
			n.lost++
			n.radio.Metric(n.self.Name+".lost", float64(n.lost))
		}
	}
}

func (n *node) useCells(mav mavGrant) {
	for slot := firstCell; slot < n.slots && !n.ended; slot++ {
		c := n.schedule[slot]
		switch {
		case c == nil:
			if slices.Contains(mav.slots, uint16(slot)) {
				n.collect(slot, n.mavChannel(int(n.self.Short)), mav.address)
			}
		case c.node == n.self.Short:
			n.sendUp(c)
		case n.collect(slot, n.meshChannel(c.offset), c.node):
			c.lastUsed = n.number
		}
	}
}

// neighbourCount includes the node's parents and children. Otherwise a node that has heard no ADV would advertise in
// every frame, and so would never hear one.
func (n *node) neighbourCount() int {
	count := len(n.neighbours) + n.unheard
	for address := range n.linkedNodes() {
		if _, heard := n.neighbours[address]; !heard {
			count++
		}
	}
	return count
}

// mavGrant describes a MAV that has been cleared to send in this frame.
type mavGrant struct {
	address uint16
	paths   int      // the number of paths of a burst
	slots   []uint16 // the MAV's slots in low-throughput mode
}

// advertise sends an ADV. If a MAV answers, advertise sends it a clear-to-send message in the MAV slot.
func (n *node) advertise() (g mavGrant) {
	const slotsForAMAV = 3
	channel := n.meshChannel(0)
	n.sendADV(n.gradient)
	h, ok := n.receive(n.at(advSlot)+n.micro(ackDelay), n.micro(fineGuard), channel, request)
	if !ok || h.words[0] > 0 && n.depth >= maxDepth {
		return g
	}
	g = mavGrant{address: h.from, paths: int(min(h.words[0], 2))}
	for slot := firstCell; g.paths == 0 && slot < n.slots && len(g.slots) < slotsForAMAV; slot++ {
		if n.schedule[slot] == nil {
			g.slots = append(g.slots, uint16(slot))
		}
	}
	n.send(n.at(mavSlot), n.mavChannel(int(n.self.Short)), h.from, clearToSend, g.slots...)
	return g
}
