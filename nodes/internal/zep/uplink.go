package zep

import (
	"bytes"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

const (
	// ackDelay gives RIOT time to switch to receiving, and leaves most of its 600 µs ACK window for host latency.
	ackDelay = 100 * time.Microsecond
	// rxSwitchCPUTime is more CPU time than RIOT needs to switch to receiving. It discards an ACK that comes sooner.
	rxSwitchCPUTime = 200 * time.Microsecond
	// repeatWithin is how soon the same bytes must come again to be RIOT's own retransmission.
	repeatWithin = 100 * time.Millisecond
	maxCopies    = 5 // RIOT retries four times
	// maxUnreachable limits how many addresses a node can make the attachment remember.
	maxUnreachable = 1024
)

// uplink puts a node's frames on the air and acknowledges them.
//
// RIOT sends a datagram at the time when it assumes the frame has ended, and stops waiting for the ACK before the
// real frame can have crossed the air. So the uplink acknowledges at once, and the radio does CSMA-CA and retries.
// The exception is a destination that did not acknowledge the previous frame. The uplink then waits for the real ACK,
// and acknowledges one of RIOT's retransmissions if it comes. That is how RIOT learns of a dead link.
type uplink struct {
	port        *attach.Port
	node        peer
	unreachable map[frame.Address]bool

	latest    []byte // the last frame that asked for an ACK
	latestAt  vradio.Time
	serial    uint64 // counts those frames
	copies    int
	shouldAck bool // whether latest is to be acknowledged
	wasAcked  bool // whether its previous copy was

	ack      []byte
	ackTimer *vradio.Timer
	cpuMeter cpuMeter
}

func newUplink(port *attach.Port, node peer) *uplink {
	u := &uplink{port: port, node: node, unreachable: map[frame.Address]bool{}}
	u.ackTimer = port.Loop.Engine().NewTimer(u.acknowledge)
	return u
}

// send handles a frame from the node that is not an ACK.
func (u *uplink) send(d *datagram, channel int) {
	request := vradio.Request{Frame: d.raw, Retune: true, Channel: channel}
	if !d.frame.AckRequest || d.frame.Dst.IsBroadcast() {
		u.submit(request)
		return
	}
	now := u.port.Loop.Engine().Now()
	if u.copies < maxCopies && now.Sub(u.latestAt) < repeatWithin && bytes.Equal(d.raw, u.latest) {
		if u.wasAcked { // otherwise RIOT is right to retry
			u.port.Count("repeated")
		}
	} else {
		u.serial++
		serial, to := u.serial, d.frame.Dst
		request.Done = func(r vradio.Result) { u.sent(serial, to, r.Status) }
		u.latest = u.latest[:0]
		if !u.submit(request) {
			return // it is not acknowledged, so RIOT sends it again
		}
		u.latest, u.copies, u.shouldAck = append(u.latest, d.raw...), 0, !u.unreachable[to]
	}
	u.copies++
	u.latestAt, u.wasAcked = now, u.shouldAck
	if u.shouldAck {
		ack := frame.Frame{Type: frame.Ack, Seq: d.frame.Seq}
		var psdu [5]byte
		u.ack = appendData(u.ack[:0], d.channel, 0xff, frame.AppendFCS(ack.Append(psdu[:0])))
		u.cpuMeter = cpuMeter{}
		u.ackTimer.After(ackDelay)
	}
}

// acknowledge writes the ACK once the node can accept it. The node may have been preempted when it sent its datagram,
// and then it is not yet waiting for the ACK.
func (u *uplink) acknowledge() {
	if u.cpuMeter.needsMoreCPU(u.node, rxSwitchCPUTime) && u.port.Loop.Engine().Now().Sub(u.latestAt) < repeatWithin {
		u.ackTimer.After(ackDelay)
	} else {
		u.node.write(u.ack)
		u.port.Wake()
	}
}

func (u *uplink) submit(r vradio.Request) bool {
	status := u.port.Radio.Send(r)
	if status == vradio.Invalid {
		u.port.Count("malformed")
	}
	return status == vradio.OK
}

func (u *uplink) sent(serial uint64, to frame.Address, status vradio.Status) {
	switch status {
	case vradio.OK:
		delete(u.unreachable, to)
		u.shouldAck = u.shouldAck || serial == u.serial
	case vradio.Unacknowledged:
		if len(u.unreachable) == maxUnreachable {
			clear(u.unreachable)
		}
		u.unreachable[to] = true
	}
}
