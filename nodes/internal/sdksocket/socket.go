// Package sdksocket is the sdk attachment: it serves an SDK session on a Unix socket.
package sdksocket

import (
	"cmp"
	"context"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/sdkhost"
	"github.com/emud-testbed/emud/vradio"
)

// In real time a node that sends more than burstMessages within burstSpan is not read for the rest of that span.
const (
	burstMessages = 1000
	burstSpan     = 10 * time.Millisecond
)

// Socket is the attachment.
type Socket struct {
	conn
	path    string
	session *sdkhost.Session

	burstStart vradio.Time
	burst      int
}

// New returns the attachment of a node.
func New(port *attach.Port) (attach.Attachment, error) {
	return &Socket{conn: conn{port: port, listener: -1, fd: -1, blocking: port.Loop.Mode().WaitsForNodes(),
		limit: cmp.Or(port.Options.HangLimit, clock.DefaultHangLimit)}}, nil
}

// Open makes the socket.
func (s *Socket) Open(sb attach.Sandbox) (err error) {
	s.listener, s.path, err = sb.Listen("sdk", unix.SOCK_STREAM)
	return err
}

// Endpoint returns the socket's path.
func (s *Socket) Endpoint() string { return s.path }

// Start waits for the client. In virtual time the clock waits too, unless the node has no program.
func (s *Socket) Start() {
	if s.blocking {
		if s.port.Exited != nil {
			s.restartHangTimer()
			s.serve()
		}
		return
	}
	s.watch(s.listener, func() {
		if s.accept() {
			s.serve()
			s.watch(s.fd, s.readable)
		}
	})
}

func (s *Socket) watch(fd int, readable func()) {
	if fd < 0 {
		return
	}
	if err := s.port.Loop.Watch(fd, readable); err != nil {
		s.port.Fail(err)
	}
}

func (s *Socket) serve() {
	p := s.port
	s.session = sdkhost.Start(sdkhost.Config{
		Engine: p.Loop.Engine(), Radio: p.Radio, Planned: p.Settings, Vehicle: p.Vehicle, Virtual: p.Loop.Mode().WaitsForNodes(), Seed: p.Seed, Duration: p.Duration,
		DriftPPM: p.Options.DriftPPM, Index: p.Index, Peers: p.Peers, Metric: p.Metric, Count: p.Count, Fail: p.Fail, EndTurn: s.endTurn,
	}, &s.conn)
}

func (s *Socket) endTurn() {
	switch node := s.port.Virtual; {
	case node == nil:
	case s.fd < 0:
		node.Disconnected()
	default:
		node.EndTurn()
	}
}

func (s *Socket) readable() {
	engine := s.port.Loop.Engine()
	if now := engine.Now(); now.Sub(s.burstStart) >= burstSpan {
		s.burstStart, s.burst = now, 0
	}
	s.burst += max(1, s.session.Readable())
	if s.burst > burstMessages && s.fd >= 0 {
		s.port.Count("sdk-throttled")
		s.port.Loop.Unwatch(s.fd)
		engine.At(s.burstStart.Add(burstSpan), func() { s.watch(s.fd, s.readable) })
	}
}

// Silent returns the likely cause if the program has not connected.
func (s *Socket) Silent() string {
	if s.session != nil && s.session.Greeted() {
		return ""
	}
	return "it never used the SDK protocol; build it with nodes/sdk or emud.h, or give it another radio.attach"
}

// Usage returns the powers and channels that the program has used.
func (s *Socket) Usage() attach.Usage {
	if s.session == nil {
		return attach.Usage{}
	}
	return s.session.Usage()
}

// Announce notifies the program that the run has ended.
func (s *Socket) Announce() {
	if s.finishing {
		return
	}
	s.finishing = true
	if s.session == nil && s.accept() { // the program connected just before the end
		s.serve()
	}
	if s.session == nil {
		return
	}
	if s.session.Announce() || !s.blocking {
		s.restartHangTimer()
	}
	s.block()
}

// Finish collects the program's last metrics.
func (s *Socket) Finish(ctx context.Context) {
	s.Announce()
	if s.session != nil {
		s.cancelled = ctx.Done()
		s.session.Finish()
	}
}

// Close ends the session.
func (s *Socket) Close() {
	if s.session != nil {
		s.session.Close()
	}
	_ = s.conn.Close()
}
