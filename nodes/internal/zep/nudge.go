package zep

import (
	"time"

	"github.com/emud-testbed/emud/vradio"
)

// The time without a datagram after which the node is nudged doubles from the one to the other.
const (
	minLull = 20 * time.Millisecond
	maxLull = time.Second
)

// zepAck is ZEP's own acknowledgement, which RIOT reads and ignores.
var zepAck = []byte(magic + "\x02\x00\x00\x00\x00")

// nudger is a peer that wakes the node when there is no traffic to do so. RIOT native sleeps through a signal that
// comes just as it goes idle, be it a datagram's or a timer's, until the next signal, and there may be none. That
// can follow any wake-up, so the nudges never end.
type nudger struct {
	peer
	timer *vradio.Timer
	lull  time.Duration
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
	n.lull = minLull
	n.timer.After(n.lull)
}

func (n *nudger) nudge() {
	if _, working := n.working(); !working {
		n.peer.write(zepAck)
	}
	n.lull = min(2*n.lull, maxLull)
	n.timer.After(n.lull)
}
