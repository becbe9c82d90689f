// Package attach is the contract between a node and the adapter that joins its program to its radio.
package attach

import (
	"context"
	"log/slog"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio"
)

// Attachment is one way for a program to meet a radio. It serves one life of a node: a node that restarts gets
// a new attachment in a new sandbox.
type Attachment interface {
	// Open makes what the program will see. The program has not started. Open runs off the loop, beside those
	// of other nodes, and must not touch the radio. If it fails, Close is still called.
	Open(sb Sandbox) error
	// Endpoint is what ${attach} and EMUD_ATTACH stand for. It is asked for after Open.
	Endpoint() string
	// Start watches descriptors and takes the radio. It is an engine event at a fixed instant, in file order.
	// The program has been started by then, and needs nothing from the loop to come up.
	Start()
	// Close frees everything, on the loop or after it has ended, whether or not Start was called. It is called
	// when the node is stopped, but not when its program ends by itself. The node then resets the radio.
	Close()
}

// Console is an attachment that carries the program's console in-band. Its output goes to Host.Output.
type Console interface {
	// Input types a line, which ends in a newline. It runs on the loop.
	Input(line []byte)
}

// Speaker is an attachment that can tell whether the program ever used it.
type Speaker interface {
	// Silent returns the likely cause if the program has not spoken the protocol, and otherwise "".
	Silent() string
}

// Finisher is an attachment that tells its program when the run is over.
type Finisher interface {
	// Finish is called after the loop has ended and before any signal is sent, for one node after another in
	// file order. The program then has a second to exit by itself.
	Finish(ctx context.Context)
}

// Sandbox is a node's view of the host. It may be used from any goroutine until Close. Descriptors that it
// returns are the caller's, and are closed on exec.
type Sandbox interface {
	// Isolated reports whether the node has namespaces of its own. If not, its network is the host's.
	Isolated() bool
	// Socket makes a socket, netlink included, in the node's network namespace, where lo is up. The daemon
	// has every capability over that namespace. typ may hold SOCK_NONBLOCK.
	Socket(domain, typ, protocol int) (fd int, err error)
	// OuterSocket makes a socket in the run's own network namespace, which no program sees. It is the place for
	// the far end of a veth. Delete such a link in Close: the kernel takes its time over a dead namespace.
	OuterSocket(domain, typ, protocol int) (fd int, err error)
	// Namespace and OuterNamespace open those two network namespaces, as for IFLA_NET_NS_FD.
	Namespace() (fd int, err error)
	OuterNamespace() (fd int, err error)
	// Sysctl sets pairs of name and value, such as "net/ipv6/conf/all/forwarding", "1", in the node's network
	// namespace. It tries them all. In most containers /proc/sys is read-only, and it fails.
	Sysctl(pairs ...string) error
	// OuterSysctl does the same in the run's own network namespace.
	OuterSysctl(pairs ...string) error
	// OpenTun opens /dev/net/tun, non-blocking, in the node's network namespace. Many users may not.
	OpenTun() (fd int, err error)
	// Listen makes a non-blocking, listening Unix socket of a type such as SOCK_STREAM. The program reaches it
	// at path, which is short, private to the node and gone with it.
	Listen(name string, typ int) (fd int, path string, err error)
	// OpenPty makes a raw pseudo-terminal and returns its non-blocking master. The program opens path, which is
	// at if that is not "". The other end is held open, so the master never hangs up.
	OpenPty(at string) (master int, path string, err error)
	// Setenv adds to the environment of the program and of commands run in the node. Only Open may call it.
	Setenv(name, value string)
}

// Port is what an attachment may use. It belongs to the loop, but for its plain values and Exited.
type Port struct {
	Host
	Peer // the node itself

	Radio *vradio.Radio
	// Settings are those that the scenario gave the radio. Open may read them.
	Settings vradio.Settings
	Loop     *clock.Loop
	Peers    []Peer // every node of the run, by index; shared
	Options  Options
	Vehicle  *mobility.Steered

	Seed     uint64        // the run's
	Duration time.Duration // the run's; 0 is endless
	Life     int           // how often the node has been started before
	Dir      string        // the node's working folder on the host; it outlasts a restart
	Log      *slog.Logger

	// Exited is closed when the program has ended, with no help from the loop. It is nil without a program.
	Exited <-chan struct{}
}

// Host takes what an attachment has to tell. Its methods belong to the loop.
type Host interface {
	// Count adds one to a counter of the node, such as "malformed".
	Count(name string)
	// Metric sets a metric of the run.
	Metric(name string, value float64)
	// Output adds to the node's log, and is matched against its console's patterns before it returns. Input
	// that a match releases comes in a later engine event.
	Output(text []byte)
	// Fail ends the run. The node's name and the end of its log are added to err.
	Fail(err error)
}

// Peer is a node as others know it.
type Peer struct {
	Name       string
	Index      int    // from 0, in file order
	Attach     string // the name of its attachment, or ""
	PAN, Short uint16
	Extended   uint64
	Addresses  []string // its Options.Addresses
}
