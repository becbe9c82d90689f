package nodes

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/nodes/internal/tracer"
)

// In virtual time a node's program is in one of two states. With a lockstep attachment (sdk, rfsim) it takes its time
// from the attachment's protocol. Any other program is traced, and so are the commands of exec events.

// traced reports whether the programs of a process need the tracer.
func (c *Config) traced(p *Process) bool {
	return c.Loop.Mode().WaitsForNodes() && !p.Lockstep()
}

// joinTracer makes the instance known to the tracer, which it starts if necessary.
func (l *instance) joinTracer() (err error) {
	f := l.fleet
	if l.tracer != nil {
		return nil
	}
	if f.tracer == nil {
		if f.motes != nil {
			f.motes.ShareCPU(false)
		}
		c := tracer.Config{Loop: f.Loop, Epoch: f.Epoch, HangLimit: cmp.Or(f.HangLimit, clock.DefaultHangLimit), Isolated: !f.NoIsolation}
		if f.tracer, err = tracer.New(c); err != nil {
			return err
		}
	}
	if f.groups[l.index] == nil {
		group := f.tracer.NewGroup()
		for _, node := range f.wiredTo(l.index) {
			f.groups[node] = group
		}
	}
	l.tracer = f.groups[l.index].NewNode(virtualHost{l}, seed.Stream(f.Seed, fmt.Sprint("programs ", l.status.Starts), l.Name))
	if f.NoIsolation {
		l.unrepeatable("with isolation: none, its programs get the host's process IDs and port numbers")
	}
	return nil
}

// wiredTo returns the nodes that wires connect to a node, directly or not, itself included.
func (f *Fleet) wiredTo(node int) []int {
	reached := []int{node}
	for i := 0; i < len(reached); i++ {
		for _, plug := range f.plugs[reached[i]] {
			if other := f.Wires[plug.Wire].Nodes[1-plug.End]; !slices.Contains(reached, other) {
				reached = append(reached, other)
			}
		}
	}
	return reached
}

// tuneKernel turns off what the node's network stack does by the real clock, or at random. It must come before the
// node's links are made. Most containers forbid it, and the ip attachment then makes up for that or reports it.
func (l *instance) tuneKernel() {
	_ = l.box.Sysctl("net/ipv4/icmp_ratemask", "0", "net/ipv6/icmp/ratemask", "\n", "net/ipv6/auto_flowlabels", "0",
		"net/ipv6/conf/default/accept_dad", "0", "net/ipv6/conf/all/accept_dad", "0")
}

// awaitWires follows the start or stop of a node in virtual time, so that its wires come up or go down in that instant.
func (n *node) awaitWires() {
	f := n.fleet
	if !f.Loop.Mode().WaitsForNodes() {
		return
	}
	var ends []int
	for _, plug := range f.plugs[n.index] {
		ends = append(ends, f.Wires[plug.Wire].Nodes[:]...)
	}
	slices.Sort(ends)
	for _, end := range slices.Compact(ends) {
		if l := f.nodes[end].instance; l != nil && l.box != nil {
			_ = l.box.AwaitWires() // it fails only if the keeper has gone, which ends the run
		}
	}
}

// adoptProgram lets the node's traced program run.
func (l *instance) adoptProgram() {
	l.watchOutput(l.programOutput)
	err := l.adopt(l.program, false, func(status syscall.WaitStatus) {
		l.waitStatus = status
		close(l.exited)
		l.reportExit()
	})
	if err != nil {
		virtualHost{l}.Fail(err)
	}
}

// endTraced ends all traced programs after the engine has stopped.
func (f *Fleet) endTraced(ctx context.Context, instances []*instance) {
	if f.tracer != nil {
		f.tracer.Finish(ctx)
	}
	for _, l := range instances {
		l.leaveVirtualTime()
	}
	if f.tracer != nil {
		f.tracer.Close()
	}
}

// leaveVirtualTime kills the traced programs, and leaves the rest of the node's output to goroutines.
func (l *instance) leaveVirtualTime() {
	if l.tracer != nil {
		l.tracer.Kill()
	}
	l.detachOutputs()
}

// inOrder runs work now, or when the node has finished a gentle stop.
func (n *node) inOrder(work func()) {
	n.queue = append(n.queue, work)
	for len(n.queue) > 0 && !n.stopping {
		next := n.queue[0]
		n.queue = n.queue[1:]
		next()
	}
}

// signalTraced gives a node's traced programs virtual time to exit. The node's later changes wait for that.
func (n *node) signalTraced() {
	l, engine := n.instance, n.fleet.Loop.Engine()
	if l == nil || l.tracer == nil {
		return
	}
	l.prepareStop()
	n.stopping = true
	l.tracer.Stop(func() {
		engine.At(engine.Now(), func() {
			n.stopping = false
			n.inOrder(func() {})
		})
	})
}

func (n *node) unrepeatable(reason string) {
	const most = 10
	if reasons := n.status.Unrepeatable; len(reasons) < most && !slices.Contains(reasons, reason) {
		n.status.Unrepeatable = append(reasons, reason)
	}
}

// tracedLoop is the attach.Loop of a traced node.
type tracedLoop struct {
	*clock.Loop
	node *tracer.Node
}

func (t tracedLoop) Watch(fd int, readable func()) error { return t.node.Watch(fd, readable) }
func (t tracedLoop) Unwatch(fd int)                      { t.node.Unwatch(fd) }
func (t tracedLoop) Handed()                             { t.node.Wake() }

// virtualHost implements attach.VirtualTime and tracer.Reporter.
type virtualHost struct{ *instance }

func (h virtualHost) Wake() {
	if h.tracer != nil {
		h.tracer.Wake()
	}
}

func (h virtualHost) Spontaneous() bool          { return h.tracer != nil && h.tracer.Spontaneous() }
func (h virtualHost) HoldPace(hold bool)         { h.fleet.Loop.HoldPace(hold) }
func (h virtualHost) Unrepeatable(reason string) { h.unrepeatable(reason) }
func (h virtualHost) EndTurn()                   { h.readProgramOutput() }

func (h virtualHost) Warn(text string) {
	const most = 20
	if warnings := h.status.Warnings; len(warnings) < most && !slices.Contains(warnings, text) {
		h.status.Warnings = append(warnings, text)
	}
}

func (h virtualHost) Fail(err error) {
	h.exitReported = true // the program's exit is a result of this, and not a second failure
	h.readProgramOutput()
	host(h).Fail(err)
}

// Disconnected holds time still until the program has exited, so that it does so at the same instant in every run.
func (h virtualHost) Disconnected() {
	const limit, check = 5 * time.Second, 5 * time.Millisecond
	for waited := time.Duration(0); waited < limit && !h.hasExited() && !h.fleet.Loop.Stopping(); waited += check {
		select {
		case <-h.exited:
		case <-time.After(check):
			h.readProgramOutput()
		}
	}
	h.readProgramOutput()
	h.reportExit()
	if !h.hasExited() && !h.fleet.Loop.Stopping() {
		h.unrepeatable("its program went on by the real clock after it had closed its connection to the radio")
	}
}

// wroteInput follows a write to the program's standard input.
func (l *instance) wroteInput() {
	if l.traced {
		l.tracer.Wake()
	} else if l.fleet.Loop.Mode().WaitsForNodes() {
		l.unrepeatable("its program reads console input outside the turns of its attachment")
	}
}
