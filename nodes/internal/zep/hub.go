// Package zep is a ZEP hub for one node of RIOT's native board. ZEP carries frames and nothing else, so the hub
// learns the node's channel and addresses from what it sends.
package zep

import (
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// readBatch bounds the datagrams that one turn of the loop takes from a node.
const readBatch = 32

// Hub is the attachment.
type Hub struct {
	port   *attach.Port
	socket socket
	nudger *nudger
	up     *uplink
	down   *downlink

	heard, spoke bool  // any datagram; a well-formed one
	channel      uint8 // as the node numbers it
}

// New returns the attachment for a node.
func New(port *attach.Port) (attach.Attachment, error) {
	h := &Hub{port: port, socket: socket{fd: -1, diag: -1}, channel: 26}
	if port.Settings.PHY.Modulation == vradio.OQPSK {
		h.channel = uint8(port.Settings.Channel)
	}
	h.connect(&h.socket)
	return h, nil
}

func (h *Hub) connect(node peer) {
	h.nudger = newNudger(h.port.Loop.Engine(), node)
	h.up, h.down = newUplink(h.port, h.nudger), newDownlink(h.port, h.nudger)
}

// Open binds the hub. RIOT loses what it sends before that.
func (h *Hub) Open(sb attach.Sandbox) error { return h.socket.listen(sb) }

// Endpoint returns the argument for RIOT's -z.
func (h *Hub) Endpoint() string { return fmt.Sprintf("127.0.0.1:%d", h.socket.port) }

// Start takes the radio.
func (h *Hub) Start() {
	err := h.takeRadio()
	if err == nil {
		err = h.port.Loop.Watch(h.socket.fd, h.read)
	}
	if err != nil {
		h.port.Fail(err)
	}
}

func (h *Hub) takeRadio() error {
	radio := h.port.Radio
	s := radio.Settings()
	s.Framing = vradio.IEEE802154
	radio.SetMode(vradio.Off) // until the node speaks, there is nowhere to send its frames
	radio.SetHandler(vradio.Handler{Receive: func(r *vradio.Reception) { h.down.add(r, h.channel) }})
	return radio.Configure(s)
}

func (h *Hub) read() {
	var buffer [headerBytes + maxPSDU + 1]byte
	for range readBatch {
		n, from, err := unix.Recvfrom(h.socket.fd, buffer[:], 0)
		if err != nil {
			return
		}
		if h.take(buffer[:n]) {
			h.socket.node = from
		}
	}
}

// take acts on a datagram, and reports whether it was well formed.
func (h *Hub) take(b []byte) bool {
	h.heard = true
	d, err := parse(b)
	if err != nil || !h.follow(&d) {
		h.port.Count("malformed")
		return false
	}
	h.spoke = true
	h.nudger.traffic()
	h.port.Radio.SetMode(vradio.Listen)
	switch {
	case d.hello:
	case d.frame.Type == frame.Ack:
		h.down.acknowledged(d.frame.Seq)
	default:
		h.up.send(&d, h.airChannel(d.channel))
		h.down.sending()
	}
	return true
}

// airChannel returns where a channel of the node's is on the air. RIOT knows only O-QPSK, so on any other PHY the
// scenario's channel holds.
func (h *Hub) airChannel(channel uint8) int {
	if h.port.Settings.PHY.Modulation != vradio.OQPSK {
		return h.port.Settings.Channel
	}
	return int(channel)
}

// follow gives the radio the addresses that a datagram shows, and reports whether its channel exists.
func (h *Hub) follow(d *datagram) bool {
	s := h.port.Radio.Settings()
	old, source := s, frame.Extended(d.eui64)
	if !d.hello {
		if channel := h.airChannel(d.channel); channel < s.PHY.FirstChannel || channel > s.PHY.LastChannel {
			return false
		}
		h.channel, source = d.channel, d.frame.Src
		if source.Mode != frame.NoAddress && d.frame.SrcPAN != frame.Broadcast && (d.frame.HasSrcPAN || d.frame.HasDstPAN) {
			s.PAN = d.frame.SrcPAN
		}
	}
	switch {
	case source.Mode == frame.ShortAddress:
		s.Short = uint16(source.Value)
	case source.Mode == frame.ExtendedAddress && source.Value != s.Extended:
		s.Extended, s.Short = source.Value, uint16(source.Value)&0x7fff // as RIOT derives it
	}
	return s == old || h.port.Radio.Configure(s) == nil
}

// Silent explains a node that has sent no ZEP.
func (h *Hub) Silent() string {
	switch {
	case h.spoke:
		return ""
	case h.heard:
		return "sent only malformed datagrams to its ZEP hub, which takes ZEP version 2 on channels 11 to 26"
	}
	return "sent nothing to its ZEP hub; RIOT needs to be built with the module socket_zep (USE_ZEP=1) and run with -z ${attach}"
}

// Close unbinds the hub.
func (h *Hub) Close() {
	h.up.ackTimer.Stop()
	h.down.timer.Stop()
	h.nudger.timer.Stop()
	h.port.Loop.Unwatch(h.socket.fd)
	h.socket.close()
}
