// Package sdkhost is the daemon's side of the SDK. It converts one client's messages to radio operations, and the
// radio's results to events. It uses no sockets and does not read the real clock.
package sdkhost

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/sdkwire"
	"github.com/emud-testbed/emud/vradio"
)

// A node that sends more than floodMessages within floodSpan of virtual time is disconnected, because it would almost
// stop the run.
const (
	floodMessages = 100_000
	floodSpan     = 100 * time.Millisecond
)

// ErrInterrupted is returned by a connection's Read to end a node's turn without ending its session.
var ErrInterrupted = errors.New("interrupted")

// Config is what a session works with.
type Config struct {
	Engine   *vradio.Engine
	Radio    *vradio.Radio
	Vehicle  *mobility.Steered
	Planned  vradio.Settings // the scenario's
	Virtual  bool
	Seed     uint64        // the run's
	Duration time.Duration // 0 for a run without a set end
	DriftPPM float64
	Index    int
	Peers    []attach.Peer

	// EndTurn, if not nil, is called in virtual time after each turn of the node.
	EndTurn func()

	Metric func(name string, value float64)
	Count  func(what string) // refused messages and lost events
	Fail   func(error)       // called when the node has been disconnected for an error
}

// Session serves one client. Call its methods only on the engine goroutine.
//
// In virtual time a node runs only between an event and its next wait. The event is written when it happens, but the
// node's response is read in a later engine event of the same instant, called its turn. So the nodes of one instant
// compute in parallel, and their commands still take effect in a fixed order.
type Session struct {
	Config
	conn  io.ReadWriteCloser
	clock drift

	in       sdkwire.Stream
	out      []byte
	command  sdkwire.Command
	reply    sdkwire.Reply
	turn     *vradio.Timer
	writeErr error // the error of a write, which the next turn handles

	greeted, ended, closed bool

	floodStart vradio.Time
	floodCount int
	metrics    map[string]bool

	mailbox
	operations
	usage
}

// Start takes control of the radio and serves a client. In virtual time, conn's Read must block until the node sends
// something. In real time it returns 0 bytes instead, and the caller must call Readable when there is input. conn's
// Write must never block.
func Start(c Config, conn io.ReadWriteCloser) *Session {
	s := &Session{Config: c, conn: conn, clock: drift(c.DriftPPM / 1e6), metrics: map[string]bool{}}
	s.plannedDBm, s.plannedHz = c.Planned.PowerDBm, c.Planned.Hz()
	s.live = map[uint32]*operation{}
	s.turn = c.Engine.NewTimer(func() {
		s.serve()
		if c.EndTurn != nil {
			c.EndTurn()
		}
	})
	c.Radio.SetHandler(vradio.Handler{Receive: s.received})
	c.Radio.SetMode(vradio.Listen)
	if c.Virtual {
		s.turn.After(0)
	}
	return s
}

// Greeted reports whether a client has sent HELLO.
func (s *Session) Greeted() bool { return s.greeted }

// Readable reads once and handles the complete messages. It returns how many there were.
func (s *Session) Readable() (messages int) {
	if s.closed || !s.fill() {
		return 0
	}
	for m, ok := s.in.Next(); ok; m, ok = s.in.Next() {
		s.handle(m)
		messages++
	}
	s.flush()
	return messages
}

// Announce notifies the node that the run is over, and reports whether that woke it. If not, its next wait returns
// the End event.
func (s *Session) Announce() (woken bool) {
	s.ended, s.floodCount, woken = true, 0, s.waiting
	if woken {
		s.answer(&sdkwire.Event{Kind: sdkwire.End, ID: sdkwire.Unasked, Time: s.now()}, nil)
		s.flush()
	}
	return woken
}

// Finish handles the node's last messages, after Announce, until it disconnects. conn's Read must block.
func (s *Session) Finish() { s.serve() }

// Close ends the session of a node that is being stopped, and cancels all its radio's pending operations.
func (s *Session) Close() {
	if !s.closed {
		s.hangUp(io.EOF)
	}
	s.Radio.Cancel()
}

// serve blocks the engine and handles the node's messages until the node waits.
func (s *Session) serve() {
	for !s.closed && (!s.waiting || s.writeErr != nil) {
		if s.writeErr != nil {
			s.hangUp(s.writeErr)
			return
		}
		switch m, ok := s.in.Next(); {
		case ok && s.flooding():
			s.hangUp(s.floodError())
		case ok:
			s.handle(m)
		case len(s.out) > 0:
			s.flush()
		case !s.fill():
			return
		}
	}
	s.flush()
}

func (s *Session) fill() bool {
	err := s.in.Fill(s.conn)
	if err != nil && !errors.Is(err, ErrInterrupted) {
		s.hangUp(err)
	}
	return err == nil
}

func (s *Session) flush() {
	if len(s.out) > 0 && !s.closed && s.writeErr == nil {
		_, s.writeErr = s.conn.Write(s.out)
		if s.writeErr != nil {
			s.turn.After(0)
		}
	}
	s.out = s.out[:0]
}

func (s *Session) flooding() bool {
	if now := s.Engine.Now(); now.Sub(s.floodStart) >= floodSpan {
		s.floodStart, s.floodCount = now, 0
	}
	s.floodCount++
	return s.floodCount > floodMessages
}

func (s *Session) floodError() error {
	if s.ended {
		return errors.New("kept sending commands after the end of the run: return when the End event comes")
	}
	return fmt.Errorf("sent over %d messages within %v of virtual time, at %v: wait for an event, or for a timer in the future",
		floodMessages, floodSpan, s.Engine.Now().Elapsed())
}

// hangUp ends the session. Any reason except io.EOF is an error of the node. After io.EOF the radio still sends its
// queued frames, so that a program can send and exit, and is then switched off.
func (s *Session) hangUp(reason error) {
	s.closed = true
	s.turn.Stop()
	_ = s.conn.Close()
	s.Radio.SetHandler(vradio.Handler{})
	s.cancelAllButSends()
	if !errors.Is(reason, io.EOF) {
		s.Radio.Cancel()
		s.Fail(reason)
	}
}

func (s *Session) now() time.Duration { return s.clock.local(s.Engine.Now()) }

// send queues s.reply as the answer to a request.
func (s *Session) send(request sdkwire.Type, data []byte) {
	s.reply.Type, s.reply.Now, s.reply.Data = request+sdkwire.Answer, s.now(), data
	s.out = s.reply.Append(s.out)
}

func (s *Session) handle(m sdkwire.Message) {
	err := s.command.Decode(m)
	if err == nil {
		err = s.execute(&s.command)
	}
	if err == nil {
		return
	}
	s.Count("sdk-refused")
	s.reply.Type, s.reply.About = sdkwire.Error, m.Type
	s.reply.Data = fmt.Appendf(nil, "%v refused: %.1000v", m.Type, err)
	s.out = s.reply.Append(s.out)
	s.refused = s.refused || !m.Type.IsRequest()
}

func (s *Session) execute(c *sdkwire.Command) error {
	switch {
	case c.Type == sdkwire.Hello:
		return s.handleHello(c)
	case !s.greeted:
		return errors.New("the first message must be HELLO")
	case c.Type == sdkwire.Wait:
		s.noteWait()
		return s.wait(c.ID)
	case c.Type.IsRequest():
		return s.query(c)
	case c.Type == sdkwire.Metric:
		return s.metric(string(c.Data), c.Value)
	case s.ended:
		return nil
	case c.Type >= sdkwire.Timer && c.Type <= sdkwire.Sample:
		return s.begin(c)
	}
	return s.set(c)
}
