package rfsim

import (
	"time"

	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// alarmSlack is how much sooner than it said a node's timer may be due: it counts whole milliseconds.
const alarmSlack = time.Millisecond

// reception is the frame that the radio has locked onto.
//
// Most frames that a node hears are for others, and waking it for each is most of a simulation's work. An idle
// node does nothing at the start of a frame but note the time. So the start is held back, to go in one write
// with the end, or to be dropped with it if the node would only discard the frame.
type reception struct {
	id         uint64 // of the transmission, or 0
	start, end vradio.Time
	comm       comm
	held       bool
}

func describe(r *vradio.Reception) comm {
	return comm{channel: uint8(r.Channel), dBm: level(r.RSSIDBm), durationUS: uint64(r.End.Sub(r.Start) / time.Microsecond)}
}

func (n *Node) frameStarted(r *vradio.Reception) {
	if n.lagging {
		n.hearing = reception{}
		return
	}
	n.hearing = reception{id: r.ID, start: n.now(), end: r.End, comm: describe(r)}
	undisturbed := n.idle && !n.awake && len(n.out) == 0 && n.step == vradio.Never && n.alarm > r.End.Add(alarmSlack)
	if undisturbed && !n.eager {
		n.hearing.held = true
	} else {
		n.post(kindFrameStart, n.hearing.comm.append(n.scratch[:0]))
	}
}

// release posts a start that was held back, since something else must follow it.
func (n *Node) release() {
	h := &n.hearing
	if h.held && h.end >= n.engine.Now() {
		var payload [commBytes]byte
		n.postAt(h.start, kindFrameStart, h.comm.append(payload[:0]))
		n.earlyID, n.earlyAt = n.id, h.start
	}
	h.held = false
}

func (n *Node) frameEnded(r *vradio.Reception) {
	now := n.engine.Now()
	switch {
	case n.lagging || len(r.PSDU) > maxPSDU:
		return
	case r.End < now && n.hearing.end < now:
		// The link has a delay, and the node has given up on the frame's first start.
		n.post(kindFrameStart, describe(r).append(n.scratch[:0]))
	case r.ID != n.hearing.id:
		return
	case n.hearing.held && n.ignores(r):
		n.hearing.held = false
		return
	}
	c := describe(r)
	if r.Outcome > vradio.Duplicate {
		c.failure = errorFCS
	}
	n.post(kindRxDone, append(append(c.append(n.scratch[:0]), c.channel), r.PSDU...))
}

// ignores reports whether the node, if idle, would discard a frame. One that has never sent may be a sniffer.
func (n *Node) ignores(r *vradio.Reception) bool {
	if !n.spoke || r.Broadcast {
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
