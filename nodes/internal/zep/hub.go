// Package zep is a ZEP hub for one node of RIOT's native board. ZEP carries frames and nothing else, so the hub
// learns the node's channel and addresses from what it sends and acknowledges.
package zep

import (
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// readBatch is the most datagrams that are read from a node before other work gets a turn.
const readBatch = 32

// Hub is the attachment.
type Hub struct {
	port   *attach.Port
	socket socket
	waker  *waker
	up     *uplink
	down   *downlink
	search
	routeWatch
	choices attach.Choices
	closed  bool

	sentAny, sentValid bool  // whether the node has sent any datagram, and a well-formed one
	channel            uint8 // as the node numbers it
}

// New returns the attachment for a node.
func New(port *attach.Port) (attach.Attachment, error) {
	h := &Hub{port: port, socket: socket{fd: -1, diag: -1}, channel: 26}
	h.nextProbeAt = map[guess]vradio.Time{}
	if port.Settings.PHY.Modulation == vradio.OQPSK {
		h.channel = uint8(port.Settings.Channel)
	}
	h.connect(&h.socket)
	// In virtual time the node is idle whenever the hub acts, and no signal can reach it as it goes to sleep.
	h.socket.alwaysIdle, h.waker.disabled = port.Virtual != nil, port.Virtual != nil
	return h, nil
}

func (h *Hub) connect(node peer) {
	h.waker = newWaker(h.port.Loop.Engine(), node)
	h.up, h.down = newUplink(h.port, h.waker), newDownlink(h.port, h.waker, h.searchChannels)
}

// Open binds the hub's socket. It must exist before RIOT starts, or RIOT's first datagrams are lost.
func (h *Hub) Open(sb attach.Sandbox) error { return h.socket.listen(sb) }

// Endpoint returns the argument for RIOT's -z.
func (h *Hub) Endpoint() string { return fmt.Sprintf("127.0.0.1:%d", h.socket.port) }

// Start takes control of the radio.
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
	radio.SetMode(vradio.Off) // until the node sends something, the address for its frames is unknown
	radio.SetHandler(vradio.Handler{Receive: h.received, Lost: h.lost})
	if s.PHY.Modulation == vradio.OQPSK {
		radio.WatchOtherChannels(h.onOtherChannel)
	}
	return radio.Configure(s)
}

func (h *Hub) received(r *vradio.Reception) {
	if r.To == r.At {
		h.unansweredSinceRoute++
	}
	h.down.add(r, h.channel)
}

func (h *Hub) read() {
	var buffer [headerBytes + maxPSDU + 1]byte
	for range readBatch {
		n, from, err := unix.Recvfrom(h.socket.fd, buffer[:], 0)
		if err != nil {
			return
		}
		if h.handleDatagram(buffer[:n]) {
			h.socket.node = from
		}
	}
}

// handleDatagram handles a datagram, and reports whether it was well formed.
func (h *Hub) handleDatagram(b []byte) bool {
	h.sentAny = true
	d, err := parse(b)
	if err != nil || !h.learnAddresses(&d) {
		h.port.Count("malformed")
		return false
	}
	h.sentValid = true
	h.waker.traffic()
	h.port.Radio.SetMode(vradio.Listen)
	switch {
	case d.hello:
	case d.frame.Type == frame.Ack:
		h.acknowledged(&d)
	default:
		h.setChannel(d.channel)
		h.routeCameLate = h.routeCameLate && d.frame.Dst.IsBroadcast()
		h.up.send(&d, h.airChannel(d.channel))
		h.down.sending()
	}
	return true
}

// acknowledged handles the node's own ACK.
func (h *Hub) acknowledged(d *datagram) {
	if h.down.sniffing {
		h.setSniffing(false)
	}
	if g, guessed := h.down.acknowledged(d.channel, d.frame.Seq); guessed {
		h.adopt(g)
	} else if d.channel != h.channel {
		h.adopt(guess{d.channel, frame.Broadcast, h.extendedAddress()})
	}
}

func (h *Hub) setChannel(channel uint8) {
	h.channel = channel
	if h.port.Settings.PHY.Modulation == vradio.OQPSK {
		h.choices.SetChannel(int(channel))
	}
}

// Choices returns the node's channel, PAN and address.
func (h *Hub) Choices() attach.Choices {
	c, s := h.choices, h.port.Radio.Settings()
	if h.sentValid {
		c.Extended, c.PAN, c.HasPAN = s.Extended, s.PAN, true
	}
	c.Fix = "RIOT starts with the channel and PAN that it was built with, and `ifconfig N set channel` and `set pan_id` change them"
	return c
}

// airChannel converts the node's channel number to the radio's. RIOT knows only O-QPSK, so on any other PHY the
// scenario's channel is used.
func (h *Hub) airChannel(channel uint8) int {
	if h.port.Settings.PHY.Modulation != vradio.OQPSK {
		return h.port.Settings.Channel
	}
	return int(channel)
}

// learnAddresses configures the radio with the addresses found in a datagram. It reports whether the datagram's channel
// exists.
func (h *Hub) learnAddresses(d *datagram) bool {
	s := h.port.Radio.Settings()
	old, source := s, frame.Extended(d.eui64)
	if !d.hello {
		if channel := h.airChannel(d.channel); channel < s.PHY.FirstChannel || channel > s.PHY.LastChannel {
			return false
		}
		source = d.frame.Src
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

// Silent returns the likely cause if the node has sent no valid ZEP datagram.
func (h *Hub) Silent() string {
	switch {
	case h.sentValid:
		return ""
	case h.sentAny:
		return "sent only malformed datagrams to its ZEP hub, which accepts ZEP version 2 on channels 11 to 26"
	}
	return "sent nothing to its ZEP hub; RIOT needs to be built with the module socket_zep (USE_ZEP=1) and run with -z ${attach}"
}

// Close unbinds the hub.
func (h *Hub) Close() {
	if warning := h.routeWarning(); warning != "" {
		h.port.Warn(warning)
	}
	h.closed = true
	h.port.Radio.WatchOtherChannels(nil)
	h.up.ackTimer.Stop()
	h.down.timer.Stop()
	h.waker.timer.Stop()
	h.port.Loop.Unwatch(h.socket.fd)
	h.socket.close()
}
