package contiki

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
)

const (
	// serialPollPeriod is the engine time between two checks of the server's sockets. The loop checks them by the real
	// clock, and unpaced virtual time could pass hours between two of those checks.
	serialPollPeriod = 20 * time.Millisecond
	// maxWaitingBytes is the amount of input at which the server stops reading, so that TCP slows the client down.
	maxWaitingBytes = 16 << 10
)

// serialServer makes a mote's serial port a TCP server, like Cooja's "Serial Socket (SERVER)". It has one client at a
// time, and a new one replaces the previous one.
type serialServer struct {
	mote             *Mote
	listener, client int // -1 for none
	reading          bool
	timer            *vradio.Timer
	usesSLIP         bool   // the client has sent a SLIP delimiter
	partial          []byte // the start of a line or a packet
	unsent           []byte
}

// listen makes the server's socket. Without namespaces, only the host itself can connect to it.
func listen(m *Mote, sb attach.Sandbox) (*serialServer, error) {
	const kind = unix.SOCK_STREAM | unix.SOCK_NONBLOCK
	port := m.config.SerialPort
	var address unix.Sockaddr = &unix.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}
	fd, err := -1, error(unix.EAFNOSUPPORT)
	if sb.Isolated() {
		address = &unix.SockaddrInet4{Port: port}
		if fd, err = sb.Socket(unix.AF_INET6, kind, 0); err == nil {
			address = &unix.SockaddrInet6{Port: port} // in a new network namespace, this accepts IPv4 too
		}
	}
	if err != nil {
		if fd, err = sb.Socket(unix.AF_INET, kind, 0); err != nil {
			return nil, fmt.Errorf("make the socket of its serial port: %w", err)
		}
	}
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1) // it only matters for a quick restart
	if err = unix.Bind(fd, address); err == nil {
		err = unix.Listen(fd, 4)
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("listen on TCP port %d for its serial port: %w; choose another serial_port", port, err)
	}
	return &serialServer{mote: m, listener: fd, client: -1}, nil
}

func (s *serialServer) start() {
	s.timer = s.mote.network.engine.NewTimer(s.poll)
	s.timer.After(serialPollPeriod)
	s.watch(s.listener, s.accept)
}

func (s *serialServer) watch(fd int, readable func()) {
	if err := s.mote.port.Loop.Watch(fd, readable); err != nil {
		s.mote.port.Fail(err)
	}
}

func (s *serialServer) poll() {
	s.timer.After(serialPollPeriod)
	if s.client < 0 {
		s.accept()
		return
	}
	s.write(nil)
	s.resumeReading()
}

func (s *serialServer) accept() {
	fd, _, err := unix.Accept4(s.listener, unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK)
	if err != nil {
		return
	}
	s.hangUp()
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1) // it only lowers the delay
	s.client = fd
	if virtual := s.mote.port.Virtual; virtual != nil {
		virtual.HoldPace(true)
		virtual.Unrepeatable("a client used its mote's serial port, by the real clock")
	}
	s.resumeReading()
}

func (s *serialServer) resumeReading() {
	if s.client >= 0 && !s.reading && s.mote.inputBytes < maxWaitingBytes {
		s.reading = true
		s.watch(s.client, s.read)
	}
}

func (s *serialServer) read() {
	var buffer [4096]byte
	size, err := unix.Read(s.client, buffer[:])
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
		return
	}
	if size <= 0 {
		s.hangUp()
		return
	}
	_ = unix.SetsockoptInt(s.client, unix.IPPROTO_TCP, unix.TCP_QUICKACK, 1) // it only lowers the delay
	s.split(buffer[:size])
	if s.mote.inputBytes >= maxWaitingBytes {
		s.reading = false
		s.mote.port.Loop.Unwatch(s.client)
	}
}

// split gives the mote the client's bytes, one SLIP packet or one line at a time.
func (s *serialServer) split(data []byte) {
	m := s.mote
	s.usesSLIP = s.usesSLIP || m.output.usesSLIP || bytes.IndexByte(data, slipEnd) >= 0
	for _, b := range data {
		s.partial = append(s.partial, b)
		switch full := len(s.partial) >= maxWaitingBytes; {
		case s.usesSLIP && (full || b == slipEnd && len(s.partial) > 1):
			m.inputPiece(s.partial)
		case !s.usesSLIP && (full || b == '\n'):
			m.inputLine(s.partial)
		default:
			continue
		}
		s.partial = s.partial[:0]
	}
}

// write sends a mote's output to the client. It is dropped if there is none, as on a serial line.
func (s *serialServer) write(data []byte) {
	if s.client < 0 && len(data) > 0 {
		s.accept()
	}
	if s.client < 0 {
		return
	}
	if len(s.unsent)+len(data) > maxInputBytes {
		s.mote.port.Count("overflow")
	} else {
		s.unsent = append(s.unsent, data...)
	}
	if len(s.unsent) == 0 {
		return
	}
	size, err := unix.SendmsgN(s.client, s.unsent, nil, nil, unix.MSG_NOSIGNAL)
	if err == nil {
		s.unsent = s.unsent[:copy(s.unsent, s.unsent[size:])]
		s.mote.port.Wake()
	} else if !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR) {
		s.hangUp()
	}
}

func (s *serialServer) hangUp() {
	if s.client < 0 {
		return
	}
	s.mote.port.Loop.Unwatch(s.client)
	_ = unix.Close(s.client)
	s.client, s.reading, s.usesSLIP, s.partial, s.unsent = -1, false, false, nil, nil
	if virtual := s.mote.port.Virtual; virtual != nil {
		virtual.HoldPace(false)
	}
}

func (s *serialServer) close() {
	s.hangUp()
	if s.timer != nil {
		s.timer.Stop()
	}
	s.mote.port.Loop.Unwatch(s.listener)
	_ = unix.Close(s.listener)
}
