package nodes

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/contiki"
	"github.com/emud-testbed/emud/nodes/internal/gps"
	"github.com/emud-testbed/emud/nodes/internal/keeper"
	"github.com/emud-testbed/emud/nodes/internal/sandbox"
	"github.com/emud-testbed/emud/nodes/internal/tracer"
	"github.com/emud-testbed/emud/vradio"
)

// instance is one start of a node, and lasts until the node stops. The order of calls is newInstance, open, spawn, start,
// prepareStop, destroy, close. Of these, open, spawn and destroy block, so in real time they run on another goroutine
// than the engine's.
type instance struct {
	*node
	attachment attach.Attachment // nil if it has none
	mote       *contiki.Mote     // the attachment, if it is a mote
	parts      []attach.Attachment
	input      *inputFeeder
	box        *sandbox.Box // a mote may have none; see ensureSandbox
	endpoint   string
	env        []string

	stdin         int              // the write end, or -1
	program       *sandbox.Process // nil without a program
	programOutput *outputPipe
	outputs       []*outputPipe
	drained       sync.WaitGroup
	exited        chan struct{} // nil without a program
	waitStatus    syscall.WaitStatus
	crashPlace    string // of a mote

	started, exitReported, stopPrepared bool
	runningAtStop                       bool       // its program was running when emud began to stop it
	commands                            []*Command // of the exec events that have not finished

	boxMu     sync.Mutex // guards box while a mote is up
	destroyed bool

	// The rest is used in virtual time.
	traced bool         // its program is
	tracer *tracer.Node // nil until it has a traced program or command
	lastMu sync.Mutex
	last   []func() // see detachOutputs
}

func (n *node) newInstance() (*instance, error) {
	f, p := n.fleet, n.Process
	l := &instance{node: n, stdin: -1, traced: f.traced(p)}
	l.input = newInputFeeder(l, f.Loop.Engine(), p.Input)
	if p.HasProgram() {
		l.exited = make(chan struct{})
	}
	port := &attach.Port{
		Host: host{l}, Peer: f.peers[n.index], Radio: n.Radio, Settings: n.settings, Loop: f.Loop, Peers: f.peers,
		Vehicle: n.Path, Seed: f.Seed, Duration: f.Duration, Restarts: n.status.Starts, Dir: n.dir,
		Log: f.Log.With("node", n.Name), Exited: l.exited, Flows: f.Flows,
		Options: attach.Options{Baud: p.Baud, Device: p.Device, Registers: p.Registers, DriftPPM: p.DriftPPM,
			HangLimit: f.HangLimit, Forward: p.Forward, Addresses: p.Addresses},
	}
	if f.Loop.Mode().WaitsForNodes() {
		port.Virtual, port.Epoch = virtualHost{l}, f.Epoch
	}
	if l.traced {
		if err := l.joinTracer(); err != nil {
			return nil, fmt.Errorf("node %q: %w", n.Name, err)
		}
		port.Loop = tracedLoop{f.Loop, l.tracer}
	} else if port.Virtual != nil && p.GPS != nil {
		n.unrepeatable("its program reads the GPS port outside the turns of its attachment")
	}
	for _, r := range p.Routes {
		port.Options.Routes = append(port.Options.Routes, attach.Route(r))
	}
	if kind, ok := kinds.Lookup(p.Attach); ok {
		if p.isMote() {
			kind.New = l.newMote
		}
		var err error
		if l.attachment, err = kind.New(port); err != nil {
			return nil, fmt.Errorf("node %q: %w", n.Name, err)
		}
		l.parts = append(l.parts, l.attachment)
	}
	if p.GPS != nil {
		l.parts = append(l.parts, gps.New(port, f.Site, p.GPS.Device, p.GPS.Period))
	}
	n.instance = l
	n.status.Starts++
	return l, nil
}

func (l *instance) open() error {
	if l.mote != nil && !l.fleet.needsSandbox(l.index) {
		return exit.With(exit.Host, l.mote.Open(nil))
	}
	return l.openSandbox(l.parts)
}

// openSandbox makes the sandbox, and opens parts in it.
func (l *instance) openSandbox(parts []attach.Attachment) (err error) {
	f := l.fleet
	spec := keeper.Spec{Name: l.Name, Dir: l.dir}
	if len(f.plugs[l.index]) > 0 {
		spec.Hosts = f.hosts(l.index)
	}
	for _, dir := range []string{f.ScenarioDir, l.dir} {
		if keeper.IsPrivate(dir+"/") || l.image != nil && dir != "/" { // such as /dev/shm or /run/user
			spec.Binds = append(spec.Binds, keeper.Bind{From: dir, To: dir})
		}
	}
	var nodeEnv []string
	if l.image != nil {
		spec.Root, spec.Dir, nodeEnv = l.image.Root, cmp.Or(l.image.WorkDir, l.dir), append([]string{"HOME=/root"}, l.image.Env...)
	}
	if l.box, err = f.run.NewBox(spec); err != nil {
		return err
	}
	if l.traced {
		l.tuneKernel()
	}
	for _, plug := range f.plugs[l.index] {
		if err := l.box.Plug(plug); err != nil {
			return exit.With(exit.Host, err)
		}
	}
	for _, part := range parts {
		if err := part.Open(l.box); err != nil {
			return exit.With(exit.Host, err)
		}
	}
	if l.traced && !f.NoIsolation {
		_ = l.box.QuickACKs() // without it, local TCP is correct but runs at real-time pace
	}
	if l.attachment != nil && len(parts) > 0 {
		l.endpoint = l.attachment.Endpoint()
	}
	nodeEnv = slices.Concat(nodeEnv, []string{"EMUD_NODE=" + l.Name, "EMUD_ATTACH=" + l.endpoint, "EMUD_WORK=" + l.dir, "PWD=" + spec.Dir}, l.box.Env)
	l.env = f.environment(l.Process, l.box.BinDir, nodeEnv...)
	for i, entry := range l.env {
		l.env[i] = strings.ReplaceAll(entry, "${attach}", l.endpoint)
	}
	return nil
}

