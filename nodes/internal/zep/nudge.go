package zep

import (
	"time"

	"github.com/emud-testbed/emud/vradio"
)

const (
	// lull is the time without a datagram after which the node is nudged.
	lull = 20 * time.Millisecond
	// maxNudges bounds those to a node that does not read.
	maxNudges = 8
)

// zepAck is ZEP's own acknowledgement, which RIOT reads and ignores.
var zepAck = []byte(magic + "\x02\x00\x00\x00\x00")

// nudger is a peer that wakes the node once more after each spell of traffic. RIOT native sleeps through a signal
// that comes just as it goes idle, be it a datagram's or a timer's, until the next signal, and there may be none.
type nudger struct {
	peer
	timer  *vradio.Timer
	nudges int
}

func newNudger(engine *vradio.Engine, node peer) *nudger {
	n := &nudger{peer: node}
	n.timer = engine.NewTimer(n.nudge)
	return n
}

func (n *nudger) write(datagram []byte) {
	n.peer.write(datagram)
	n.traffic()
}

func (n *nudger) traffic() {
	n.nudges = 0
	n.timer.After(lull)
}

func (n *nudger) nudge() {
	again := n.unread()
	if _, working := n.working(); working {
		again = true
	} else {
		n.nudges++
		n.peer.write(zepAck)
	}
	if again && n.nudges < maxNudges {
		n.timer.After(lull)
	}
}
