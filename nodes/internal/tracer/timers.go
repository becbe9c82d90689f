//go:build amd64

package tracer

import (
	"cmp"
	"encoding/binary"
	"math"
	"strconv"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/vradio"
)

// timer is a program's timer: of alarm or setitimer, of timer_create, or behind a timerfd. The tracer keeps it, and the
// kernel's own is never armed.
type timer struct {
	group    *Group
	engine   *vradio.Timer
	clock    int32
	next     vradio.Time // Never while it is not armed
	interval time.Duration

	// The rest applies to timer_create.
	signal  syscall.Signal
	queued  bool // its latest signal may not have been taken yet
	overrun int32
}

// newTimer returns a timer that calls fire with the number of expirations.
func (g *Group) newTimer(clock int32, fire func(count uint64)) *timer {
	tm := &timer{group: g, clock: clock, next: vradio.Never}
	tm.engine = g.timers.NewTimer(func() {
		count := uint64(1)
		if tm.interval > 0 { // an absolute time may have been far in the past
			count += uint64(g.now().Sub(tm.next) / tm.interval)
			tm.set(tm.next.Add(time.Duration(count)*tm.interval), tm.interval)
		} else {
			tm.next = vradio.Never
		}
		g.unsettled = true
		fire(count)
	})
	return tm
}

func (tm *timer) set(at vradio.Time, interval time.Duration) {
	tm.next, tm.interval = at, interval
	if at == vradio.Never {
		tm.engine.Stop()
	} else {
		tm.engine.Set(at)
	}
}

// left returns the time until it expires. Only a timer that is not armed gives 0.
func (tm *timer) left(unit time.Duration) time.Duration {
	if tm.next == vradio.Never {
		return 0
	}
	return max(unit, tm.next.Sub(tm.group.now()))
}

// getTimer writes a struct itimerspec or itimerval, unless the pointer is null.
func (t *thread) getTimer(tm *timer, address uint64, unit time.Duration) bool {
	return address == 0 || t.writeTime(address, tm.interval, unit) && t.writeTime(address+16, tm.left(unit), unit)
}

// setTimer carries out a request to set a timer, and returns its result.
func (t *thread) setTimer(tm *timer, request, old uint64, unit time.Duration, absolute bool) int64 {
	var fields [4]int64
	if !t.readWords(request, fields[:]) {
		return fail(unix.EFAULT)
	}
	interval, intervalOK := joinTime(fields[0], fields[1], unit)
	value, valueOK := joinTime(fields[2], fields[3], unit)
	switch {
	case !intervalOK || !valueOK:
		return fail(unix.EINVAL)
	case !t.getTimer(tm, old, unit):
		return fail(unix.EFAULT)
	case value == 0:
		tm.set(vradio.Never, 0)
	case absolute:
		tm.set(min(t.instant(tm.clock, value), vradio.Time(forever)), interval)
	default:
		tm.set(t.group.now().Add(value), interval)
	}
	if tm.next <= t.group.now() { // let it fire before the thread goes on, and count it in case the thread loops on that
		t.budget.spend(pollCost)
		t.yielded = true
	}
	return 0
}

func (p *process) alarmTimer() *timer {
	if p.alarm == nil {
		p.alarm = p.node.group.newTimer(unix.CLOCK_MONOTONIC, func(uint64) { _ = unix.Kill(p.id, unix.SIGALRM) })
	}
	return p.alarm
}

func alarm(t *thread, c *call) {
	tm := t.process.alarmTimer()
	left := tm.left(timespec)
	c.answer(int64(left.Round(time.Second) / time.Second))
	if left > 0 {
		c.result = max(c.result, 1)
	}
	tm.set(vradio.Never, 0)
	if seconds := uint32(c.args[0]); seconds > 0 {
		tm.set(t.group.now().Add(min(forever, time.Duration(seconds)*time.Second)), 0)
	}
}

func setitimer(t *thread, c *call) {
	if int32(c.args[0]) != int32(unix.ItimerReal) {
		if value, _ := t.readTime(c.args[1]+16, timeval); value > 0 {
			t.refuseCPUTimer("setitimer")
		}
		c.answerIf(c.args[2] == 0 || t.writeWords(c.args[2], 0, 0, 0, 0))
		return
	}
	request := cmp.Or(c.args[1], t.process.page+zeroAt)
	c.answer(t.setTimer(t.process.alarmTimer(), request, c.args[2], timeval, false))
}

func getitimer(t *thread, c *call) {
	c.action = pass
	if int32(c.args[0]) == int32(unix.ItimerReal) {
		c.answerIf(c.args[1] != 0 && t.getTimer(t.process.alarmTimer(), c.args[1], timeval))
	}
}

