package nodes

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/console"
	"github.com/emud-testbed/emud/nodes/internal/contiki"
	"github.com/emud-testbed/emud/nodes/internal/keeper"
	"github.com/emud-testbed/emud/nodes/internal/limits"
	"github.com/emud-testbed/emud/nodes/internal/sandbox"
	"github.com/emud-testbed/emud/nodes/internal/tracer"
)

// Fleet holds the nodes of a run. Unless a method says otherwise, call it only on the engine goroutine, or from a
// single goroutine while the loop is not running.
type Fleet struct {
	Config
	run     *sandbox.Run // nil if no node has a process
	nodes   []*node      // by index; nil for a bare radio
	peers   []attach.Peer
	plugs   map[int][]keeper.Plug
	metrics console.Metrics

	stackOfFile map[string]*stack // by path; see recogniseStack

	tracer       *tracer.Tracer        // nil until a program needs it
	groups       map[int]*tracer.Group // by node; those that wires connect share one
	outputBuffer [64 << 10]byte

	motes    *contiki.Network // nil without motes
	motesBox *sandbox.Box

	cgroups  *limits.Run
	forwards []io.Closer

	work      sync.WaitGroup // changes in progress on other goroutines
	closing   chan struct{}
	afterLoop sync.Mutex // serialises calls of onEngine after the loop has ended
}

// Open creates the sandboxes and starts the programs, except those of Late members. The attachments start when the
// engine does. The caller must close the fleet even if there is an error. In virtual time, call Open, the loop's Run and
// Close on one goroutine.
func Open(ctx context.Context, c Config) (*Fleet, error) {
	f := &Fleet{Config: c, nodes: make([]*node, len(c.Members)), peers: c.peers(), plugs: c.plugs(),
		groups: map[int]*tracer.Group{}, closing: make(chan struct{})}
	if slices.ContainsFunc(c.Members, func(m Member) bool { return m.Process.isMote() }) {
		f.motes = contiki.NewNetwork(c.Loop)
	}
	var instances []*instance
	for i, m := range c.Members {
		if m.Process == nil {
			continue
		}
		n, err := f.newNode(i)
		if err != nil {
			return f, err
		}
		f.nodes[i] = n
		if m.Late {
			continue
		}
		l, err := n.newInstance()
		if err != nil {
			return f, err
		}
		instances = append(instances, l)
	}
	if err := f.provision(ctx); err != nil {
		return f, err
	}
	if err := f.startKeeper(); err != nil {
		return f, err
	}
	if err := f.startMotes(); err != nil {
		return f, err
	}
	// Every network is up before the first program, and programs start in the scenario's order.
	if err := forEachInstance(ctx, instances, 2*runtime.NumCPU(), (*instance).open); err != nil {
		return f, err
	}
	if err := forEachInstance(ctx, instances, min(1+len(instances)/16, runtime.NumCPU()), (*instance).spawn); err != nil {
		return f, err
	}
	for _, l := range instances {
		c.Loop.Engine().At(0, l.start)
	}
	return f, nil
}

func (f *Fleet) startKeeper() (err error) {
	if !f.hasProcesses() {
		return nil
	}
	if f.Emud == "" {
		if f.Emud, err = os.Executable(); err != nil {
			return exit.Hostf("find the running binary: %w; mount /proc", err)
		}
	}
	if f.run, err = sandbox.Start(keeper.Setup{Isolated: !f.NoIsolation, SameSession: f.tracer != nil, Emud: f.Emud, Hosts: f.hosts(-1), Hide: f.Hide}); err != nil {
		return err
	}
	f.work.Go(func() {
		select {
		case <-f.run.Gone():
			f.Loop.Post(func() { f.Fail(sandbox.ErrGone) })
		case <-f.closing:
		}
	})
	return nil
}

func (f *Fleet) hasProcesses() bool {
	for _, n := range f.nodes {
		if n != nil {
			return true
		}
	}
	return false
}

// forEachInstance calls do for every instance, on the given number of goroutines. It stops at the first error.
func forEachInstance(ctx context.Context, instances []*instance, workers int, do func(*instance) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next atomic.Int64
	var busy sync.WaitGroup
	for range min(workers, len(instances)) {
		busy.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(instances)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				if err := do(instances[i]); err != nil {
					cancel(fmt.Errorf("node %q: %w", instances[i].Name, err))
				}
			}
		})
	}
	busy.Wait()
	return context.Cause(ctx)
}

// onEngine runs do on the engine goroutine and waits for it. If the loop has ended, it waits until Close is called and
// then runs do itself.
func (f *Fleet) onEngine(do func()) {
	if !f.Loop.Call(do) {
		<-f.closing
		f.afterLoop.Lock()
		defer f.afterLoop.Unlock()
		do()
	}
}

// Metrics returns what the nodes have reported so far. Any goroutine may call it.
func (f *Fleet) Metrics() map[string]float64 { return f.metrics.Values() }

// Close notifies the programs that the run is over, ends them, and waits for their last output. Call it only if the
// loop has ended or will never run. If ctx has ended, programs get no time to finish by themselves.
func (f *Fleet) Close(ctx context.Context) error {
	f.Loop.Abandon()
	if f.motes != nil {
		f.motes.ShareCPU(false) // new threads would inherit the pinning
	}
	close(f.closing)
	f.work.Wait()
	var instances []*instance
	for _, n := range f.nodes {
		if n != nil && n.instance != nil {
			instances = append(instances, n.instance)
			if ctx.Err() == nil {
				n.instance.warnOfUnfinishedCommands()
			}
		}
	}
	var finishing []*instance
	for _, l := range instances {
		if finisher, ok := l.attachment.(attach.Finisher); ok && l.started {
			finisher.Finish(ctx)
			finishing = append(finishing, l)
		}
	}
	for _, l := range finishing {
		l.detachOutputs()
	}
	gracePeriod, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for _, l := range finishing {
		select {
		case <-l.exited:
		case <-gracePeriod.Done():
		}
	}
	for _, l := range instances {
		l.prepareStop()
	}
	f.endTraced(ctx, instances)
	_ = forEachInstance(context.WithoutCancel(ctx), instances, len(instances), func(l *instance) error { l.destroy(true); return nil })
	for _, l := range instances {
		l.close()
	}
	f.stopMotes()
	f.warnOfChoices()
	attach.AwaitClosed()
	if f.run != nil {
		f.run.Close()
	}
	f.unprovision()
	var errs []error
	for _, n := range f.nodes {
		if n != nil {
			errs = append(errs, n.log.Close())
		}
	}
	return errors.Join(errs...)
}
