package nodes

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/keeper"
	"github.com/emud-testbed/emud/nodes/internal/sandbox"
	"github.com/emud-testbed/emud/nodes/internal/tracer"
)

// resolve converts a command of the scenario to the form that the keeper starts.
func (l *instance) resolve(c Command) keeper.Command {
	if c.Shell != "" {
		return keeper.Command{Args: []string{"/bin/sh", "-c", c.Shell}, Env: slices.Concat(c.ShellEnv, l.env)}
	}
	args := make([]string, len(c.Argv))
	for i, arg := range c.Argv {
		args[i] = strings.ReplaceAll(arg, "${attach}", l.endpoint)
	}
	inScenario := filepath.Join(l.fleet.ScenarioDir, args[0])
	if strings.Contains(args[0], "/") && !filepath.IsAbs(args[0]) {
		if _, err := os.Stat(inScenario); err == nil {
			args[0] = inScenario
		}
	}
	return keeper.Command{Args: args, Env: l.env}
}

// spawn starts the node's program. A traced one stays stopped until start.
func (l *instance) spawn() (err error) {
	if l.exited == nil || l.mote != nil {
		return nil
	}
	var in [2]int
	if err := unix.Pipe2(in[:], unix.O_CLOEXEC); err != nil {
		return exit.With(exit.Host, os.NewSyscallError("pipe", err))
	}
	defer keeper.CloseAll(in[0])
	l.stdin = in[1]
	_ = unix.SetNonblock(l.stdin, true) // cannot fail for a new pipe
	if l.program, l.programOutput, err = l.spawnLogged(l.command, in[0], l.traced); err != nil || l.traced {
		return err
	}
	output := l.programOutput
	detached := output.file != nil
	go func() {
		l.waitStatus = l.program.Wait()
		close(l.exited)
		if detached {
			output.awaitLogged()
		}
		l.awaitOutput(100 * time.Millisecond) // wait for its last output, but not for ever: a child may keep the pipe open
		l.fleet.Loop.Post(func() {
			if l.fleet.Loop.Mode().WaitsForNodes() && !l.exitReported && l.started {
				l.unrepeatable("its program exited at a moment that the host decided, outside its turn")
				l.readProgramOutput()
			}
			l.reportExit()
		})
	}()
	return nil
}

// spawnIn starts a command in the node, with its three descriptors.
func (l *instance) spawnIn(c keeper.Command, fds ...int) (*sandbox.Process, error) {
	if l.cgroup != nil {
		c.Unified, fds = l.cgroup.Unified, slices.Concat(fds, l.cgroup.Entrances)
	}
	process, err := l.box.Spawn(c, fds...)
	switch {
	case !c.Traced:
	case errors.Is(err, unix.EPERM), errors.Is(err, unix.ENOSYS):
		err = exit.Hostf("%w; %s", err, tracer.AllowPtrace)
	case errors.Is(err, unix.ENOEXEC):
		err = exit.BadInputf("%w; virtual time runs x86-64 programs, and no 32-bit program", err)
	}
	return process, err
}

// spawnLogged starts a command whose output goes to the node's log.
func (l *instance) spawnLogged(c Command, stdin int, traced bool) (*sandbox.Process, *outputPipe, error) {
	var pipe [2]int
	if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
		return nil, nil, exit.With(exit.Host, os.NewSyscallError("pipe", err))
	}
	defer keeper.CloseAll(pipe[1])
	command := l.resolve(c)
	command.Traced = traced
	if l.exited != nil && l.program == nil { // it is the node's program, and not the command of an exec event
		command.SkipIDs = l.skippedProcessIDs()
	}
	process, err := l.spawnIn(command, stdin, pipe[1], pipe[1])
	if err != nil {
		keeper.CloseAll(pipe[0])
		return nil, nil, err
	}
	return process, l.addOutput(pipe[0]), nil
}

// adopt hands a process that was started with Traced to the tracer.
func (l *instance) adopt(process *sandbox.Process, interactive bool, exited func(syscall.WaitStatus)) error {
	if process.RandomAddresses {
		l.unrepeatable(allowFixedAddresses)
	}
	return l.tracer.Adopt(process.ID, process.FirstCode, interactive, exited)
}

// runCommand starts the command of an exec event, and calls ended on the engine goroutine with its exit status.
func (l *instance) runCommand(c Command, ended func(code int)) error {
	if err := l.ensureSandbox(); err != nil {
		return err
	}
	null, err := os.Open(os.DevNull)
	if err != nil {
		return err
	}
	defer null.Close()
	virtual := l.fleet.Loop.Mode().WaitsForNodes()
	if virtual {
		err := l.runTraced(c, int(null.Fd()), ended)
		if err == nil || l.traced || exit.Status(err) != exit.Host {
			return err
		}
		l.unrepeatable("the command of an exec event ran by the real clock: " + err.Error())
	}
	process, output, err := l.spawnLogged(c, int(null.Fd()), false)
	if err != nil {
		return err
	}
	if virtual {
		l.detachOutput(output, l.fleet.Loop.Post)
	}
	go func() {
		code := exitCode(process.Wait())
		l.fleet.Loop.Post(func() { ended(code) })
	}()
	return nil
}

func (l *instance) runTraced(c Command, stdin int, ended func(code int)) error {
	if err := l.joinTracer(); err != nil {
		return err
	}
	process, output, err := l.spawnLogged(c, stdin, true)
	if err != nil {
		return err
	}
	l.watchOutput(output)
	return l.adopt(process, false, func(status syscall.WaitStatus) { ended(exitCode(status)) })
}
