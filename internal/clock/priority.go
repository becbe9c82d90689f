package clock

import "golang.org/x/sys/unix"

// raisePriority gives the calling thread the lowest real-time priority where the host allows it, and returns
// the function that takes it back. Children do not inherit it.
func raisePriority() (restore func()) {
	before, err := unix.SchedGetAttr(0, 0)
	if err != nil {
		return func() {}
	}
	raised := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 1, Flags: unix.SCHED_FLAG_RESET_ON_FORK}
	if unix.SchedSetAttr(0, &raised, 0) != nil {
		return func() {}
	}
	before.Flags |= unix.SCHED_FLAG_RESET_ON_FORK // only a privileged thread may clear it
	return func() { _ = unix.SchedSetAttr(0, before, 0) }
}
