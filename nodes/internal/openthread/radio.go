// Package openthread is the medium of OpenThread's standard simulation platform, whose nodes multicast their frames
// over UDP. Each node is alone in the multicast group, in its own network namespace, so all nodes may have the same
// id.
package openthread

import (
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
)

const (
	noShortAddress = 0xfffe
	// minQueue is large enough for the fragments of a few datagrams, which the node sends without a pause.
	minQueue = 64
	// readBatch is the most datagrams that are read from a node before other work gets a turn.
	readBatch = 32
)

// Radio is the attachment.
type Radio struct {
	port    *attach.Port
	sockets *sockets
	link    *link
	sentAny bool // whether the node has sent any datagram, well formed or not
}

// New returns the attachment for a node.
func New(port *attach.Port) (attach.Attachment, error) {
	if phy := port.Settings.PHY; phy.Modulation != vradio.OQPSK {
		return nil, exit.BadInputf("OpenThread has only the 2.4 GHz O-QPSK PHY, not %s; choose a chip such as cc2650", phy.Name)
	}
	r := &Radio{port: port}
	r.link = newLink(port, func(datagram []byte) { r.sockets.write(datagram) })
	return r, nil
}

// Open joins the multicast group.
func (r *Radio) Open(sb attach.Sandbox) (err error) {
	// Values left in the user's shell by other simulations would change the node's port.
	sb.Setenv("PORT_BASE", strconv.Itoa(basePort))
	sb.Setenv("PORT_OFFSET", "0")
	r.sockets, err = join(sb)
	return err
}

// Endpoint returns the group, which programs know already.
func (r *Radio) Endpoint() string { return "224.0.0.116:" + strconv.Itoa(basePort) }

// Start takes control of the radio.
func (r *Radio) Start() {
	err := r.link.start()
	if err == nil {
		err = r.port.Loop.Watch(r.sockets.in, r.read)
	}
	if err != nil {
		r.port.Fail(err)
	}
}

func (r *Radio) read() {
	var buffer [maxDatagram + 1]byte
	for range readBatch {
		n, err := unix.Read(r.sockets.in, buffer[:])
		if err != nil {
			return
		}
		r.sentAny = true
		if !r.link.fromNode(buffer[:n]) {
			r.port.Count("malformed")
		}
	}
}

// Silent returns the likely cause if the node has sent no frame.
func (r *Radio) Silent() string {
	switch {
	case r.link.hasSent:
		return ""
	case r.sentAny:
		return "sent only malformed datagrams to OpenThread's simulation radio; it needs a real-time build, without OT_SIMULATION_VIRTUAL_TIME"
	}
	return "sent no frame to OpenThread's simulation radio; it needs a real-time build for the simulation platform, no -L option, " +
		`and the input "ifconfig up" and "thread start"; for an ot-rfsim build use attach: rfsim`
}

// Choices returns the node's channel and address.
func (r *Radio) Choices() attach.Choices {
	c := r.link.choices
	c.Fix = attach.ThreadChannelFix
	return c
}

// Close leaves the group.
func (r *Radio) Close() {
	r.link.stop()
	if r.sockets != nil {
		r.port.Loop.Unwatch(r.sockets.in)
		r.sockets.close()
		r.sockets = nil
	}
}
