package openthread

import (
	"bytes"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// A datagram is a channel byte, then a frame with its FCS.
const (
	fcsBytes    = 2
	minDatagram = 1 + 5
	maxDatagram = 1 + 127

	firstChannel, lastChannel = 11, 26
)

const (
	turnaround = 192 * time.Microsecond
	// ackSlot is how long after a frame an ACK may begin without a CCA. A standard sender does not wait longer.
	ackSlot = 512 * time.Microsecond
	// ackTimeout is how long the node waits for an ACK.
	ackTimeout = 16 * time.Millisecond
	// scanDwell is how long the node listens on each channel of a scan or a discovery.
	scanDwell = 300 * time.Millisecond
)

// link connects a node's datagrams to its radio. The node filters, acknowledges and retries, because only the node
// knows whether it sleeps and whether it has frames pending. The radio adds what the node lacks: air time and
// CSMA-CA.
type link struct {
	port    *attach.Port
	engine  *vradio.Engine
	write   func(datagram []byte)
	buffer  [maxDatagram]byte
	hasSent bool

	waiting        []byte // the frame that asks for an ACK, until the radio has sent it
	waitingSeq     uint8  // of the last such frame
	waitingTo      frame.Address
	waitingSecured bool

	lastMLEPeer *vradio.Radio // the last radio that acknowledged an MLE message
	knownShort  frame.Address // the last short address that acknowledged a frame

	heardAt  vradio.Time // the end of the last frame that asked for an ACK
	heard    request     // that frame
	ack      []byte
	ackTimer *vradio.Timer

	follower
}

// request is a frame that asks for an ACK.
type request struct {
	seq uint8
	pan uint16
	to  frame.Address
}

func newLink(port *attach.Port, write func([]byte)) *link {
	l := &link{port: port, engine: port.Loop.Engine(), write: write}
	l.home = port.Settings.Channel
	l.ackTimer, l.homeTimer = l.engine.NewTimer(l.sendAck), l.engine.NewTimer(l.returnToHomeChannel)
	return l
}

func (l *link) start() error {
	s := l.port.Radio.Settings()
	s.Promiscuous, s.KeepDuplicates, s.AutoAck = true, true, false
	s.Short, s.Queue = noShortAddress, max(s.Queue, minQueue)
	l.port.Radio.SetHandler(vradio.Handler{Receive: l.fromAir})
	l.port.Radio.WatchOtherChannels(l.fromOtherChannel)
	return l.port.Radio.Configure(s)
}

func (l *link) stop() {
	l.port.Radio.WatchOtherChannels(nil)
	l.ackTimer.Stop()
	l.homeTimer.Stop()
}

// fromNode handles a datagram from the node, and reports whether it was well formed.
func (l *link) fromNode(b []byte) bool {
	if len(b) < minDatagram || len(b) > maxDatagram || b[0] < firstChannel || b[0] > lastChannel {
		return false
	}
	raw := b[1 : len(b)-fcsBytes]
	f, err := frame.Parse(raw)
	switch {
	case err != nil:
		return false
	case f.Type == frame.Ack && l.answersGuess(int(b[0]), f.Seq):
		l.moveTo(int(b[0]))
	case f.Type == frame.Ack:
		l.learnShortAddress(f.Seq)
		l.ack = append(l.ack[:0], raw...)
		l.ackTimer.Set(l.heardAt.Add(turnaround))
	case bytes.Equal(raw, l.waiting):
		l.port.Count("repeated") // the node's timeout passed while the channel was busy
	default:
		l.send(int(b[0]), raw, &f)
	}
	l.hasSent = true
	return true
}

func (l *link) send(channel int, raw []byte, f *frame.Frame) {
	temporary := f.HasDstPAN && f.DstPAN == frame.Broadcast
	if !temporary {
		l.setHome(channel)
		l.learnExtendedAddress(f)
	}
	dwell := scanDwell
	switch {
	case f.AckRequest:
		dwell = ackTimeout
	case f.Secured: // an MLE Announce, which is answered on the sender's own channel
		dwell = 0
	}
	wantsAck := f.AckRequest
	done := func(r vradio.Result) {
		if wantsAck {
			l.waiting = l.waiting[:0]
		}
		if temporary && r.Status != vradio.Cancelled {
			l.homeTimer.After(dwell)
		} else {
			l.homeTimer.Stop()
		}
	}
	status := l.port.Radio.Send(vradio.Request{Frame: raw, IgnoreAck: true, Retune: true, Channel: channel, To: l.addressee(f), Done: done})
	if status == vradio.OK && wantsAck {
		l.waiting, l.waitingSeq, l.waitingTo, l.waitingSecured = append(l.waiting[:0], raw...), f.Seq, f.Dst, f.Secured
	}
}

// sendAck sends the node's ACK. An ACK that the host has delayed waits for a clear channel, so that it does not
// destroy a frame that has legitimately begun in the meantime.
func (l *link) sendAck() {
	access := vradio.Instant
	if l.engine.Now().Sub(l.heardAt) > ackSlot {
		access = vradio.CSMA
		l.port.Count("late-ack")
	}
	l.port.Radio.Send(vradio.Request{Frame: l.ack, Access: access, First: true, IgnoreAck: true})
}

// fromAir handles a frame that was received without errors. The node gets the frames for other nodes too, because it
// does not report whether it is a sniffer.
func (l *link) fromAir(r *vradio.Reception) {
	f, err := frame.Parse(r.Frame())
	switch {
	case err != nil:
		return
	case f.Type == frame.Ack && len(l.waiting) > 0 && f.Seq == l.waitingSeq:
		return // the node would take it for the ACK of a frame that is still waiting for the channel
	case f.Type == frame.Ack && f.Seq == l.waitingSeq && r.To == r.At:
		l.noteAcknowledger(r.From)
	case f.AckRequest:
		l.heardAt, l.heard = l.engine.Now(), request{f.Seq, f.DstPAN, f.Dst}
	}
	l.handOver(r.Channel, r.PSDU)
}

func (l *link) handOver(channel int, psdu []byte) {
	l.write(append(append(l.buffer[:0], uint8(channel)), psdu...))
	l.port.Loop.Handed()
}