// timerCreate lets the kernel check the request and choose the ID.
func timerCreate(t *thread, c *call) {
	const notifyNone, notifyThreadID = 1, 4 // SIGEV_NONE, SIGEV_THREAD_ID
	c.private = true
	c.finished = func() verdict {
		var id [4]byte
		if c.result != 0 || !t.read(c.args[2], id[:]) {
			return done
		}
		info := signalInfo{signal: int32(unix.SIGALRM), code: sentByTimer, pid: int32(binary.LittleEndian.Uint32(id[:]))}
		info.value = uint64(info.pid)
		p, target, notify := t.process, (*thread)(nil), int32(0)
		var event [3]int64 // struct sigevent: the value; the signal and how to notify; the thread
		if c.args[1] != 0 && t.readWords(c.args[1], event[:]) {
			info.value, info.signal, notify = uint64(event[0]), int32(event[1]), int32(event[1]>>32)
		}
		if notify == notifyThreadID {
			target = p.threadKnownAs(int32(event[2]))
		}
		var tm *timer
		tm = t.group.newTimer(int32(c.args[0]), func(count uint64) {
			if notify != notifyNone {
				p.sendTimerSignal(tm, target, info, count)
			}
		})
		tm.signal = syscall.Signal(info.signal)
		if p.timers == nil {
			p.timers = map[int32]*timer{}
		}
		p.timers[info.pid] = tm
		return done
	}
}

// threadKnownAs finds a thread by the ID that it has in the node's PID namespace.
func (p *process) threadKnownAs(id int32) *thread {
	for _, t := range p.threads {
		if ids := t.status("NSpid"); len(ids) > 0 && ids[len(ids)-1] == strconv.Itoa(int(id)) {
			return t
		}
	}
	return nil
}

// sendTimerSignal signals a thread, or the process if target is nil. A timer has at most one signal queued, and counts
// further expirations as overruns.
func (p *process) sendTimerSignal(tm *timer, target *thread, info signalInfo, count uint64) {
	addOverrun := func(count uint64) { tm.overrun = int32(min(math.MaxInt32, uint64(tm.overrun)+count)) }
	if tm.queued && p.signalPending(target, tm.signal) {
		addOverrun(count)
		return
	}
	tm.queued, tm.overrun = true, 0
	addOverrun(count - 1)
	info.uid = tm.overrun
	if target == nil {
		_, _, _ = unix.RawSyscall(unix.SYS_RT_SIGQUEUEINFO, uintptr(p.id), uintptr(info.signal), uintptr(unsafe.Pointer(&info)))
	} else if target.state != dead {
		_, _, _ = unix.RawSyscall6(unix.SYS_RT_TGSIGQUEUEINFO, uintptr(p.id), uintptr(target.id), uintptr(info.signal), uintptr(unsafe.Pointer(&info)), 0, 0)
	}
}

func (p *process) signalPending(target *thread, signal syscall.Signal) bool {
	key := "SigPnd"
	if target == nil {
		key, target = "ShdPnd", p.threads[0]
	}
	return target.signalSet(key)>>(signal-1)&1 != 0
}

// taken notes that a signal has reached the program. If it is a timer's, it fills in the overruns and reports true.
func (p *process) taken(info *signalInfo) bool {
	tm := p.timers[info.pid]
	if tm == nil || info.code != sentByTimer {
		return false
	}
	tm.queued, info.uid = false, tm.overrun
	return tm.overrun > 0
}

func (t *thread) timerSignalled(signal syscall.Signal) {
	for _, tm := range t.process.timers {
		if tm.queued && tm.signal == signal {
			var info signalInfo
			if ptraceWith(unix.PTRACE_GETSIGINFO, t.id, 0, &info) && t.process.taken(&info) {
				ptraceWith(unix.PTRACE_SETSIGINFO, t.id, 0, &info)
			}
			return
		}
	}
}

// addOverrun does the same for the siginfo_t that sigtimedwait has returned.
func (t *thread) addOverrun(address uint64) {
	var info signalInfo
	b := unsafe.Slice((*byte)(unsafe.Pointer(&info)), unsafe.Sizeof(info))
	if len(t.process.timers) > 0 && t.read(address, b) && t.process.taken(&info) {
		t.write(address, b)
	}
}

// withTimer handles a call whose first argument is the ID of a timer. The kernel reports an unknown one.
func withTimer(handle func(t *thread, c *call, tm *timer)) handler {
	return func(t *thread, c *call) {
		c.action, c.private = pass, true
		if tm := t.process.timers[int32(c.args[0])]; tm != nil {
			handle(t, c, tm)
		}
	}
}

func timerSettime(t *thread, c *call, tm *timer) {
	if isCPUClock(tm.clock) {
		t.refuseCPUTimer("timer_settime")
		c.answer(0)
		return
	}
	c.answer(t.setTimer(tm, c.args[2], c.args[3], timespec, c.args[1]&unix.TIMER_ABSTIME != 0))
}

func timerGettime(t *thread, c *call, tm *timer) {
	t.budget.spend(2)
	c.answerIf(c.args[1] != 0 && t.getTimer(tm, c.args[1], timespec))
}

func timerGetoverrun(_ *thread, c *call, tm *timer) { c.answer(int64(tm.overrun)) }

func timerDelete(t *thread, c *call, tm *timer) {
	tm.engine.Stop()
	delete(t.process.timers, int32(c.args[0]))
}

func (p *process) deleteTimers() {
	for _, tm := range p.timers {
		tm.engine.Stop()
	}
	p.timers = nil
}