func (l *instance) start() {
	l.started, l.status.Up, l.status.Running, l.status.ExitCode = true, true, l.exited != nil, 0
	l.status.EndedBySignal = false
	l.awaitWires()
	for _, part := range l.parts {
		part.Start()
	}
	if l.traced && l.program != nil {
		l.adoptProgram()
	}
	l.input.advance()
	if !l.fleet.Loop.Mode().WaitsForNodes() {
		l.reportExit()
	}
}

func (l *instance) hasExited() bool {
	select {
	case <-l.exited:
		return true
	default:
		return false
	}
}

// exitCode returns a wait status as a shell would.
func exitCode(s syscall.WaitStatus) int {
	if s.Signaled() {
		return 128 + int(s.Signal())
	}
	return s.ExitStatus()
}

func (l *instance) expectsExit(code int) bool {
	return code == 0 || l.Process.AnyExit || slices.Contains(l.Process.Exits, code)
}

// reportExit records and reports the exit of a program that has ended by itself. It does so at most once.
func (l *instance) reportExit() {
	if l.exitReported || !l.started || !l.hasExited() {
		return
	}
	code := exitCode(l.waitStatus)
	l.exitReported, l.status.Running, l.status.ExitCode = true, false, code
	if l.expectsExit(code) {
		l.fleet.Ended(l.index, nil)
		return
	}
	if p := l.programOutput; p != nil && p.file != nil { // the message quotes the log
		p.awaitLogged()
	}
	how := fmt.Sprintf("exited with status %d", code)
	if l.waitStatus.Signaled() {
		how = fmt.Sprintf("was ended by %s (%v)%s", unix.SignalName(l.waitStatus.Signal()), l.waitStatus.Signal(), l.crashPlace)
	}
	if l.cgroup != nil && l.cgroup.Use().OOMKills > 0 {
		how += " after it ran out of memory"
	}
	if (code == 126 || code == 127) && l.mote == nil { // the shell's statuses for a program that it could not start
		host{l}.Fail(errors.New("its program could not be started; install it, or give its path as ${scenario.dir}/NAME"))
		return
	}
	l.fleet.Ended(l.index, fmt.Errorf("node %q: its program %s; if this is expected, add `exit: %d` to the node%s", l.Name, how, code, l.log.Tail()))
}

// prepareStop is called before the program is signalled. An exit after this point is caused by emud, and is not reported
// as the program's own.
func (l *instance) prepareStop() {
	if l.stopPrepared {
		return
	}
	l.stopPrepared = true
	if l.hasExited() {
		l.awaitOutput(100 * time.Millisecond)
	}
	l.reportExit()
	l.runningAtStop = l.started && l.exited != nil && !l.exitReported
	// An SDK program that fails before it connects, as after a bad flag, gives the cause in its own output.
	explained := l.Process.Attach == "sdk" && l.exitReported && l.status.ExitCode != 0
	l.exitReported = true
	l.endMote(syscall.WaitStatus(unix.SIGINT))
	l.input.stop()
	if speaker, ok := l.attachment.(attach.Speaker); ok && l.started && l.exited != nil && !explained {
		if cause := speaker.Silent(); cause != "" {
			l.silence = cause
			l.warn(cause)
		}
	}
	l.noteChoices()
	l.noteUsage()
	if script := l.input.script; l.started && len(script) > 0 && l.input.awaited.Load() != nil {
		l.noteStuck(script[0])
	}
}

func (l *instance) destroy(gently bool) {
	l.boxMu.Lock()
	l.destroyed = true
	l.boxMu.Unlock()
	if l.box != nil {
		l.box.Destroy(gently && !l.traced) // traced programs have had their signals
	}
	if gently && l.runningAtStop && !l.traced {
		select { // the program has ended, but another goroutine delivers its status
		case <-l.exited:
		case <-time.After(5 * time.Second):
		}
	}
	l.awaitOutput(time.Second)
	l.closeOutputs()
}

func (l *instance) close() {
	l.applyLastOutput()
	l.noteExitDuringStop()
	l.started, l.status.Up, l.status.Running, l.status.Frozen, l.instance = false, false, false, false, nil
	l.input.stop()
	l.Radio.SetHandler(vradio.Handler{})
	for _, part := range l.parts {
		part.Close()
	}
	l.Radio.Cancel()
	keeper.CloseAll(l.stdin)
}
