package why

import (
	"fmt"
	"time"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// backlog returns the number of frames that were still queued at the end, or 0 if they were too few to matter.
func (q *inquiry) backlog(p lossPlace) uint64 {
	if !record.HasBacklog(q.links[p]) {
		return 0
	}
	return q.links[p].Pending
}

// dutyCycle returns the fraction of time for which a radio may transmit, or 0 if it has no known limit.
func (q *inquiry) dutyCycle(n *node) float64 {
	if q.scenario == nil || q.scenario.Nodes[n.index].Radio.DutyCycle >= 1 {
		return 0
	}
	return q.scenario.Nodes[n.index].Radio.DutyCycle
}

// waitsForDutyCycle reports whether the sender's limit kept it silent at a time. That is so after each of its frames,
// and throughout if it used nearly all the air time that it was allowed, for example on ACKs.
func (e *evidence) waitsForDutyCycle(at time.Duration, air *airHistory) bool {
	const nearlyAll = 0.8
	limit := e.q.dutyCycle(e.from)
	if limit == 0 {
		return false
	}
	if e.q.Summary != nil && e.q.Summary.Nodes[e.from.Name].TimeS[vradio.Transmit.String()] >= nearlyAll*limit*e.q.end.Seconds() {
		return true
	}
	frame := air.latest[e.from.Name]
	return (at - frame.From).Seconds() < (frame.To-frame.From).Seconds()/limit
}

// queueSuspect returns the reason why frames were waiting in the sender's queue at a time.
func (e *evidence) queueSuspect(at time.Duration, air *airHistory) suspect {
	const mostlyFailing = 0.6
	afterStall := e.followsStall(at)
	switch {
	case e.recentFailures > mostlyFailing && !afterStall:
		return e.lastFailure // the radio spent its time on failing attempts
	case e.waitsForDutyCycle(at, air):
		return suspect{cause: dutyCycleLimit}
	}
	return suspect{cause: queueOverflow, afterStall: afterStall}
}

// refusalSuspect returns the reason why the sender's radio refused timed frames. A mote's frames are all timed, and
// are never late.
func (e *evidence) refusalSuspect() suspect {
	if e.from.isMote() && e.q.dutyCycle(e.from) > 0 {
		return suspect{cause: dutyCycleLimit}
	}
	return suspect{cause: missedSendTimes}
}

// backlogSuspect returns the reason why frames were still queued at the end.
func (e *evidence) backlogSuspect(air *airHistory) suspect {
	if len(e.byAttempt) > 0 && e.q.counts(e.pair()).Delivered == 0 {
		return e.lastFailure // sending sooner would not have helped
	}
	s := e.queueSuspect(e.q.end, air)
	if s.cause == queueOverflow && e.seen[queueOverflow].count == 0 {
		s.cause = backlog
	}
	return s
}

func (e *evidence) explainDutyCycle() diagnosis {
	d := diagnosisOf(dutyCycleLimit, "%s may transmit for only %.3g%% of the time, which was too little for its frames", e.from.Name, 100*e.q.dutyCycle(e.from))
	dropped, queued := e.q.counts(e.pair()).GivenUp.QueueFull, e.q.backlog(e.pair())
	if dropped > 0 {
		d.detail += fmt.Sprintf("; %d found the queue full", dropped)
	}
	if queued > 0 {
		d.detail += fmt.Sprintf("; %d were still queued at the end", queued)
	}
	return d.withHelp("send fewer or shorter frames, use a faster PHY, or raise radio.duty_cycle if the band's rules allow it")
}
