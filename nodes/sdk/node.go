// Package sdk gives a node program the whole of its emulated radio, in real or in virtual time.
//
// A program gives commands, then waits for the next event:
//
//	err := sdk.Run(func(n *sdk.Node) error {
//		tick := n.After(time.Second)
//		for ev := range n.Events() {
//			switch {
//			case ev.ID == tick:
//				n.Send(sdk.Tx{Frame: beacon})
//				tick = n.At(ev.Time + time.Second)
//			case ev.Kind == sdk.Received:
//				heard++
//			}
//		}
//		n.Metric("heard", heard) // the run is over
//		return nil
//	})
//
// Every time is a reading of the node's own clock, which starts at zero with the run and may drift. For a run to
// repeat, a program takes its time from Now and its chance from Rand, and does not range over a map to decide
// what to do first.
//
// Commands wait in a buffer until the program next waits or asks. A command that makes no sense, such as one for
// a channel that the chip lacks, ends the events, and Run returns the reason. What can happen to a sound program,
// such as a busy channel or a missed time, is an event's Status.
package sdk

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/sdkwire"
)

// Node is a program's handle on its radio, clock and vehicle. It belongs to one goroutine.
type Node struct {
	conn  io.ReadWriter
	out   []byte
	in    sdkwire.Stream
	reply sdkwire.Reply
	err   error // the first failure, after which nothing is sent
	ended bool

	lastID  ID
	now     time.Duration
	self    Peer
	welcome sdkwire.Welcome
	random  *rand.Rand
}

// Run connects to the daemon at $EMUD_ATTACH and runs a program. When the program returns, the radio sends the
// frames that it has been given and goes off. The error is the program's, joined with any that ended its events.
func Run(program func(*Node) error) error {
	conn, err := dial()
	if err != nil {
		return err
	}
	defer conn.close()
	return RunOn(conn, program)
}

// RunOn is Run over a connection that is open already.
func RunOn(conn io.ReadWriter, program func(*Node) error) error {
	n := &Node{conn: conn}
	if err := n.ask(&sdkwire.Command{Type: sdkwire.Hello, Magic: sdkwire.Magic, Version: sdkwire.Version}); err != nil {
		return err
	}
	n.self, n.welcome = peerOf(&n.reply), n.reply.Welcome
	n.random = rand.New(rand.NewPCG(n.welcome.Seed, 0))
	err := program(n)
	n.Flush()
	if errors.Is(err, n.err) {
		return err
	}
	return errors.Join(err, n.err)
}

// Now returns the node's clock at the latest event or answer. It stands still while the program computes.
func (n *Node) Now() time.Duration { return n.now }

// Duration returns what the node's clock will read at the end of the run, or 0 if the run has no set end.
func (n *Node) Duration() time.Duration { return n.welcome.Duration }

// Virtual reports whether the run is in virtual time. In real time a timed operation must be asked for early
// enough to allow for the host's delays.
func (n *Node) Virtual() bool { return n.welcome.Virtual }

// Rand returns the node's random source, which follows from the run's seed and the node's name.
func (n *Node) Rand() *rand.Rand { return n.random }

// Metric reports a figure to the run's summary, in place of any that a node reported under the name before.
func (n *Node) Metric(name string, value float64) {
	n.tell(&sdkwire.Command{Type: sdkwire.Metric, Value: value, Data: []byte(name)})
}

// Flush returns when the daemon has taken the commands so far, and brings Now up to date. Only a real-time
// program that goes on to compute or block for long needs it.
func (n *Node) Flush() { n.query(&sdkwire.Command{Type: sdkwire.GetTiming}) }

// tell buffers a command.
func (n *Node) tell(c *sdkwire.Command) {
	const longest = sdkwire.MaxBody - 128 // leaves room for the other fields of any command
	if len(c.Data) > longest {
		n.fail(fmt.Errorf("%v: %d bytes are too long for a frame or a name", c.Type, len(c.Data)))
	}
	if len(n.out) > sdkwire.MaxBody {
		n.write()
	}
	if n.err == nil {
		n.out = c.Append(n.out)
	}
}

func (n *Node) write() {
	if n.err == nil {
		if _, err := n.conn.Write(n.out); err != nil {
			n.lost(err)
		}
	}
	n.out = n.out[:0]
}

// ask sends the buffer with a request, and leaves the answer in n.reply. A refusal of the request is returned;
// one of an earlier command is kept in n.err as well.
func (n *Node) ask(c *sdkwire.Command) error {
	n.tell(c)
	n.write()
	for n.err == nil {
		m, ok := n.in.Next()
		if !ok {
			if err := n.in.Fill(n.conn); err != nil {
				n.lost(err)
			}
			continue
		}
		switch err := n.reply.Decode(m); {
		case err != nil:
			n.fail(fmt.Errorf("the daemon's %v: %w", m.Type, err))
		case m.Type == sdkwire.Error && n.reply.About == c.Type:
			return errors.New(string(n.reply.Data))
		case m.Type == sdkwire.Error:
			n.fail(errors.New(string(n.reply.Data)))
		case m.Type == c.Type+sdkwire.Answer:
			n.now = n.reply.Now
			return nil
		}
	}
	return n.err
}

// query is ask for a request that a sound program never has refused. After a failure its answer is all zeros.
func (n *Node) query(c *sdkwire.Command) *sdkwire.Reply {
	if err := n.ask(c); err != nil {
		n.fail(err)
		n.reply = sdkwire.Reply{}
	}
	return &n.reply
}

func (n *Node) lost(err error) {
	n.fail(fmt.Errorf("the daemon has closed this node's connection: %w", err))
}

func (n *Node) fail(err error) {
	if n.err == nil {
		n.err = err
	}
}
