// Package ip gives a node lowpan0: an IP interface whose packets cross the air as 6LoWPAN. It is one end of a
// veth pair, as that needs no device file and, unlike a tun device, shows the next hop of each packet.
package ip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/rtnl"
	"github.com/emud-testbed/emud/nodes/internal/sandbox"
)

const (
	name = "lowpan0"
	mtu  = 1280
	// index is that of lowpan0, above those of wires and of the kernel's own tunnel devices.
	index = 100
)

// Device is the attachment.
type Device struct {
	*bridge
	routes []route
	fd     int
	buffer []byte
}

// New returns the attachment of a node.
func New(port *attach.Port) (attach.Attachment, error) {
	d := &Device{fd: -1, buffer: make([]byte, 2048)}
	var err error
	if d.routes, err = routes(port); err == nil {
		d.bridge, err = newBridge(port, d.write)
	}
	return d, exit.With(exit.BadInput, err)
}

// Check refuses more nodes than the host's neighbour tables, which all namespaces share, have room for.
func Check(nodes int) error {
	for _, family := range []string{"ipv6", "ipv4"} {
		setting := "net." + family + ".neigh.default.gc_thresh3"
		if have := sandbox.Sysctl(setting); have >= 0 && have < 3*nodes {
			return exit.Hostf("%d ip nodes need more than this host's %d neighbour entries; raise that with `sysctl -w %s=%d`", nodes, have, setting, 16*nodes)
		}
	}
	return nil
}

// Open makes lowpan0 with its addresses and routes.
func (d *Device) Open(sb attach.Sandbox) error {
	far := 1000 + d.port.Index + d.port.Life*len(d.port.Peers)
	if err := d.makePair(sb, far); err != nil {
		return fmt.Errorf("make %s: %w", name, err)
	}
	if d.port.Options.Forward {
		if err := sb.Sysctl("net/ipv6/conf/all/forwarding", "1", "net/ipv4/ip_forward", "1"); err != nil {
			return fmt.Errorf("turn forwarding on: %w; in a container, give --security-opt unmask=/proc/* (podman) or systempaths=unconfined (Docker)", err)
		}
	}
	var err error
	if d.fd, err = sb.OuterSocket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK, 0); err != nil {
		return err
	}
	return os.NewSyscallError("listen to "+name, errors.Join(
		unix.SetsockoptInt(d.fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		unix.SetsockoptInt(d.fd, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1), // which the kernel starts late
		unix.Bind(d.fd, &unix.SockaddrLinklayer{Ifindex: far, Protocol: binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})})))
}

func (d *Device) makePair(sb attach.Sandbox, far int) error {
	namespace, err := sb.OuterNamespace()
	if err != nil {
		return err
	}
	defer unix.Close(namespace)
	inner, outer := rtnl.Open(sb.Socket), rtnl.Open(sb.OuterSocket)
	inner.AddVeth(rtnl.Veth{Name: name, Index: index, MTU: mtu, MAC: d.own[:], FarIndex: far, Namespace: namespace})
	inner.NoAutomaticAddress(index)
	offload := finishChecksums(inner.FD())
	outer.NoAutomaticAddress(far)
	outer.Up(far, 0)
	inner.Up(index, 0)
	inner.AddAddresses(index, prefixesOf(d.port.Peer))
	for _, r := range d.routes {
		inner.AddRoute(index, r.to, r.via)
	}
	for _, err := range []error{inner.Close(), outer.Close(), offload} {
		if err != nil {
			return err
		}
	}
	return nil
}

// finishChecksums turns off the offloads with which a veth hands over packets uncut and without checksums.
func finishChecksums(fd int) error {
	value := &struct{ command, on uint32 }{command: unix.ETHTOOL_STXCSUM}
	request := struct {
		name [unix.IFNAMSIZ]byte
		data unsafe.Pointer
		_    [16]byte
	}{data: unsafe.Pointer(value)}
	copy(request.name[:], name)
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	if runtime.KeepAlive(value); errno != 0 {
		return os.NewSyscallError("turn off checksum offload", errno)
	}
	return nil
}

// Endpoint returns the interface's name.
func (*Device) Endpoint() string { return name }

// Start joins the interface to the radio.
func (d *Device) Start() {
	if err := errors.Join(d.start(), d.port.Loop.Watch(d.fd, d.read)); err != nil {
		d.port.Fail(err)
	}
}

// read takes one packet. The loop calls it again if there are more.
func (d *Device) read() {
	if n, _ := unix.Read(d.fd, d.buffer); n > 0 {
		d.fromKernel(d.buffer[:n])
	}
}

func (d *Device) write(ethernet []byte) {
	if _, err := unix.Write(d.fd, ethernet); err != nil {
		d.port.Count("undeliverable") // the program has taken the interface down, or the packet exceeds its MTU
	}
}

// Close lets go of the interface, which goes with the node's namespace.
func (d *Device) Close() {
	if d.stop(); d.fd >= 0 {
		d.port.Loop.Unwatch(d.fd)
		attach.CloseSlowly(d.fd)
		d.fd = -1
	}
}
