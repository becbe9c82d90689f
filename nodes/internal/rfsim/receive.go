package rfsim

import (
	"time"

	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// alarmSlack is how much earlier than reported a node's timer may be due, because it counts whole milliseconds.
const alarmSlack = time.Millisecond

// reception is the frame that the radio has locked onto.
//
// Most frames that a node receives are for other nodes, and waking it for each is most of a simulation's work. At the
// start of a frame, an idle node only notes the time. So the start event is deferred. It is sent in one write with
// the end event, or both are dropped if the node would discard the frame.
type reception struct {
	id          uint64 // of the transmission, or 0
	start, end  vradio.Time
	radioHeader radioHeader
	deferred    bool
}

func describe(r *vradio.Reception) radioHeader {
	return radioHeader{channel: uint8(r.Channel), dBm: roundDBm(r.RSSIDBm), durationUS: uint64(r.End.Sub(r.Start) / time.Microsecond)}
}

func (n *Node) frameStarted(r *vradio.Reception) {
	if n.lagging {
		n.receiving = reception{}
		return
	}
	n.receiving = reception{id: r.ID, start: n.now(), end: r.End, radioHeader: describe(r)}
	undisturbed := n.idle && !n.awake && len(n.out) == 0 && n.step == vradio.Never && n.alarm > r.End.Add(alarmSlack)
	if undisturbed && !n.neverDefer {
		n.receiving.deferred = true
	} else {
		n.post(kindFrameStart, n.receiving.radioHeader.append(n.scratch[:0]))
	}
}

// postDeferredStart posts a deferred start event, because another event must follow it.
func (n *Node) postDeferredStart() {
	h := &n.receiving
	if h.deferred && h.end >= n.engine.Now() {
		var payload [radioHeaderBytes]byte
		n.postAt(h.start, kindFrameStart, h.radioHeader.append(payload[:0]))
		n.earlyID, n.earlyAt = n.id, h.start
	}
	h.deferred = false
}

func (n *Node) frameEnded(r *vradio.Reception) {
	now := n.engine.Now()
	switch {
	case n.lagging || len(r.PSDU) > maxPSDU:
		return
	case r.End < now && n.receiving.end < now:
		// The link has a delay, and the node has given up on the frame's first start.
		n.post(kindFrameStart, describe(r).append(n.scratch[:0]))
	case r.ID != n.receiving.id:
		return
	case n.receiving.deferred && n.ignores(r):
		n.receiving.deferred = false
		return
	}
	c := describe(r)
	if r.Outcome > vradio.Duplicate {
		c.failure = errorFCS
	}
	n.post(kindRxDone, append(append(c.append(n.scratch[:0]), c.channel), r.PSDU...))
}

// filters reports whether the node is known not to be a sniffer. OpenThread allows promiscuous mode only while its
// interface is down. A reset does not report the new role, so the node must also have sent a frame since its radio last
// slept and since its last command.
func (n *Node) filters() bool { return n.hasRole && n.hasSent }

// ignores reports whether the node, if idle, would discard a frame.
func (n *Node) ignores(r *vradio.Reception) bool {
	if !n.filters() || r.Broadcast {
		return false
	}
	if r.Ack {
		return true
	}
	f, err := frame.Parse(r.Frame())
	if err != nil {
		return false
	}
	s := n.port.Radio.Settings()
	switch f.Dst.Mode {
	case frame.ShortAddress:
		return n.knowsShort && f.Dst != frame.Short(s.Short) && !f.Dst.IsBroadcast()
	case frame.ExtendedAddress:
		return n.knowsExtended && f.Dst != frame.Extended(s.Extended)
	}
	return false
}
