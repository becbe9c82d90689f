package nodes

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/flows"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/internal/keeper"
	"github.com/emud-testbed/emud/nodes/internal/sandbox"
	"github.com/emud-testbed/emud/nodes/internal/tracer"
	"github.com/emud-testbed/emud/vradio"
)

// Config describes the nodes of a run. Its functions, except Output, are called on the engine goroutine.
type Config struct {
	Members []Member
	Wires   []Wire
	Ports   []Port

	Loop        *clock.Loop
	Log         *slog.Logger
	Dir         string   // absolute; each node's NAME.log and working folder NAME are created here
	ScenarioDir string   // absolute; it is also searched for programs
	Emud        string   // the binary that nodes run as the command emud; "" means the running binary
	Hide        []string // folders that are hidden from all nodes
	NoIsolation bool
	Seed        uint64
	Duration    time.Duration
	HangLimit   time.Duration
	Epoch       time.Time // the date that programs see at time 0 of virtual time
	Site        *mobility.Site

	// Flows, if not nil, follows the packets of ip nodes.
	Flows *flows.Tracker

	// Ended is called when a program has exited by itself. err is not nil if the exit fails the run.
	Ended func(node int, err error)
	// Fail is called with an error after which the run cannot continue.
	Fail func(err error)
	// Output, if not nil, is called with what programs print. It may be called on any goroutine, and must not block
	// or keep text.
	Output func(node int, text []byte)
}

// Member is one node of a run. A member without a Process is listed only so that the others know its name and
// address.
type Member struct {
	Name    string
	Radio   *vradio.Radio
	Path    *mobility.Steered
	Process *Process
	Late    bool // it does not start until Fleet.Start is called
}

// Check reports, before anything starts, why this host cannot run the nodes. It returns nil if the host can.
func (c *Config) Check() error {
	var errs []error
	var needs sandbox.Needs
	checked := map[string]bool{}
	for i, m := range c.Members {
		p := m.Process
		if p == nil {
			continue
		}
		kind, known := kinds.Lookup(p.Attach)
		if !known && p.Attach != "" {
			return exit.BadInputf("node %q: there is no attachment %q", m.Name, p.Attach)
		}
		if !c.needsSandbox(i) {
			needs.Files++ // its log
			continue
		}
		needs.Files += 3 + max(kind.Files, 2)
		needs.Processes += 3
		if c.traced(p) {
			if err := tracer.Supported(); err != nil {
				return fmt.Errorf("node %q: %w", m.Name, err)
			}
			needs.Files += 3
		}
		if kind.Serial {
			needs.Ptys++
		}
		if !c.NoIsolation {
			needs.Namespaces++
		}
		if len(p.Argv) == 0 || p.Image != "" || p.isMote() || p.Argv[0] == "emud" || checked[p.Argv[0]] {
			continue
		}
		checked[p.Argv[0]] = true
		if _, err := keeper.LookPath(p.Argv[0], c.environment(p, ""), c.ScenarioDir); err != nil {
			errs = append(errs, fmt.Errorf("node %q: %w; install it, or give its path from the scenario's folder", m.Name, err))
		}
	}
	return errors.Join(append(errs, c.checkMotes(), needs.Check(sandbox.Capacity()))...)
}

const systemPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

// environment returns what a node's programs inherit, with binDir first on the PATH.
func (c *Config) environment(p *Process, binDir string, nodeEnv ...string) []string {
	var env []string
	if p.Image == "" {
		env = os.Environ()
	}
	// Python buffers its output to a pipe, which would leave the log empty when a node is stopped.
	env = slices.Concat(env, []string{"PYTHONUNBUFFERED=1", "EMUD_DIR=" + c.ScenarioDir}, nodeEnv, p.Env)
	path := slices.DeleteFunc([]string{binDir, keeper.Getenv(env, "PATH"), systemPath}, func(s string) bool { return s == "" })
	env = append(env, "PATH="+strings.Join(path, ":"))
	seen := map[string]bool{}
	slices.Reverse(env)
	return slices.DeleteFunc(env, func(entry string) bool { // the last value of a name takes precedence
		name, _, _ := strings.Cut(entry, "=")
		repeated := seen[name]
		seen[name] = true
		return repeated
	})
}
