package nodes

import (
	"net/netip"
	"regexp"
	"time"
)

// Process is a node's sandbox, with the program that runs in it and the attachment that joins it to the radio.
type Process struct {
	Attach string // "" for none
	Command
	Env   []string // NAME=VALUE
	Image string   // a path to an archive or a layout folder, or a registry's reference
	// Exits are the statuses other than 0 that do not fail the run; AnyExit allows all.
	Exits   []int
	AnyExit bool

	Input   []Input
	Metrics []Metric
	GPS     *GPS
	Limits  Limits
	Mote    Mote

	// PowerGiven and ChannelGiven say that the scenario sets the radio's power, and its channel or frequency. The run then
	// warns if an SDK program never uses them. A value other than the chip's default always counts as given.
	PowerGiven, ChannelGiven bool

	Baud      int
	Device    string
	Registers map[string]string
	DriftPPM  float64
	Forward   bool
	Addresses []string
	Routes    []Route
}

// Lockstep reports whether the program takes virtual time from its attachment's protocol. Other programs are traced.
// It exists for packages emud and topology.
func (p *Process) Lockstep() bool {
	kind, _ := kinds.Lookup(p.Attach)
	return kind.Lockstep
}

// HasProgram reports whether the node runs a program. If not, the node is only a kernel network stack.
func (p *Process) HasProgram() bool { return p.Shell != "" || len(p.Argv) > 0 || p.Image != "" }

// Command is a shell command, or an argument list, or neither.
type Command struct {
	// Shell finds the attachment's endpoint in $EMUD_ATTACH, and other values in the variables of ShellEnv.
	Shell    string
	ShellEnv []string
	// Argv may contain ${attach}.
	Argv []string
}

// Input is one line for a program's console. It is sent after four waits, in this order: for the previous line to be
// sent, for the time At, for a new line of output that matches After, and for Delay.
//
// When the node restarts, the lines are sent again, up to the first that has an At. From that line on, each is sent only
// once.
type Input struct {
	Line  string
	At    time.Duration
	After *regexp.Regexp
	Delay time.Duration
	Once  bool // it is not sent again after a restart
}

// Metric computes a number from the log lines that match a pattern.
type Metric struct {
	Name    string
	Pattern *regexp.Regexp // its first group is the number, unless Take is "count"
	Take    string         // count, last, first, sum, mean, min, max, or time: that of the first match
}

// GPS is a receiver on a pseudo-terminal.
type GPS struct {
	Device string
	Period time.Duration
}

// Limits restrict the resources that a node's processes use. 0 means no limit.
type Limits struct {
	CPUs        float64
	MemoryBytes int64
	Processes   int
}

// Route is a static IP route. Each end is a node's name or an address; To may also be a prefix or "default".
type Route struct{ To, Via string }

// Wire is an Ethernet cable between two nodes, given by their indexes.
type Wire struct {
	Nodes     [2]int
	Addresses [2]netip.Prefix // of each end; invalid values make the run choose the addresses
}

// Port forwards a port on the host's loopback interface to a port of a node.
type Port struct {
	Node         int
	Port, OnHost int
	UDP          bool
}
