package script

import (
	"errors"
	"fmt"
	"runtime/metrics"
	"time"

	"github.com/dop251/goja"

	"github.com/emud-testbed/emud/internal/textfile"
)

const (
	maxCallDepth = 2000
	// maxTurnBytes is how much the heap may grow between two yields.
	maxTurnBytes = 1 << 30
	// checkPeriod is the real time between two checks of a script that has not yielded.
	checkPeriod = 50 * time.Millisecond
)

// Runner runs a script on a goroutine of its own, in turns with its caller.
type Runner struct {
	*Program
	Config
	world World
	vm    *goja.Runtime

	turns   chan *Message // nil is the timeout; closing it ends the script
	yielded chan *Result  // nil until the script has ended
	check   *time.Timer
	result  *Result

	instant      time.Duration // the simulated time of the latest turn
	computed     time.Duration // the real time that the script has used at that instant
	countedUntil time.Time

	// The rest belongs to the script's goroutine.
	timedOut    bool
	message     Message
	verdicts    map[*goja.Object]*Result // the exceptions of log.testOK and log.testFailed
	typeObjects map[int]*goja.Object
	sim         *goja.Object
	speedLimit  float64
}

// Start runs a script up to the point where it waits for the first message. The caller must call Close.
func (p *Program) Start(world World, c Config) *Runner {
	r := &Runner{Program: p, Config: c, world: world, vm: goja.New(), turns: make(chan *Message), yielded: make(chan *Result, 1),
		check: time.NewTimer(checkPeriod), verdicts: map[*goja.Object]*Result{}, typeObjects: map[int]*goja.Object{}}
	r.vm.SetMaxCallStackSize(maxCallDepth)
	go func() { r.yielded <- r.run() }()
	r.result = <-r.yielded
	return r
}

// Deliver gives the script a message, and waits until it yields again. It returns nil unless the script has ended.
func (r *Runner) Deliver(m Message) *Result { return r.turn(&m) }

// TimeOut tells the script that its time is over, which always ends it.
func (r *Runner) TimeOut() *Result { return r.turn(nil) }

// Close ends a script that is waiting for a message.
func (r *Runner) Close() {
	r.check.Stop()
	close(r.turns)
	if r.result == nil {
		<-r.yielded
	}
}

func (r *Runner) turn(m *Message) *Result {
	if r.result != nil {
		return r.result
	}
	if now := r.world.Now(); now != r.instant {
		r.instant, r.computed = now, 0
	}
	r.countedUntil = time.Now()
	r.turns <- m
	r.result = r.awaitYield()
	r.countTime()
	if r.result == nil && r.computed > r.HangLimit {
		r.vm.Interrupt(r.hang())
		r.turns <- m
		r.result = <-r.yielded
	}
	return r.result
}

// countTime adds the real time that has passed to the script's account. It leaves out most of a long gap, which means
// that emud itself was suspended.
func (r *Runner) countTime() {
	now := time.Now()
	r.computed += min(now.Sub(r.countedUntil), 4*checkPeriod)
	r.countedUntil = now
}

// awaitYield waits for the end of a turn, and ends a script that takes too much time or memory.
func (r *Runner) awaitYield() *Result {
	var heapAtFirstCheck uint64
	for {
		r.check.Reset(checkPeriod)
		select {
		case result := <-r.yielded:
			return result
		case <-r.check.C:
		}
		r.countTime()
		heap := heapBytes()
		if heapAtFirstCheck == 0 {
			heapAtFirstCheck = heap
		}
		switch {
		case r.world.Stopping():
			return r.interrupt(&Result{Outcome: NoVerdict, Detail: "the run was stopped while the script was computing"})
		case r.computed > r.HangLimit:
			return r.interrupt(r.hang())
		case heap > heapAtFirstCheck+maxTurnBytes:
			return r.interrupt(&Result{Outcome: NoVerdict, Detail: fmt.Sprintf("the script was stopped, because it took more than %d GiB "+
				"of memory without a YIELD()", maxTurnBytes>>30)})
		}
	}
}

func (r *Runner) hang() *Result {
	return &Result{Outcome: NoVerdict, Detail: fmt.Sprintf("the script was stopped, because it computed for %v of real time and did not let "+
		"simulated time advance; call YIELD() in its loops, or raise the limit with --set hang_limit=1min", r.HangLimit)}
}

// interrupt ends a script in the middle of its turn.
func (r *Runner) interrupt(reason *Result) *Result {
	// The engine cannot leave a built-in function, such as a regular expression that backtracks without end.
	const patience = 2 * time.Second
	r.vm.Interrupt(reason)
	for giveUp := time.After(patience); ; {
		select {
		case result := <-r.yielded:
			if result != nil {
				return result
			}
			r.turns <- &Message{} // it has just yielded, and meets the interrupt when it continues
		case <-giveUp:
			return &Result{Outcome: reason.Outcome, Where: r.Where(), Detail: reason.Detail}
		}
	}
}

