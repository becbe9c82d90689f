package nodes

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/keeper"
	"github.com/emud-testbed/emud/nodes/internal/sandbox"
)

// Exec is a command in a node whose input and output are connected to the caller. Any goroutine may call its methods.
type Exec struct {
	Stdin          io.WriteCloser
	Stdout, Stderr io.Reader // with a terminal, Stderr is nil

	process *sandbox.Process
	files   []*os.File // the first is Stdin
}

// Exec starts a command in a node. If term is not "", the command gets a terminal of that type inside the node. Never
// call it on the engine goroutine.
func (f *Fleet) Exec(i int, argv []string, term string) (*Exec, error) {
	if f.nodes[i] == nil {
		return nil, fmt.Errorf("node %q is a bare radio with no sandbox; add `run:` or `attach: ip` to it", f.Members[i].Name)
	}
	l, err := f.nodes[i].currentInstance()
	if err != nil {
		return nil, err
	}
	if err := l.ensureSandbox(); err != nil {
		return nil, fmt.Errorf("node %q: %w", l.Name, err)
	}
	x := &Exec{}
	childFDs, err := x.connect(l.box, term != "")
	defer keeper.CloseAll(slices.Compact(slices.Clone(childFDs))...)
	if err == nil {
		c := l.resolve(Command{Argv: argv})
		c.Terminal = term != ""
		if c.Terminal {
			c.Env = append([]string{"TERM=" + term}, c.Env...)
		}
		c.Traced = l.traced
		x.process, err = l.spawnIn(c, childFDs...)
		err = withShellStatus(err)
	}
	if err == nil && f.Loop.Mode().WaitsForNodes() {
		err = l.admit(x.process)
	}
	if err != nil {
		x.Close()
		return nil, fmt.Errorf("node %q: %w", l.Name, err)
	}
	return x, nil
}

// withShellStatus marks an error from starting a program with the status that a shell gives it.
func withShellStatus(err error) error {
	switch errno, _ := errors.AsType[syscall.Errno](err); errno {
	case unix.ENOENT, unix.ENOTDIR:
		return exit.With(exit.NotFound, err)
	case unix.EACCES, unix.EISDIR, unix.ENOEXEC, unix.ETXTBSY, unix.ELOOP, unix.E2BIG:
		return exit.With(exit.CannotExecute, err)
	default:
		return err
	}
}

// admit lets a user's command run in virtual time. Never call it on the engine goroutine.
func (l *instance) admit(process *sandbox.Process) error {
	err := errDown
	l.fleet.Loop.Call(func() {
		if l.stopPrepared {
			return
		}
		l.unrepeatable("a command was started in it from outside the run")
		err = nil
		if l.traced {
			err = l.adopt(process, true, nil)
		}
	})
	return err
}

// currentInstance returns the instance of a node that is up. Never call it on the engine goroutine.
func (n *node) currentInstance() (l *instance, err error) {
	up := false
	if !n.fleet.Loop.Call(func() { l, up = n.instance, n.status.Up }) || !up {
		return nil, fmt.Errorf("node %q: %w", n.Name, errDown)
	}
	return l, nil
}

// connect creates the command's stdin, stdout and stderr, and returns the command's ends of them.
func (x *Exec) connect(box *sandbox.Box, terminal bool) (childFDs []int, err error) {
	if terminal {
		master, slave, _, err := box.Terminal("", false)
		if err != nil {
			return nil, err
		}
		x.files = []*os.File{os.NewFile(uintptr(master), "terminal")}
		x.Stdin, x.Stdout = x.files[0], x.files[0]
		return []int{slave, slave, slave}, nil
	}
	for _, parentEnd := range []int{1, 0, 0} {
		var pipe [2]int
		if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
			return childFDs, os.NewSyscallError("pipe", err)
		}
		_ = unix.SetNonblock(pipe[parentEnd], true) // cannot fail for a new pipe
		x.files, childFDs = append(x.files, os.NewFile(uintptr(pipe[parentEnd]), "pipe")), append(childFDs, pipe[1-parentEnd])
	}
	x.Stdin, x.Stdout, x.Stderr = x.files[0], x.files[1], x.files[2]
	return childFDs, nil
}

// Resize sets the size of the terminal.
func (x *Exec) Resize(rows, columns uint16) error {
	raw, err := x.files[0].SyscallConn()
	if err != nil {
		return err
	}
	return errors.Join(raw.Control(func(fd uintptr) {
		err = unix.IoctlSetWinsize(int(fd), unix.TIOCSWINSZ, &unix.Winsize{Row: rows, Col: columns})
	}), err)
}

// Signal signals the command's process group.
func (x *Exec) Signal(sig syscall.Signal) error { return x.process.Signal(sig) }

// Wait returns the command's exit status, or 128 + N if signal N ended it.
func (x *Exec) Wait() int { return exitCode(x.process.Wait()) }

// Close closes the caller's ends of the pipes or the terminal.
func (x *Exec) Close() {
	for _, f := range x.files {
		_ = f.Close()
	}
}
