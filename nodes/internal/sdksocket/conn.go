package sdksocket

import (
	"errors"
	"fmt"
	"io"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/sdkhost"
	"github.com/emud-testbed/emud/vradio"
)

const (
	// grace is how long programs have to finish after Ctrl-C.
	grace = time.Second
	// pollInterval is how often a blocked read checks for Ctrl-C and for the program's exit.
	pollInterval = 20 * time.Millisecond
)

// conn is the connection of a session. It exists before the client has connected. Its reads block in virtual time and
// at the end of any run, and blocking reads enforce the hang limit.
type conn struct {
	port         *attach.Port
	listener, fd int

	blocking, finishing bool
	cancelled           <-chan struct{} // while finishing

	limit   time.Duration
	instant vradio.Time   // the engine time at which the node was last woken
	woken   time.Time     // the real time at which it was last woken
	waited  time.Duration // how long the run has waited for it since
}

// restartHangTimer restarts the measurement for the hang limit.
func (c *conn) restartHangTimer() {
	c.instant, c.woken, c.waited = c.port.Loop.Engine().Now(), time.Now(), 0
}

func (c *conn) accept() bool {
	fd, _, err := unix.Accept4(c.listener, unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK)
	if err != nil {
		return false
	}
	c.closeFD(&c.listener) // only one client is accepted
	c.fd = fd
	if c.blocking {
		c.block()
	}
	return true
}

func (c *conn) block() {
	c.blocking = true
	if c.fd >= 0 {
		timeout := unix.NsecToTimeval(int64(pollInterval))
		// Neither can fail for an open socket.
		_ = unix.SetsockoptTimeval(c.fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &timeout)
		_ = unix.SetNonblock(c.fd, false)
	}
}

func (c *conn) Read(b []byte) (int, error) {
	if !c.blocking {
		return c.receive(b)
	}
	for {
		if !c.finishing && c.port.Loop.Stopping() {
			return 0, sdkhost.ErrInterrupted
		}
		exited, began := isClosed(c.port.Exited), time.Now()
		n, err := c.receive(b)
		// A wait far longer than its timeout means that the daemon itself was stopped, as by Ctrl-Z. That does not
		// count against the node.
		c.waited += min(time.Since(began), 5*pollInterval)
		if n == 0 && c.port.Virtual != nil {
			c.port.Virtual.EndTurn() // it may be blocked on its output
		}
		switch {
		case err != nil:
			return 0, err
		case c.waited > c.limit:
			return 0, c.hangError()
		case n > 0:
			if c.finishing { // it may have been waiting for the daemon, while another node hung
				c.woken = time.Now()
			}
			return n, nil
		case exited && time.Since(began) >= pollInterval: // a child of the program may hold the socket
			return 0, io.EOF
		case !c.finishing:
		case isClosed(c.cancelled) && time.Since(c.woken) > grace:
			c.port.Log.Warn("its program was not waiting for an event when the run was interrupted")
			return 0, sdkhost.ErrInterrupted
		case c.port.Loop.Stopping() && time.Since(c.woken) > c.limit: // the nodes' limits ran in parallel, so do not wait again after one has hung
			return 0, c.hangError()
		}
	}
}

// receive makes one attempt, and returns 0 if nothing came.
func (c *conn) receive(b []byte) (int, error) {
	if c.fd < 0 {
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(c.listener), Events: unix.POLLIN}}, int(pollInterval.Milliseconds()))
		if !c.accept() {
			return 0, nil
		}
	}
	switch n, err := unix.Read(c.fd, b); {
	case n > 0:
		return n, nil
	case errors.Is(err, unix.EAGAIN), errors.Is(err, unix.EINTR):
		return 0, nil
	}
	return 0, io.EOF
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func (c *conn) hangError() error {
	switch {
	case c.fd < 0:
		return fmt.Errorf("its program has not connected to $EMUD_ATTACH after %v; in virtual time it must use the SDK", c.limit)
	case c.finishing && c.instant == c.port.Loop.Engine().Now() && !c.port.Loop.Stopping():
		return fmt.Errorf("its program has hung at the end of the run: after %v it has not returned; if it only computes, raise hang_limit", c.limit)
	}
	return fmt.Errorf("its program has hung at %v: for %v it has not let time move; if it only computes, raise hang_limit",
		c.instant.Elapsed(), c.limit)
}

func (c *conn) Write(b []byte) (int, error) {
	n, err := unix.SendmsgN(c.fd, b, nil, nil, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
	switch {
	case errors.Is(err, unix.EAGAIN) || err == nil && n < len(b):
		return n, errors.New("its program does not read the answers to its messages")
	case err != nil: // the program has disconnected, but its earlier messages must still be read
		return len(b), nil
	case !c.blocking:
		c.port.Loop.Handed()
	case c.instant != c.port.Loop.Engine().Now():
		c.restartHangTimer()
	}
	return n, nil
}

func (c *conn) Close() error {
	c.closeFD(&c.listener)
	c.closeFD(&c.fd)
	return nil
}

func (c *conn) closeFD(fd *int) {
	if *fd >= 0 {
		c.port.Loop.Unwatch(*fd)
		_ = unix.Close(*fd)
		*fd = -1
	}
}