func heapBytes() uint64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// run is the script's goroutine.
func (r *Runner) run() (result *Result) {
	defer func() {
		if fault := recover(); fault != nil { // a fault of the engine must not take the run's record with it
			result = &Result{Outcome: NoVerdict, Where: r.Where(), Detail: fmt.Sprint("the JavaScript engine failed: ", fault)}
		}
	}()
	r.defineGlobals()
	_, err := r.vm.RunProgram(r.body)
	return r.resultOf(err)
}

// resultOf returns the result of a script that has ended with an error, or with none.
func (r *Runner) resultOf(err error) *Result {
	if interrupted, ok := errors.AsType[*goja.InterruptedError](err); ok {
		result := *interrupted.Value().(*Result)
		if result.Where == "" {
			result.Where = r.whereIn(interrupted.Stack())
		}
		return &result
	}
	if overflow, ok := errors.AsType[*goja.StackOverflowError](err); ok {
		return &Result{NoVerdict, r.whereIn(overflow.Stack()), fmt.Sprintf("the script's calls are nested deeper than the limit of %d", maxCallDepth)}
	}
	exception, ok := errors.AsType[*goja.Exception](err)
	if !ok {
		return &Result{NoVerdict, r.Where(), "the script returned without a verdict; call log.testOK() or log.testFailed()"}
	}
	if thrown, ok := exception.Value().(*goja.Object); ok && r.verdicts[thrown] != nil {
		return r.verdicts[thrown]
	}
	text := "an object"
	_ = r.vm.Try(func() { text = exception.Value().String() }) // the script's own toString may throw
	if len(text) > 1000 {
		text = textfile.Clip(text)
	}
	return &Result{NoVerdict, r.whereIn(exception.Stack()), "the script ended with an error: " + text}
}

// whereIn returns the innermost line of the user's code in a stack.
func (r *Runner) whereIn(stack []goja.StackFrame) string {
	for _, frame := range stack {
		if frame.SrcName() == sourceName {
			return r.source.where(frame.Position().Line)
		}
	}
	return r.Where()
}

// here returns the line that the script is executing.
func (r *Runner) here() string { return r.whereIn(r.vm.CaptureCallStack(0, nil)) }

// yield is YIELD. It ends the script's turn, and returns when the next one begins.
func (r *Runner) yield() {
	if r.timedOut {
		r.end(r.timeoutResult())
	}
	r.yielded <- nil
	m, open := <-r.turns
	switch {
	case !open:
		r.end(&Result{Outcome: NoVerdict})
	case m == nil:
		r.timeOut()
	default:
		r.setMessage(*m)
	}
}

// timeOut runs the code of TIMEOUT and then timeout_function. The test fails unless one of them passes it.
func (r *Runner) timeOut() {
	r.timedOut = true
	r.set("TIMEOUT", r.vm.ToValue(true))
	_, err := r.vm.RunProgram(r.onTimeout)
	if handler, ok := goja.AssertFunction(r.vm.Get("timeout_function")); ok && err == nil {
		_, err = handler(goja.Undefined())
	}
	if err != nil {
		panic(err) // this is how a Go function throws in goja
	}
	r.world.Log("TEST TIMEOUT\n")
	r.throwVerdict(r.timeoutResult())
}

func (r *Runner) timeoutResult() *Result {
	detail := fmt.Sprintf("the script timed out after %v", r.Timeout)
	if r.timeoutLine == 0 {
		detail += ", the default without a TIMEOUT"
	}
	return &Result{Failed, r.here(), detail + ", while it waited at this line"}
}

// throwVerdict ends the script with an exception. As in Cooja, the script can catch it.
func (r *Runner) throwVerdict(result *Result) {
	const maxKept = 1000 // more than one means that the script has caught the earlier ones
	if len(r.verdicts) == maxKept {
		clear(r.verdicts)
	}
	thrown := r.vm.NewGoError(errors.New(result.Detail))
	r.verdicts[thrown] = result
	panic(thrown)
}

// end ends the script in a way that it cannot catch.
func (r *Runner) end(result *Result) {
	r.vm.Interrupt(result)
	_, err := r.vm.RunProgram(r.onTimeout) // any program returns the interrupt before its first instruction
	panic(err)
}

// refuse ends the script, because it asks for something that emud cannot do.
func (r *Runner) refuse(format string, args ...any) {
	r.end(&Result{Refused, r.here(), fmt.Sprintf(format, args...)})
}
