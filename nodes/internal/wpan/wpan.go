// Package wpan gives a node wpan0, on which packet sockets carry raw IEEE 802.15.4 frames as on a Linux board.
package wpan

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/rtnl"
	"github.com/emud-testbed/emud/vradio"
)

const name = "wpan0"

// info is what a tun device puts before each packet: no flags, and the protocol ETH_P_IEEE802154.
var info = [4]byte{3: unix.ETH_P_IEEE802154}

// Device is the attachment. It is a tun device that has been given the link type of 802.15.4.
type Device struct {
	port     *attach.Port
	fd       int
	watching bool
	in, out  []byte
}

// New returns the attachment of a node.
func New(port *attach.Port) (attach.Attachment, error) {
	return &Device{port: port, fd: -1, in: make([]byte, 4096)}, nil
}

// Open makes wpan0.
func (d *Device) Open(sb attach.Sandbox) (err error) {
	if d.fd, err = sb.OpenTun(); err != nil {
		return fmt.Errorf("%w; wpan needs it: `chmod 666 /dev/net/tun`, or for a container `--device /dev/net/tun`", err)
	}
	request, _ := unix.NewIfreq(name) // fails only for a long name
	request.SetUint16(unix.IFF_TUN)
	err = errors.Join(unix.IoctlIfreq(d.fd, unix.TUNSETIFF, request), unix.IoctlSetInt(d.fd, unix.TUNSETLINK, unix.ARPHRD_IEEE802154))
	links := rtnl.Open(sb.Socket)
	if err == nil {
		err = unix.IoctlIfreq(links.FD(), unix.SIOCGIFINDEX, request)
	}
	const smallestMTU = 68 // that a tun device takes
	links.Up(int(request.Uint32()), max(smallestMTU, d.port.Settings.PHY.MaxPSDU-2))
	return errors.Join(os.NewSyscallError("make "+name, err), links.Close())
}

// Endpoint returns the interface's name.
func (*Device) Endpoint() string { return name }

// Start joins the interface to the radio.
func (d *Device) Start() {
	s := d.port.Settings
	s.Framing = vradio.IEEE802154
	if err := d.port.Radio.Configure(s); err != nil {
		d.port.Fail(err)
	}
	d.port.Radio.SetHandler(vradio.Handler{Receive: d.receive})
	d.resume(vradio.Result{})
}

func (d *Device) resume(vradio.Result) {
	if !d.watching && d.fd >= 0 {
		d.watching = true
		if err := d.port.Loop.Watch(d.fd, d.read); err != nil {
			d.port.Fail(err)
		}
	}
}

// read takes one frame, and leaves the next to the kernel's queue while the radio's is full.
func (d *Device) read() {
	n, _ := unix.Read(d.fd, d.in)
	if n <= len(info) {
		return
	}
	switch d.port.Radio.Send(vradio.Request{Frame: d.in[len(info):n], Done: d.resume}) {
	case vradio.Invalid:
		d.port.Count("malformed")
	case vradio.RadioOff:
		d.port.Count("radio-off")
	}
	if d.port.Radio.Room() == 0 {
		d.watching = false
		d.port.Loop.Unwatch(d.fd)
	}
}

func (d *Device) receive(r *vradio.Reception) {
	d.out = append(append(d.out[:0], info[:]...), r.Frame()...)
	if _, err := unix.Write(d.fd, d.out); err != nil {
		d.port.Count("undeliverable")
	}
	d.port.Loop.Handed()
}

// Close removes the interface.
func (d *Device) Close() {
	if d.fd >= 0 {
		d.port.Loop.Unwatch(d.fd)
		attach.CloseSlowly(d.fd)
		d.fd = -1
	}
}
