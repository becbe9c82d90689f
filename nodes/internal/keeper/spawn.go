package keeper

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// droppedCapabilities lists the capabilities with which a program could undo its sandbox or change the machine.
var droppedCapabilities = []uintptr{
	unix.CAP_SYS_ADMIN, unix.CAP_SYS_PTRACE, unix.CAP_DAC_READ_SEARCH,
	unix.CAP_SYS_MODULE, unix.CAP_SYS_RAWIO, unix.CAP_SYS_BOOT, unix.CAP_SYS_TIME,
}

// spawn starts a command in a session of its own, and has its exit reported under the request's ID.
func (k *keeper) spawn(b *box, request int, c Command, fds []int, facts *Facts) (out []int, err error) {
	if len(fds) < 3 {
		return nil, unix.EMFILE
	}
	attr := &syscall.ProcAttr{
		Dir:   b.spec.Dir,
		Env:   c.Env,
		Files: []uintptr{uintptr(fds[0]), uintptr(fds[1]), uintptr(fds[2])},
		Sys:   &syscall.SysProcAttr{Setsid: true, Setctty: c.Terminal},
	}
	pidfd := -1
	if c.Traced {
		attr.Sys.Ptrace, attr.Sys.PidFD = true, &pidfd
		attr.Sys.Setsid, attr.Sys.Setpgid = c.Terminal, !c.Terminal // see leaveTerminal
	}
	b.started = slices.DeleteFunc(b.started, func(c *child) bool { return b.holder != nil && c.hasEnded() })
	var started *child
	fork := func() error {
		if err := b.confine(c, fds[3:], attr.Sys); err != nil {
			return err
		}
		path, err := LookPath(c.Args[0], c.Env, b.spec.Dir)
		if err != nil {
			return err
		}
		exited := func(status syscall.WaitStatus) { _ = k.conn.Send(Reply{ID: request, Exit: &status}) }
		started, err = k.children.start(request, exited, func() (int, error) {
			skipProcessIDs(c.SkipIDs)
			facts.RandomAddresses = c.Traced && !fixAddresses()
			pid, err := syscall.ForkExec(path, c.Args, attr)
			if err == nil && c.Traced {
				facts.FirstCode, err = handOver(pid)
			}
			return pid, err
		})
		switch {
		case errors.Is(err, unix.ENOENT):
			return fmt.Errorf("start %s: its interpreter or loader is missing (see its #! line; a 32-bit program needs the 32-bit C library): %w", path, err)
		case errors.Is(err, unix.ENOEXEC):
			return fmt.Errorf("start %s: it is built for another processor, or is a script with no #! line: %w", path, err)
		case err != nil:
			return fmt.Errorf("start %s: %w", path, err)
		}
		b.started = append(b.started, started)
		return nil
	}
	// A program that asks for a signal when its parent dies, as OpenThread's programs do, gets it when this thread
	// ends. The thread therefore waits for the program, unless it is in a v1 cgroup, where the node's limits would
	// apply to the keeper.
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		err := fork()
		stay := err == nil && (c.Unified || len(fds) == 3)
		result <- err
		if stay {
			<-started.ended
		}
	}()
	err = <-result
	if pidfd >= 0 {
		out = []int{pidfd}
	}
	return out, err
}

// confine applies to the calling thread the cgroups, namespaces, capabilities and signal mask that its child
// inherits.
func (b *box) confine(c Command, cgroups []int, sys *syscall.SysProcAttr) error {
	for _, fd := range cgroups {
		if c.Unified {
			sys.UseCgroupFD, sys.CgroupFD = true, fd
		} else if _, err := unix.Write(fd, []byte("0")); err != nil {
			return fmt.Errorf("enter the node's cgroup: %w", err)
		}
	}
	if b.holder != nil {
		if err := b.join(allNamespaces); err != nil {
			return err
		}
		for _, capability := range droppedCapabilities {
			if err := unix.Prctl(unix.PR_CAPBSET_DROP, capability, 0, 0, 0); err != nil {
				return fmt.Errorf("drop capability %d: %w", capability, err)
			}
		}
	}
	return setSignalMask(0)
}

// Getenv returns the value of a variable in env.
func Getenv(env []string, name string) string {
	for _, entry := range slices.Backward(env) {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value
		}
	}
	return ""
}

// LookPath finds a program as a shell would, with the PATH of env, in the working folder dir.
func LookPath(name string, env []string, dir string) (string, error) {
	folders := filepath.SplitList(Getenv(env, "PATH"))
	missing := fmt.Errorf("program %q is not in PATH: %w", name, unix.ENOENT)
	if strings.Contains(name, "/") {
		folders, missing = []string{""}, fmt.Errorf("program %q: %w", name, unix.ENOENT)
	}
	for _, folder := range folders {
		path := filepath.Join(folder, name)
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		info, err := os.Stat(path)
		switch {
		case err != nil:
		case info.IsDir():
			missing = fmt.Errorf("program %s: %w", path, unix.EISDIR)
		case unix.Access(path, unix.X_OK) != nil:
			missing = fmt.Errorf("program %s is not executable (chmod +x): %w", path, unix.EACCES)
		default:
			return path, nil
		}
	}
	return "", missing
}
