// Package rfsim is the simulator's end of the socket of OpenThread's ot-rfsim platform, as OTNS 2 defines it. Such a
// node has no clock of its own, and models its radio's timing itself. The attachment advances its clock, and gives it
// the results from the medium: the energy for a CCA, and the start, strength and outcome of each frame.
package rfsim

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
)

// Node is the attachment.
type Node struct {
	port     *attach.Port
	engine   *vradio.Engine
	listener int
	path     string
	log      logFile

	lockstep
	connected, greeted bool
	input, output      []byte // of the console

	idle                      bool // it is listening, with no operation in progress
	waking                    bool // its radio is starting up
	hasRole, hasSent          bool // see filters
	choices                   attach.Choices
	knowsShort, knowsExtended bool
	setsPower                 bool
	warnedOfPower             bool
	neverDefer                bool // for tests: never defer the start of a frame
	receiving                 reception
	sending, assessing        radioHeader
	sendingAck                bool
	onSent                    func(vradio.Result)
	onAssessed                func(vradio.Heard)
	scratch                   [radioHeaderBytes + 1 + maxPSDU]byte
}

// New returns the attachment for a node.
func New(port *attach.Port) (attach.Attachment, error) {
	if phy := port.Settings.PHY; phy.Modulation != vradio.OQPSK {
		return nil, exit.BadInputf("ot-rfsim has only the 2.4 GHz O-QPSK PHY, not %s; choose a chip such as cc2650", phy.Name)
	}
	n := &Node{port: port, engine: port.Loop.Engine(), listener: -1}
	n.fd, n.alarm, n.step = -1, vradio.Never, vradio.Never
	n.wakeTimer, n.writeTimer, n.readTimer = n.engine.NewTimer(n.scheduleWake), n.engine.NewTimer(n.write), n.engine.NewTimer(n.read)
	n.onSent, n.onAssessed = n.sent, n.assessed
	return n, nil
}

// Open makes the socket and the file for the stack's log.
func (n *Node) Open(sb attach.Sandbox) error {
	fd, path, err := sb.Listen("rfsim", unix.SOCK_STREAM)
	if err != nil {
		return fmt.Errorf("make the OTNS socket: %w", err)
	}
	n.listener, n.path = fd, path
	return n.log.open(filepath.Join(n.port.Dir, "openthread.log"))
}

// Endpoint returns the socket's path.
func (n *Node) Endpoint() string { return n.path }

// Start waits for the node to boot: in virtual time within this instant, and in real time for as long as it takes.
func (n *Node) Start() {
	radio := n.port.Radio
	s := radio.Settings()
	s.Framing, s.Promiscuous, s.KeepDuplicates, s.AutoAck = vradio.IEEE802154, true, true, false
	n.configure(s)
	radio.SetMode(vradio.Off)
	radio.SetHandler(vradio.Handler{Start: n.frameStarted, Receive: n.frameEnded, Lost: n.frameEnded})
	n.clock, n.awake = n.now(), true
	if n.port.Loop.Mode().WaitsForNodes() {
		n.readTimer.Set(n.engine.Now())
		return
	}
	err := n.port.Loop.Watch(n.listener, func() {
		n.accept(0)
		if n.fd >= 0 {
			n.startLagging()
		}
	})
	if err != nil {
		n.port.Fail(err)
	}
}

// accept accepts the node's connection if it comes before a timeout. It gives up if the program has ended.
func (n *Node) accept(timeout time.Duration) {
	exited := false
	select {
	case <-n.port.Exited:
		exited = true
	default:
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(n.listener), Events: unix.POLLIN}}, int(timeout.Milliseconds()))
	}
	fd, _, err := unix.Accept4(n.listener, unix.SOCK_CLOEXEC)
	switch {
	case err == nil:
		n.fd, n.connected = fd, true
		n.closeListener()
	case errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR):
		n.awake, err = !exited && n.port.Exited != nil, nil
	}
	if err != nil {
		n.port.Fail(fmt.Errorf("accept on the OTNS socket: %w", err))
		n.closeListener()
		n.hangUp()
	}
}

func (n *Node) closeListener() {
	if n.listener >= 0 {
		n.port.Loop.Unwatch(n.listener)
		_ = unix.Close(n.listener)
		n.listener = -1
	}
}

// powerCommand matches the command that sets the power. The node's reports do not show a change from 0 dBm to 0 dBm.
var powerCommand = regexp.MustCompile(`^\s*txpower\s+-?\d+\s*$`)

// Choices returns the node's channel and address.
func (n *Node) Choices() attach.Choices {
	c := n.choices
	c.Fix = attach.ThreadChannelFix
	return c
}

// Input sends a line to the node's CLI.
func (n *Node) Input(line []byte) {
	if len(n.input)+len(line) > maxInput {
		n.port.Count("overflow")
		return
	}
	n.input = append(n.input, line...)
	n.hasSent = n.hasSent && len(bytes.TrimSpace(line)) == 0
	n.setsPower = n.setsPower || powerCommand.Match(line)
	n.scheduleWake()
}

// Silent returns the likely cause if the node has not sent its hello event.
func (n *Node) Silent() string {
	switch {
	case n.greeted:
		return ""
	case n.connected:
		return "connected to the OTNS socket but sent no hello event; it needs to be built for the ot-rfsim platform of OTNS 2"
	}
	return "never connected to the OTNS socket; run an ot-rfsim build with the arguments ${node.id} ${attach} ${node.seed}, " +
		"or for a stock simulation build use attach: openthread"
}

// Close ends the connection.
func (n *Node) Close() {
	n.closeListener()
	n.hangUp()
	n.writeTimer.Stop()
	n.readTimer.Stop()
	if err := n.log.close(); err != nil {
		n.port.Log.Warn("the stack's log is incomplete", "error", err)
	}
}
