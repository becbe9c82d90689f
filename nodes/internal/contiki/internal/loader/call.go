package loader

import (
	"errors"
	"fmt"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/library"
)

const (
	// pollInterval is how often a wait checks whether it should end.
	pollInterval = 10 * time.Millisecond
	// SlowTick is the real time from which a tick counts as slow.
	SlowTick = 100 * time.Millisecond
	// setupLimit is how long the loader may take for a call that runs no mote's code.
	setupLimit = time.Minute
	// hangSignal interrupts a mote that hangs, to find out where it is.
	hangSignal = unix.SIGXCPU

	futexWait, futexWake = 0, 1
)

// ErrStopping says that a wait ended because of Config.Stopping.
var ErrStopping = errors.New("the run is ending")

// Exit is the error of a mote that has crashed or has called exit. The other motes can continue.
type Exit struct {
	Status syscall.WaitStatus
	// Place says where it crashed, as " in receive (server.c:42)". It is "" for a call of exit.
	Place string
}

func (e *Exit) Error() string {
	return fmt.Sprintf("it ended with wait status %#x %s", int(e.Status), e.Place)
}

// hang is the error of a call that did not return in time.
type hang struct {
	limit time.Duration
	pc    uint64 // 0 if it is not known
}

func (h *hang) Error() string { return fmt.Sprintf("the loader did not answer for %v", h.limit) }

// run makes the first count calls of the control block, and returns how many returned. If the next one faulted, the
// control block says so. An error means that the loader can make no more calls.
func (l *Loader) run(count int, limit time.Duration) (done int, err error) {
	if l.broken != nil {
		return 0, l.broken
	}
	c := l.control
	c.count, c.done, c.stop, c.faulted = uint64(count), 0, 0, 0
	l.slowCall = -1
	atomic.StoreUint32(&c.turn, 1)
	_ = l.futex(futexWake, nil) // a wake cannot fail
	l.broken = l.await(limit)
	done = int(min(atomic.LoadUint64(&c.done), uint64(count)))
	if hung, ok := l.broken.(*hang); ok { //nolint:errorlint // await does not wrap it
		if l.process.Signal(hangSignal) == nil && l.await(5*time.Second) == nil && c.faulted != 0 {
			hung.pc = c.pc
		}
	}
	if l.broken != nil || c.faulted != 0 {
		done = min(done, count-1)
	}
	return done, l.broken
}

// await waits for the end of the loader's turn. The limit applies to each call.
func (l *Loader) await(limit time.Duration) error {
	c := l.control
	timeout := unix.NsecToTimespec(int64(pollInterval))
	var waited time.Duration // counted in timeouts, so that it does not include time for which emud was suspended
	var seenDone uint64
	for atomic.LoadUint32(&c.turn) != 0 {
		if l.futex(futexWait, &timeout) != unix.ETIMEDOUT {
			continue
		}
		select {
		case <-l.exited:
			return l.exitError()
		default:
		}
		if done := atomic.LoadUint64(&c.done); done != seenDone {
			seenDone, waited = done, 0
		}
		waited += pollInterval
		if waited >= SlowTick {
			l.slowCall = int(seenDone)
		}
		if waited > limit {
			return &hang{limit: limit}
		}
		// An ordinary call gets time to return, so that the motes can be unloaded in order.
		if waited > time.Second && l.Stopping() {
			return ErrStopping
		}
	}
	return nil
}

func (l *Loader) exitError() error {
	if l.status.Signaled() {
		return fmt.Errorf("the process that runs all motes was ended by %s", unix.SignalName(l.status.Signal()))
	}
	return fmt.Errorf("the process that runs all motes exited with status %d", l.status.ExitStatus())
}

// futex waits while it is the loader's turn, or wakes the loader. The system call is raw, because an ordinary one
// wakes the Go runtime's monitor thread, which costs more than the call. The function is not inlined, so that the
// runtime can preempt a loop around it.
//
//go:noinline
func (l *Loader) futex(operation uintptr, timeout *unix.Timespec) syscall.Errno {
	_, _, errno := unix.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&l.control.turn)), operation, 1, uintptr(unsafe.Pointer(timeout)), 0, 0)
	return errno
}

// callAddress calls a function of the C library. A failure is kept in l.broken, and the result is then 0.
func (l *Loader) callAddress(function uint64, arguments ...uint64) uint64 {
	if l.broken != nil {
		return 0
	}
	c := &l.control.calls[0]
	*c = call{function: function}
	copy(c.arguments[:], arguments)
	if _, err := l.run(1, setupLimit); err == nil && l.control.faulted != 0 {
		l.broken = errors.New("the process that runs all motes crashed in the C library; a mote may have overwritten memory that is not its own")
	}
	return c.result
}

// callC is callAddress for a function's name.
func (l *Loader) callC(name string, arguments ...uint64) uint64 {
	return l.callAddress(l.function(name), arguments...)
}

// function returns the address of a symbol in the loader, or 0.
func (l *Loader) function(name string) uint64 {
	key := library.Import{Name: name}
	if l.functions[key] == 0 {
		const nameSlot = 2 // the caller may have filled the other slots
		l.functions[key] = l.callAddress(l.control.dlsym, 0, l.text(nameSlot, name))
	}
	return l.functions[key]
}
