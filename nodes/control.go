package nodes

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/vradio"
)

// change runs slow work on a node, after the node's earlier changes, and then calls done on the engine goroutine. In
// virtual time the clock stands still meanwhile, so that runs are repeatable. The work uses onEngine to run code on
// the engine goroutine.
func (n *node) change(done func(error), work func(onEngine func(func())) error) {
	f := n.fleet
	if f.Loop.Mode().WaitsForNodes() {
		n.inOrder(func() { done(work(func(do func()) { do() })) })
		return
	}
	before, finished := n.changed, make(chan struct{})
	n.changed = finished
	f.work.Go(func() {
		defer close(finished)
		if before != nil {
			<-before
		}
		err := work(f.onEngine)
		f.onEngine(func() { done(err) })
	})
}

// Start starts a node that is down, or whose program has ended, with the scenario's radio settings. It calls done on
// the engine goroutine. The node must have a Process, as it must for Stop, Freeze, Type and Run.
func (f *Fleet) Start(i int, done func(error)) {
	n := f.nodes[i]
	n.change(done, func(onEngine func(func())) error {
		var running bool
		onEngine(func() { running = n.status.Running || n.status.Up && n.instance.exited == nil })
		if running {
			return nil
		}
		n.stop(false, onEngine)
		return n.start(onEngine)
	})
}

func (n *node) start(onEngine func(func())) (err error) {
	var l *instance
	onEngine(func() { l, err = n.newInstance() })
	if err != nil {
		return err
	}
	if err = l.open(); err == nil {
		err = l.spawn()
	}
	if err != nil {
		n.stop(false, onEngine)
		return fmt.Errorf("node %q: %w", n.Name, err)
	}
	onEngine(func() {
		n.Radio.SetMode(vradio.Listen)
		if err = n.Radio.Configure(n.settings); err == nil {
			l.start()
		}
	})
	return err
}

// Stop ends a node's processes and switches its radio off. If gently is set, the processes first get signals that
// they can catch; otherwise they are killed at once. It calls done on the engine goroutine.
func (f *Fleet) Stop(i int, gently bool, done func(error)) {
	n := f.nodes[i]
	if gently && f.Loop.Mode().WaitsForNodes() {
		n.inOrder(n.signalTraced)
	}
	n.change(done, func(onEngine func(func())) error {
		n.stop(gently, onEngine)
		return nil
	})
}

func (n *node) stop(gently bool, onEngine func(func())) {
	var l *instance
	onEngine(func() {
		l = n.instance
		if l != nil {
			l.prepareStop()
			if !gently && n.status.Running {
				n.status.ExitCode = 128 + int(unix.SIGKILL)
			}
			if n.fleet.Loop.Mode().WaitsForNodes() {
				l.leaveVirtualTime()
			}
			if !gently { // like a power cut; during a gentle stop the program may still transmit
				l.close()
				n.Radio.SetMode(vradio.Off)
			}
		}
	})
	if l == nil {
		return
	}
	l.destroy(gently)
	if gently {
		onEngine(func() {
			l.close()
			n.Radio.SetMode(vradio.Off)
		})
	}
	n.awaitWires()
}

var errDown = errors.New("it is not running")

// whileUp makes a change that needs the node's sandbox.
func (n *node) whileUp(done func(error), work func(l *instance, onEngine func(func())) error) {
	n.change(done, func(onEngine func(func())) error {
		var l *instance
		onEngine(func() { l = n.instance })
		err := errDown
		if l != nil {
			err = work(l, onEngine)
		}
		if err != nil {
			return fmt.Errorf("node %q: %w", n.Name, err)
		}
		return nil
	})
}

// Freeze stops or continues all of a node's processes. Its radio and its kernel network stack keep running. It calls
// done on the engine goroutine.
func (f *Fleet) Freeze(i int, frozen bool, done func(error)) {
	f.nodes[i].whileUp(done, func(l *instance, onEngine func(func())) error {
		onEngine(func() { l.status.Frozen = frozen })
		if l.mote != nil {
			onEngine(func() { l.mote.Freeze(frozen) })
			if !l.hasSandbox() {
				return nil
			}
		}
		if l.traced {
			l.tracer.Freeze(frozen)
			return nil
		}
		if frozen {
			return l.box.Signal(unix.SIGSTOP)
		}
		return l.box.Signal(unix.SIGCONT)
	})
}

// Type sends a line to a node's console.
func (f *Fleet) Type(i int, line string) error {
	switch n := f.nodes[i]; {
	case !n.status.Running:
		return fmt.Errorf("node %q: %w", n.Name, errDown)
	case !n.instance.input.send(line):
		return fmt.Errorf("node %q: its console input queue is full (1 MiB); wait for the program to read it", n.Name)
	}
	return nil
}

// Run starts a command in a node, with its output in the node's log. It calls done on the engine goroutine when the
// command has ended, with an error unless its status was 0 or the node was stopped first.
func (f *Fleet) Run(i int, c Command, done func(error)) {
	failed := func(err error) {
		if err != nil {
			done(err)
		}
	}
	f.nodes[i].whileUp(failed, func(l *instance, onEngine func(func())) error {
		forget := func() { l.commands = slices.DeleteFunc(l.commands, func(other *Command) bool { return other == &c }) }
		onEngine(func() { l.commands = append(l.commands, &c) })
		err := l.runCommand(c, func(code int) {
			forget()
			if code == 0 || !l.started || l.stopPrepared {
				done(nil)
			} else {
				done(fmt.Errorf("node %q: a command exited with status %d%s", l.Name, code, l.log.Tail()))
			}
		})
		if err != nil {
			onEngine(forget)
		}
		return err
	})
}
