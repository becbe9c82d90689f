// Package standin imitates the programs of RIOT and OpenThread for tests, as their attachments see them. It shares no
// code with the attachments.
package standin

import (
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/vradio/frame"
)

const pan = 1

// Main runs the stand-in for the attachment that the first argument names. It connects to $EMUD_ATTACH. The names riot
// and thread are for the stand-ins of zep and openthread that have a console.
func Main(args []string) error {
	if len(args) == 0 {
		return errors.New("want zep, openthread, rfsim, riot or thread")
	}
	switch args[0] {
	case "riot":
		return runRIOT(args[1:])
	case "thread":
		return runThread()
	}
	flags := flag.NewFlagSet(args[0], flag.ContinueOnError)
	id := flags.Uint("id", 1, "its short address")
	seed := flags.Uint64("seed", 1, "the seed of rfsim, which is otherwise controlled through its console")
	channel := flags.Uint("channel", 15, "its channel")
	to := flags.Uint("to", frame.Broadcast, "the short address to send to")
	period := flags.Duration("every", time.Hour, "the time from one frame to the next")
	if err := flags.Parse(args[1:]); err != nil {
		return err
	}
	n := node{short: uint16(*id), to: uint16(*to), channel: byte(*channel), period: *period}
	endpoint := os.Getenv("EMUD_ATTACH")
	switch args[0] {
	case "zep":
		return n.zep(endpoint)
	case "openthread":
		return n.openThread()
	case "rfsim":
		conn, err := net.Dial("unix", endpoint)
		if err == nil {
			RFSim(conn, n.short, *seed)
		}
		return err
	}
	return fmt.Errorf("there is no stand-in for %q", args[0])
}

// node is a stack that uses the real clock. It sends a frame at once and then at intervals, acknowledges in software,
// and prints what it receives.
type node struct {
	short, to uint16
	channel   byte
	period    time.Duration
}

// run runs the stack. write sends a PSDU, and read waits for one.
func (n node) run(write func(psdu []byte), read func() (psdu []byte, err error)) error {
	send := func(f frame.Frame) { write(frame.AppendFCS(f.Append(nil))) }
	go func() {
		for seq := uint8(0); ; seq++ {
			send(frame.NewData(pan, frame.Short(n.short), frame.Short(n.to), seq, make([]byte, 60)))
			time.Sleep(n.period)
		}
	}()
	for {
		psdu, err := read()
		if err != nil {
			return err
		}
		if !frame.CheckFCS(psdu) {
			continue
		}
		switch f, err := frame.Parse(psdu[:len(psdu)-2]); {
		case err != nil:
			return err
		case f.Type == frame.Ack:
			fmt.Println("acked")
		case f.Dst == frame.Short(n.short):
			send(frame.Frame{Type: frame.Ack, Seq: f.Seq})
			fmt.Println("from", f.Src)
		}
	}
}

// zep uses ZEP version 2 on a connected socket.
func (n node) zep(hub string) error {
	conn, err := net.Dial("udp", hub)
	if err != nil {
		return err
	}
	b := make([]byte, 256)
	return n.run(func(psdu []byte) {
		header := [32]byte{'E', 'X', 2, 1, n.channel, 7: 1, 8: 255, 31: byte(len(psdu))}
		_, _ = conn.Write(append(header[:], psdu...))
	}, func() ([]byte, error) {
		size, err := conn.Read(b)
		if err != nil || size < 32 || string(b[:4]) != "EX\x02\x01" || b[4] != n.channel || int(b[31]) != size-32 {
			return nil, err
		}
		return b[32:size], nil
	})
}

// openThread multicasts on its namespace's loopback, as the simulation platform's node 1 does.
func (n node) openThread() error {
	write, read, err := joinSimulation()
	if err != nil {
		return err
	}
	return n.run(func(psdu []byte) { write(n.channel, psdu) }, func() ([]byte, error) {
		channel, psdu, err := read()
		if channel != n.channel {
			return nil, err
		}
		return psdu, err
	})
}

// joinSimulation returns the functions that send and receive a PSDU. The channel of the node's own datagrams is 0.
func joinSimulation() (write func(channel byte, psdu []byte), read func() (byte, []byte, error), err error) {
	group := &net.UDPAddr{IP: net.IPv4(224, 0, 0, 116), Port: 9000}
	self := &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: group.Port + 1}
	in, err := listenToGroup(group)
	if err != nil {
		return nil, nil, err
	}
	out, err := net.ListenUDP("udp4", self) // its address chooses the interface
	if err != nil {
		return nil, nil, err
	}
	write = func(channel byte, psdu []byte) { _, _ = out.WriteToUDP(append([]byte{channel}, psdu...), group) }
	read = func() (byte, []byte, error) {
		b := make([]byte, 256)
		size, from, err := in.ReadFrom(b)
		if err != nil || size == 0 || from.String() == self.String() {
			return 0, nil, err
		}
		return b[0], b[1:size], nil
	}
	return write, read, nil
}

// listenToGroup binds the group's own address. The net package would bind the wildcard address, which conflicts with
// the medium's sending socket.
func listenToGroup(group *net.UDPAddr) (net.PacketConn, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "group")
	defer file.Close()
	address := [4]byte(group.IP.To4())
	if err := errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptIPMreq(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, &unix.IPMreq{Multiaddr: address, Interface: [4]byte{127, 0, 0, 1}}),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: address, Port: group.Port}),
	); err != nil {
		return nil, err
	}
	return net.FilePacketConn(file)
}
