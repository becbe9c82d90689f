// Package attach defines the interface between a node and its attachment, the adapter that connects the node's
// program to its radio.
package attach

import (
	"context"
	"log/slog"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/flows"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio"
)

// Attachment connects a program to a radio. It serves one start of a node: a node that restarts gets a new attachment
// in a new sandbox.
type Attachment interface {
	// Open creates what the program will use, such as a socket or a device, before the program starts. It may run on
	// another goroutine than the engine's, in parallel with the Open of other nodes, so it must not use the radio. If
	// it fails, Close is still called.
	Open(sb Sandbox) error
	// Endpoint returns the value of ${attach} and EMUD_ATTACH. It is called after Open.
	Endpoint() string
	// Start begins to watch descriptors and takes control of the radio. It runs as an engine event at a fixed
	// instant, in the scenario's order of nodes. The program has already been started, and needs nothing from the
	// engine goroutine to start up.
	Start()
	// Close frees everything, whether or not Start was called. It runs on the engine goroutine, or after the loop has
	// ended. It is called when the node is stopped, but not when its program ends by itself. The node then resets the
	// radio.
	Close()
}

// Console is an attachment whose protocol also carries the program's console. Its output goes to Host.Output.
type Console interface {
	// Input sends a line, which ends in a newline, to the console. It runs on the engine goroutine.
	Input(line []byte)
}

// Speaker is an attachment that can detect whether the program ever used it.
type Speaker interface {
	// Silent returns the likely cause if the program has never used the protocol, and otherwise "".
	Silent() string
}

// Finisher is an attachment that notifies its program when the run is over.
type Finisher interface {
	// Finish is called after the loop has ended and before any signal is sent, for one node after another in
	// file order. The program then has a second to exit by itself.
	Finish(ctx context.Context)
}

// Sandbox is a node's view of the host. Any goroutine may use it until Close. The caller owns the descriptors that it
// returns, and they are closed on exec.
type Sandbox interface {
	// Isolated reports whether the node has namespaces of its own. If not, its network is the host's.
	Isolated() bool
	// Socket makes a socket, netlink included, in the node's network namespace, where lo is up. The daemon
	// has every capability over that namespace. typ may hold SOCK_NONBLOCK.
	Socket(domain, typ, protocol int) (fd int, err error)
	// OuterSocket makes a socket in the run's own network namespace, which no program sees. The far end of a veth
	// pair goes there. Delete such a link in Close, because the kernel is slow to clean up an unused namespace.
	OuterSocket(domain, typ, protocol int) (fd int, err error)
	// Namespace and OuterNamespace open those two network namespaces, as for IFLA_NET_NS_FD.
	Namespace() (fd int, err error)
	OuterNamespace() (fd int, err error)
	// Sysctl sets pairs of name and value, such as "net/ipv6/conf/all/forwarding", "1", in the node's network
	// namespace. It tries them all. In most containers /proc/sys is read-only, and it fails.
	Sysctl(pairs ...string) error
	// OuterSysctl does the same in the run's own network namespace.
	OuterSysctl(pairs ...string) error
	// OpenTun opens /dev/net/tun, non-blocking, in the node's network namespace. Many users lack the permission.
	OpenTun() (fd int, err error)
	// Listen makes a non-blocking, listening Unix socket of a type such as SOCK_STREAM. The program connects to path,
	// which is short, is private to the node and is removed when the node stops.
	Listen(name string, typ int) (fd int, path string, err error)
	// OpenPty makes a raw pseudo-terminal and returns its non-blocking master. The program opens path, which equals
	// the argument at unless that is "". The slave is kept open, so the master never hangs up.
	OpenPty(at string) (master int, path string, err error)
	// Setenv adds to the environment of the program and of commands run in the node. Only Open may call it.
	Setenv(name, value string)
}

// Port holds what an attachment may use. Except for its plain values and Exited, use it only on the engine goroutine.
type Port struct {
	Host
	Peer // the node itself

	Radio *vradio.Radio
	// Settings are those that the scenario gave the radio. Open may read them.
	Settings vradio.Settings
	Loop     Loop
	Virtual  VirtualTime // nil in real time
	Epoch    time.Time   // the date at engine time 0; zero in real time
	Peers    []Peer      // every node of the run, by index; shared
	Options  Options
	Vehicle  *mobility.Steered
	Flows    *flows.Tracker // may be nil

	Seed     uint64        // the run's
	Duration time.Duration // of the run; 0 means no end
	Restarts int           // how often the node has been started before
	Dir      string        // the node's working folder on the host; it is kept across restarts
	Log      *slog.Logger

	// Exited is closed when the program has ended, even if the engine goroutine is blocked. It is nil if the node has
	// no program.
	Exited <-chan struct{}
}

// Host receives an attachment's reports. Call its methods only on the engine goroutine.
type Host interface {
	// Count adds one to a counter of the node, such as "malformed".
	Count(name string)
	// Warn adds a warning about the node to the run's summary, unless it has that warning already.
	Warn(text string)
	// Metric sets a metric of the run.
	Metric(name string, value float64)
	// Output adds text to the node's log, and matches it against the console's patterns before it returns. Input that
	// was waiting for a match is sent in a later engine event.
	Output(text []byte)
	// Fail ends the run. The node's name and the end of its log are added to err.
	Fail(err error)
}

// Peer describes a node to the other nodes.
type Peer struct {
	Name       string
	Index      int    // from 0, in file order
	Attach     string // the name of its attachment, or ""
	PAN, Short uint16
	Extended   uint64
	Addresses  []string // its Options.Addresses
	// CurrentExtended returns the address that its program uses, which may be another than the scenario's. Call it only
	// on the engine goroutine.
	CurrentExtended func() uint64
}

// Loop is the part of clock.Loop that an attachment may use. In virtual time the node puts its tracer in between, so
// an attachment must call Handed or VirtualTime.Wake after everything that it writes to the program.
type Loop interface {
	Engine() *vradio.Engine
	Mode() clock.Mode
	Watch(fd int, readable func()) error
	Unwatch(fd int)
	Handed()
	Stopping() bool
}

// VirtualTime holds what an attachment must tell its node in virtual time.
type VirtualTime interface {
	// Wake is Loop.Handed for anything else that may unblock the program.
	Wake()
	// Spontaneous reports whether the kernel sent what is being read on its own, by its real clock.
	Spontaneous() bool
	// HoldPace adds or removes a reason to run no faster than real time.
	HoldPace(hold bool)
	// Unrepeatable reports why another run with the same seed may give different results.
	Unrepeatable(reason string)
	// EndTurn is for a lockstep attachment, when its program has said that it waits, or has been silent for a while.
	// The node then reads the program's output.
	EndTurn()
	// Disconnected is for a lockstep attachment whose program has hung up. The node then waits for its exit.
	Disconnected()
}

// Wake calls VirtualTime.Wake, in virtual time.
func (p *Port) Wake() {
	if p.Virtual != nil {
		p.Virtual.Wake()
	}
}

// TCPReason says why a run with TCP in flight is not repeatable.
const TCPReason = "it used TCP, whose retransmissions, delayed ACKs and sequence numbers come from the kernel's real clock"
