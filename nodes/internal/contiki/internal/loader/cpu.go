package loader

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// choosePeriod is the real time after which the CPU is chosen again, so that parallel runs spread out.
	choosePeriod = 25 * time.Millisecond
	// choosePause is a sleep that lets the kernel move the thread to an idle CPU.
	choosePause = 50 * time.Microsecond
)

// sharedCPU keeps the loader and the thread that calls Tick on one CPU. They never work at the same time, and waking
// another CPU costs several times as much as a switch on one. A cpuset may forbid this, which only costs speed.
type sharedCPU struct {
	wanted  bool
	thread  int // that is pinned, or 0
	allowed unix.CPUSet
	cpu     uint32
	chosen  time.Time
}

// ShareCPU says whether Tick may pin its thread, which must then be locked to its goroutine.
func (l *Loader) ShareCPU(share bool) {
	s := &l.shared
	s.wanted = share
	if !share && s.thread != 0 {
		_ = unix.SchedSetaffinity(s.thread, &s.allowed)
		s.thread = 0
		l.setAffinity(&s.allowed)
	}
}

// chooseCPU pins the calling thread and the loader to the CPU that the kernel picks, if it is time to choose.
func (l *Loader) chooseCPU() {
	s := &l.shared
	if !s.wanted || time.Since(s.chosen) < choosePeriod {
		return
	}
	wasPinned, before := s.thread != 0, s.cpu
	if wasPinned {
		_ = unix.SchedSetaffinity(s.thread, &s.allowed)
	} else if unix.SchedGetaffinity(0, &s.allowed) != nil || s.allowed.Count() < 2 {
		s.wanted = false
		return
	}
	pause := unix.NsecToTimespec(int64(choosePause))
	_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&pause)), 0, 0)
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&s.cpu)), 0, 0)
	var only unix.CPUSet
	only.Set(int(s.cpu))
	_ = unix.SchedSetaffinity(0, &only)
	s.thread, s.chosen = unix.Gettid(), time.Now()
	if !wasPinned || s.cpu != before {
		l.setAffinity(&only)
	}
}

func (l *Loader) setAffinity(set *unix.CPUSet) {
	if l.broken != nil {
		return
	}
	encode(l.control.arguments[:], set)
	l.callC("sched_setaffinity", 0, uint64(unsafe.Sizeof(*set)), argumentsAddress)
}
