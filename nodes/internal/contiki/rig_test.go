//go:build amd64

package contiki

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/standin/mote"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/porttest"
)

// builds holds the stand-in for each set of compiler options, so that it is compiled only once.
var builds = map[string][]byte{}

func standIn(t *testing.T, options ...string) string {
	t.Helper()
	key := strings.Join(options, " ")
	if builds[key] == nil {
		content, err := os.ReadFile(mote.Build(t, options...))
		must(t, err)
		builds[key] = content
	}
	path := filepath.Join(t.TempDir(), "standin.cooja")
	must(t, os.WriteFile(path, builds[key], 0o644))
	return path
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// child is a loader outside any sandbox.
type child struct{ *os.Process }

func (c child) Signal(sig syscall.Signal) error { return c.Process.Signal(sig) }

func (c child) Wait() syscall.WaitStatus {
	state, err := c.Process.Wait()
	if err != nil {
		return syscall.WaitStatus(unix.SIGKILL)
	}
	return state.Sys().(syscall.WaitStatus)
}

// countingLoop counts batches.
type countingLoop struct {
	attach.Loop
	batches int
}

func (l *countingLoop) Handed() { l.batches++ }

// rig is a network of stand-ins in free space.
type rig struct {
	*porttest.Air
	t       *testing.T
	network *Network
	loop    *countingLoop
	loader  child
	library string
	nodes   int
}

func newRig(t *testing.T) *rig {
	t.Helper()
	return newRigOnClock(t, true)
}

func newRigOnClock(t *testing.T, virtual bool) *rig {
	t.Helper()
	r := &rig{Air: porttest.NewAir(t, virtual), t: t, library: standIn(t, "-g")}
	r.loop = &countingLoop{Loop: r.Loop}
	r.network = NewNetwork(r.loop)
	t.Cleanup(r.network.Close)
	must(t, r.network.Start(time.Minute, func(args, env []string, files [3]int) (Process, error) {
		pid, err := syscall.ForkExec(args[0], args, &syscall.ProcAttr{Env: env, Files: []uintptr{uintptr(files[0]), uintptr(files[1]), uintptr(files[2])}})
		if err != nil {
			return nil, err
		}
		r.loader.Process, err = os.FindProcess(pid)
		t.Cleanup(func() { _ = r.loader.Kill() })
		return r.loader, err
	}))
	return r
}

// node is a mote with what it has reported.
type node struct {
	*Mote
	rig  *rig
	host *porttest.Host
	exit string
}

// prepare returns a node that has not started. Its ID is its number, from 1.
func (r *rig) prepare(east float64) *node {
	r.nodes++
	port, host := r.Add(fmt.Sprint("mote", r.nodes), east)
	return &node{Mote: &Mote{port: port, config: Config{Library: r.library, ID: uint16(r.nodes)}}, rig: r, host: host}
}

// start starts the node, or restarts it.
func (n *node) start() *node {
	t, c := n.rig.t, n.config
	t.Helper()
	n.Close()
	c.Exited = func(status syscall.WaitStatus, place string) {
		n.exit = fmt.Sprintf("status %d, signal %d%s", status.ExitStatus(), status.Signal(), place)
	}
	var err error
	n.Mote, err = n.rig.network.New(n.port, c)
	must(t, err)
	must(t, n.Open(porttest.Sandbox{TB: t}))
	n.Start()
	t.Cleanup(func() { n.Close() })
	return n
}

// boot starts a node at each place, and discards their greetings.
func (r *rig) boot(easts ...float64) (nodes []*node) {
	r.t.Helper()
	for _, east := range easts {
		nodes = append(nodes, r.prepare(east).start())
	}
	r.Pass(10 * time.Millisecond)
	for _, n := range nodes {
		n.prints(fmt.Sprintf("mote %d booted\n", n.config.ID))
	}
	return nodes
}

// command types a line, and lets 10 ms pass.
func (n *node) command(line string) *node {
	n.Input([]byte(line + "\n"))
	n.rig.Pass(10 * time.Millisecond)
	return n
}

// printed returns what the node has printed since the last call.
func (n *node) printed() string {
	text := string(n.host.Console)
	n.host.Console = nil
	return text
}

func (n *node) prints(want string) {
	n.rig.t.Helper()
	if got := n.printed(); got != want {
		n.rig.t.Errorf("%s printed %q, want %q (failure: %v)", n.port.Name, got, want, n.host.Err)
	}
}

func contains(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %q, want it to contain %q", got, want)
	}
}
