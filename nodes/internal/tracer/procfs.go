//go:build amd64

package tracer

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
)

// procFiles holds a thread's files in /proc, which are opened when first needed. 0 means not open.
type procFiles struct{ syscall, stat, descriptors int }

func (f *procFiles) close() {
	for _, fd := range []int{f.syscall, f.stat, f.descriptors} {
		if fd > 0 {
			_ = unix.Close(fd)
		}
	}
	*f = procFiles{}
}

func (t *thread) procPath(name string) string {
	return "/proc/" + strconv.Itoa(t.process.id) + "/task/" + strconv.Itoa(t.id) + "/" + name
}

// openProc opens one of the thread's files once. It returns -1 if the thread is gone.
func (t *thread) openProc(fd *int, name string, flags int) int {
	if *fd <= 0 {
		var err error
		*fd, err = unix.Open(t.procPath(name), flags|unix.O_CLOEXEC, 0)
		if err != nil && !errors.Is(err, unix.ENOENT) && !errors.Is(err, unix.ESRCH) && !t.dying() {
			t.node.report.Fail(exit.Hostf("read the state of its program in /proc: %w; check `ulimit -n` and `emud doctor`", err))
		}
	}
	return *fd
}

// dying reports whether the thread has given up its memory. Its files in /proc then belong to root.
func (t *thread) dying() bool {
	_, err := os.Readlink(t.procPath("exe"))
	return errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ESRCH)
}

func readAt0(fd int, b []byte) []byte {
	n, _, errno := unix.RawSyscall6(unix.SYS_PREAD64, uintptr(fd), uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)), 0, 0, 0)
	if errno != 0 {
		return nil
	}
	return b[:n]
}

// asleep reports whether the thread waits in the kernel for something that only another thread, the daemon or a timer
// can cause. Its state letter is not enough, since a thread sets that before it leaves the CPU and may be preempted in
// between. The file syscall says "running" until it has really left.
func (t *thread) asleep() bool {
	var b [64]byte
	if call := readAt0(t.openProc(&t.proc.syscall, "syscall", unix.O_RDONLY), b[:1]); len(call) > 0 && call[0] == 'r' {
		return false
	}
	stat := readAt0(t.openProc(&t.proc.stat, "stat", unix.O_RDONLY), b[:]) // ID (name) state ...
	stat = stat[bytes.LastIndexByte(stat, ')')+1:]
	if len(stat) < 2 {
		return false
	}
	switch stat[1] {
	case 'S':
		return true
	case 'D':
		return t.vforking
	case 't':
		return t.listening
	case 'Z': // the exit of a main thread is reported only after those of the others
		return t.id == t.process.id && len(t.process.threads) > 1
	}
	return false
}

// name returns the name of the thread's program.
func (t *thread) name() string {
	name, _ := os.ReadFile("/proc/" + strconv.Itoa(t.process.id) + "/comm")
	return strings.TrimSpace(string(name))
}

// status returns the values of a line of the thread's status file.
func (t *thread) status(key string) []string {
	text, _ := os.ReadFile(t.procPath("status"))
	_, rest, _ := strings.Cut(string(text), "\n"+key+":")
	line, _, _ := strings.Cut(rest, "\n")
	return strings.Fields(line)
}

// signalSet returns a set of signals from the thread's status file. Bit 0 is signal 1.
func (t *thread) signalSet(key string) (bits uint64) {
	for _, hex := range t.status(key) {
		bits, _ = strconv.ParseUint(hex, 16, 64)
	}
	return bits
}

// descriptors lists the thread's open descriptors.
func (t *thread) descriptors() (fds []uint64) {
	entries, _ := os.ReadDir(t.procPath("fd"))
	for _, entry := range entries {
		if fd, err := strconv.ParseUint(entry.Name(), 10, 31); err == nil {
			fds = append(fds, fd)
		}
	}
	return fds
}

// borrow calls use with a copy of one of the process's descriptors. The copy is never kept, because the program's
// close must really close the file.
func (p *process) borrow(fd uint64, use func(fd int)) error { return borrow(p.id, fd, use) }

func borrow(pid int, fd uint64, use func(fd int)) error {
	pidfd, err := unix.PidfdOpen(pid, 0)
	if err != nil {
		return err
	}
	defer unix.Close(pidfd)
	own, err := unix.PidfdGetfd(pidfd, int(int32(fd)), 0)
	if err != nil {
		return err
	}
	defer unix.Close(own)
	use(own)
	return nil
}

// forbidden reports whether an error of borrow means that the host does not allow it.
func forbidden(err error) bool { return errors.Is(err, unix.EPERM) || errors.Is(err, unix.ENOSYS) }

const allowBorrowing = "give the container --cap-add SYS_PTRACE, which allows pidfd_getfd"

// ProbeDescriptors tries what timerfd, terminal timeouts and local TCP need, on a process whose descriptor 0 is open.
func ProbeDescriptors(pid int) error {
	if err := borrow(pid, 0, func(int) {}); err != nil {
		return fmt.Errorf("pidfd_getfd: %w; %s", err, allowBorrowing)
	}
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return setTicks(fd, 1)
}
