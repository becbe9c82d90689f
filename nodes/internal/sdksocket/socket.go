// Package sdksocket is the sdk attachment: it serves an SDK session on a Unix socket.
package sdksocket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/sdkhost"
)

const (
	defaultPatience = 10 * time.Second
	// finishPatience is how long a real-time node may be silent once it has been told of the end.
	finishPatience = 2 * time.Second
	// glance is how often a blocked read looks for Ctrl-C and for the program's end.
	glance = 50 * time.Millisecond
)

// Socket is the attachment, and the connection of its session.
type Socket struct {
	port         *attach.Port
	path         string
	listener, fd int
	session      *sdkhost.Session

	blocking    bool
	patience    time.Duration
	interrupted func() bool
}

// New returns the attachment of a node.
func New(port *attach.Port) (attach.Attachment, error) {
	return &Socket{port: port, listener: -1, fd: -1, blocking: port.Loop.Virtual(),
		patience: cmp.Or(port.Options.Patience, defaultPatience), interrupted: port.Loop.Stopping}, nil
}

// Open makes the socket.
func (s *Socket) Open(sb attach.Sandbox) (err error) {
	s.listener, s.path, err = sb.Listen("sdk", unix.SOCK_STREAM)
	return err
}

// Endpoint returns the socket's path.
func (s *Socket) Endpoint() string { return s.path }

// Start waits for the client. In virtual time, the clock waits too.
func (s *Socket) Start() {
	if s.blocking {
		s.serve()
		return
	}
	s.watch(s.listener, func() {
		if s.accept() {
			s.serve()
			s.watch(s.fd, func() { s.session.Readable() })
		}
	})
}

func (s *Socket) watch(fd int, readable func()) {
	if err := s.port.Loop.Watch(fd, readable); err != nil {
		s.port.Fail(err)
	}
}

func (s *Socket) serve() {
	p := s.port
	s.session = sdkhost.Start(sdkhost.Config{
		Engine: p.Loop.Engine(), Radio: p.Radio, Vehicle: p.Vehicle, Virtual: p.Loop.Virtual(), Seed: p.Seed, Duration: p.Duration,
		DriftPPM: p.Options.DriftPPM, Index: p.Index, Peers: p.Peers, Metric: p.Metric, Count: p.Count, Fail: p.Fail,
	}, conn{s})
}

func (s *Socket) accept() bool {
	fd, _, err := unix.Accept4(s.listener, unix.SOCK_CLOEXEC)
	if err != nil {
		return false
	}
	s.fd = fd
	s.release(&s.listener) // it takes one client
	timeout := unix.NsecToTimeval(int64(glance))
	_ = unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &timeout) // cannot fail for a new socket
	return true
}

func (s *Socket) release(fd *int) {
	if *fd >= 0 {
		s.port.Loop.Unwatch(*fd)
		_ = unix.Close(*fd)
		*fd = -1
	}
}

// Silent says why a program may not have connected.
func (s *Socket) Silent() string {
	if s.session != nil && s.session.Greeted() {
		return ""
	}
	return "it never spoke the SDK's protocol; build it with nodes/sdk or emud.h, or give it another radio.attach"
}

// Finish tells the program of the end, and takes its last metrics.
func (s *Socket) Finish(ctx context.Context) {
	if s.session == nil {
		return
	}
	if !s.blocking || ctx.Err() != nil {
		s.patience = finishPatience
	}
	s.blocking, s.interrupted = true, func() bool { return false }
	if s.fd >= 0 {
		s.session.Finish()
	}
}

// Close ends the session.
func (s *Socket) Close() {
	if s.session != nil {
		s.session.Close()
	}
	s.release(&s.listener)
	s.release(&s.fd)
}

type conn struct{ *Socket }

func (c conn) Read(b []byte) (int, error) {
	flags := unix.MSG_DONTWAIT
	if c.blocking {
		flags = 0
	}
	for waited := time.Duration(0); ; {
		if c.fd < 0 {
			ready := []unix.PollFd{{Fd: int32(c.listener), Events: unix.POLLIN}}
			if _, err := unix.Poll(ready, int(glance.Milliseconds())); errors.Is(err, unix.EINTR) || c.accept() {
				continue
			}
		} else if n, err := receive(c.fd, b, flags); n > 0 {
			return n, nil
		} else if errors.Is(err, unix.EINTR) {
			continue
		} else if !errors.Is(err, unix.EAGAIN) {
			return 0, io.EOF
		} else if !c.blocking {
			return 0, nil
		}
		select {
		case <-c.port.Exited:
			if c.fd >= 0 || !c.accept() { // a brief program may have come and gone
				return 0, io.EOF
			}
		default:
		}
		if waited += glance; c.interrupted() {
			return 0, sdkhost.ErrInterrupted
		} else if waited >= c.patience {
			return 0, c.hung()
		}
	}
}

func receive(fd int, b []byte, flags int) (int, error) {
	if flags == 0 {
		return unix.Read(fd, b) // which, unlike Recvfrom, allocates nothing
	}
	n, _, err := unix.Recvfrom(fd, b, flags)
	return n, err
}

func (c conn) hung() error {
	if c.fd < 0 {
		return fmt.Errorf("its program has not connected to $EMUD_ATTACH after %v; in virtual time it must use the SDK", c.patience)
	}
	return fmt.Errorf("its program has hung: for %v it has not waited for an event, at %v of the run; if it only computes, raise hang_limit",
		c.patience, c.port.Loop.Engine().Now().Elapsed())
}

func (c conn) Write(b []byte) (int, error) {
	n, err := unix.SendmsgN(c.fd, b, nil, nil, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
	switch {
	case errors.Is(err, unix.EAGAIN) || err == nil && n < len(b):
		return n, errors.New("its program does not read the answers to its requests")
	case err != nil: // it has hung up, and what it said before is still to be read
		return len(b), nil
	}
	c.port.Loop.Handed()
	return n, nil
}

func (c conn) Close() error {
	c.release(&c.listener)
	c.release(&c.fd)
	return nil
}
