//go:build amd64

package tracer

// Under ptrace, even a signal that the program ignores interrupts a call. A call that has made progress then returns
// early, which it would not do on a real host.

// handlerWillRun reports whether a signal that the program catches is pending.
func (t *thread) handlerWillRun() bool {
	pending := t.signalSet("SigPnd") | t.signalSet("ShdPnd")
	return pending&^t.signalSet("SigBlk")&t.signalSet("SigCgt") != 0
}

// keepProgress makes a call that is run in several steps return its total so far, if a handler interrupts it.
func (t *thread) keepProgress(c *call, total *int64) {
	c.interrupted = func() {
		if *total > 0 && t.handlerWillRun() {
			c.result = *total
		}
	}
}

// completeTransfer continues a transfer that an ignored signal has cut short. Arguments 1 and 2 are its buffer and size.
func (t *thread) completeTransfer(c *call) {
	if c.action != follow || c.finished != nil {
		return
	}
	var total int64
	t.keepProgress(c, &total)
	c.finished = func() verdict {
		if c.result > 0 && uint64(c.result) < c.args[2] && !c.expired && t.anySignalQueued() && !t.handlerWillRun() {
			total += c.result
			c.args[1], c.args[2] = c.args[1]+uint64(c.result), c.args[2]-uint64(c.result)
			return again
		}
		if total > 0 {
			c.result = total + max(c.result, 0)
		}
		return done
	}
}

func (t *thread) anySignalQueued() bool {
	queued, _ := signalQueued(t.id, false)
	if !queued {
		queued, _ = signalQueued(t.id, true)
	}
	return queued
}
