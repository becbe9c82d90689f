package nodes

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/contiki"
	"github.com/emud-testbed/emud/nodes/internal/keeper"
)

// A mote of Contiki-NG is a library and not a process. All motes of a run are loaded into one process, which has a
// sandbox of its own. A mote's node gets a sandbox only for wires, ports and commands, because a sandbox costs
// several times as much memory as a mote.

// Mote holds the settings of a node whose Attach is "contiki". The first of its Argv is the path of the library.
type Mote struct {
	// ID is 1 to 65535. 0 means the radio's short address.
	ID int
	// Seed, if not nil, seeds the mote's random numbers. Otherwise the run's seed does.
	Seed *int32
	// BootDelay is the time from the node's start to the mote's boot.
	BootDelay time.Duration
	// SerialPort, if not 0, is the TCP port in the node at which the mote's serial port is served.
	SerialPort int
	// BlankFlash starts the mote with an empty file system and EEPROM. Otherwise it gets those of the node's last start.
	BlankFlash bool
}

func (p *Process) isMote() bool { return p != nil && p.Attach == "contiki" }

func (p *Process) moteID(short uint16) uint16 { return cmp.Or(uint16(p.Mote.ID), short) }

// libraryPath returns the path of a mote's library.
func (c *Config) libraryPath(p *Process) (string, error) {
	switch {
	case len(p.Argv) != 1:
		return "", exit.BadInputf("a mote's program is one library; write run: [./NAME.cooja]")
	case filepath.IsAbs(p.Argv[0]):
		return p.Argv[0], nil
	}
	return filepath.Join(c.ScenarioDir, p.Argv[0]), nil
}

// checkMotes reports the first node of each library that cannot run.
func (c *Config) checkMotes() error {
	var errs []error
	checked := map[string]bool{}
	for _, m := range c.Members {
		if !m.Process.isMote() {
			continue
		}
		if len(checked) == 0 {
			if err := contiki.Supported(); err != nil {
				return fmt.Errorf("node %q: %w", m.Name, err)
			}
		}
		path, err := c.libraryPath(m.Process)
		if err == nil && !checked[path] {
			err = contiki.Check(path)
		}
		checked[path] = true
		if err != nil {
			errs = append(errs, fmt.Errorf("node %q: %w", m.Name, err))
		}
	}
	return errors.Join(errs...)
}

// startMotes starts the process that runs the motes, if there are any.
func (f *Fleet) startMotes() (err error) {
	if f.motes == nil {
		return nil
	}
	spec := keeper.Spec{Name: "motes", Dir: f.Dir}
	if keeper.IsPrivate(f.Dir + "/") {
		spec.Binds = []keeper.Bind{{From: f.Dir, To: f.Dir}}
	}
	if f.motesBox, err = f.run.NewBox(spec); err != nil {
		return err
	}
	const defaultHangLimit = 10 * time.Second
	err = f.motes.Start(cmp.Or(f.HangLimit, defaultHangLimit), func(args, env []string, files [3]int) (contiki.Process, error) {
		return f.motesBox.Spawn(keeper.Command{Args: args, Env: f.environment(&Process{Env: env}, "")}, files[:]...)
	})
	f.motes.ShareCPU(f.Loop.Mode().WaitsForNodes() && f.tracer == nil) // a tracer chooses the engine's CPU itself
	return err
}

// stopMotes ends that process, after the motes have been closed.
func (f *Fleet) stopMotes() {
	if f.motesBox != nil {
		f.motesBox.Destroy(false)
	}
	if f.motes != nil {
		f.motes.Close()
	}
}

// newMote makes the attachment of a mote.
func (l *instance) newMote(port *attach.Port) (attach.Attachment, error) {
	p := l.Process
	path, err := l.fleet.libraryPath(p)
	if err != nil {
		return nil, err
	}
	l.mote, err = l.fleet.motes.New(port, contiki.Config{
		Library: path, ID: p.moteID(l.settings.Short), Seed: p.Mote.Seed, BootDelay: p.Mote.BootDelay, SerialPort: p.Mote.SerialPort,
		BlankFlash: p.Mote.BlankFlash,
		Exited: func(status syscall.WaitStatus, place string) {
			l.crashPlace = place
			l.endMote(status)
			l.reportExit()
		},
	})
	return l.mote, err
}

// needsSandbox reports whether a node needs its sandbox from the start.
func (c *Config) needsSandbox(node int) bool {
	p := c.Members[node].Process
	return !p.isMote() || p.GPS != nil || p.Mote.SerialPort != 0 ||
		slices.ContainsFunc(c.Wires, func(w Wire) bool { return slices.Contains(w.Nodes[:], node) }) ||
		slices.ContainsFunc(c.Ports, func(p Port) bool { return p.Node == node })
}

// ensureSandbox makes the sandbox of a mote's node for its first command. Any goroutine may call it.
func (l *instance) ensureSandbox() error {
	l.boxMu.Lock()
	defer l.boxMu.Unlock()
	switch {
	case l.box != nil:
		return nil
	case l.destroyed:
		return errDown
	}
	return l.openSandbox(nil)
}

func (l *instance) hasSandbox() bool {
	l.boxMu.Lock()
	defer l.boxMu.Unlock()
	return l.box != nil
}

// endMote ends a mote, if it still runs, as if it were a process with that status. Call it only on the engine goroutine.
func (l *instance) endMote(status syscall.WaitStatus) {
	if l.mote == nil || l.hasExited() {
		return
	}
	l.mote.Halt()
	l.endOutput(func(do func()) { do() })
	l.waitStatus = status
	close(l.exited)
}

// Press presses or releases the button of a mote.
func (f *Fleet) Press(i int, down bool) error {
	n := f.nodes[i]
	switch {
	case n == nil || !n.Process.isMote():
		return fmt.Errorf("node %q has no button; only a mote with attach: contiki has one", f.Members[i].Name)
	case !n.status.Running:
		return fmt.Errorf("node %q: %w", n.Name, errDown)
	}
	n.instance.mote.Press(down)
	return nil
}
