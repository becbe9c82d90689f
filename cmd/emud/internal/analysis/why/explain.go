package why

import (
	"cmp"
	"fmt"
	"slices"
)

// explain describes a finding, and suggests a fix.
func (e *evidence) explain(f *finding) diagnosis {
	a, b, c := e.from.Name, e.to.Name, f.cause
	other, seen := f.mainOther(), &e.seen[c]
	switch c {
	case interference:
		return diagnosisOf(c, "%s corrupted frames or kept the channel busy, %s", cmp.Or(other, "an interferer"), seen.period()).
			withHelp("use a channel further from its frequency, or move the nodes away from it or closer to each other")
	case hiddenTerminal:
		if other == b {
			return diagnosisOf(c, "%s and %s receive each other below the CCA threshold, so one began to send while the other was sending", a, b).
				withHelp("%s", anyOf(e.q.lowerCCA(e.from, e.to), "give the link more signal"))
		}
		return diagnosisOf(c, "%s and %s do not detect each other's frames, so they sent at the same time, and both reach %s", a, other, b).
			withHelp("%s", anyOf("give them different times or channels", e.q.closerOrStronger(), e.q.lowerCCA(e.from, e.q.nodes[other])))
	case noCarrierSense:
		return diagnosisOf(c, "%s and %s can detect each other, but one began to send during a frame of the other", a, other).
			withHelp("use CSMA-CA on both, or give them different times")
	case hiddenOrNoCarrierSense:
		return diagnosisOf(c, "%s and %s sent during each other's frames; either they are hidden terminals, or one does not use CSMA-CA", a, other).
			withHelp("run `emud link` on the scenario for these two, and compare the level with their CCA thresholds")
	case contention:
		return e.explainContention(other)
	case halfDuplex:
		return diagnosisOf(c, "%s was sending, and a radio cannot receive while it sends", b).
			withHelp("let the two ends take turns, or use CSMA-CA on both")
	case busyChannel:
		return diagnosisOf(c, "%s found the channel busy and gave up; the record does not show whether it detected frames or an interferer", a).
			withHelp("try another channel, and check the interferers and the CCA threshold")
	case queueOverflow:
		return diagnosisOf(c, "%s was given frames faster than it could send them, %s", a, seen.period()).
			withHelp("%s", e.from.queueHelp())
	case dutyCycleLimit:
		return e.explainDutyCycle()
	case backlog:
		return diagnosisOf(c, "%s was given frames faster than it could send them, and %d were still queued at the end", a, e.q.backlog(e.pair())).
			withHelp("send less, or let the run continue until the queue is empty")
	case wrongChannel:
		return e.explainChannel(seen.weakest.MHz)
	case wrongPAN:
		return e.explainPAN()
	case receiverAsleep:
		return e.explainSleep()
	case belowWakeThreshold:
		return e.explainWakeThreshold()
	case radioOff:
		return e.explainOff(e.q.nodes[other])
	case emptyBattery:
		return e.explainBattery(e.q.nodes[other])
	case cutLink:
		return diagnosisOf(c, "a link override dropped frames %s", seen.period()).
			withHelp("see the scenario's links, and its cut and degrade events")
	case missedSendTimes:
		return diagnosisOf(c, "%s asked to send at times that had passed, or when its radio was busy or over its duty cycle", a).
			withHelp("have its program schedule frames earlier or further apart")
	case hostStall:
		return diagnosisOf(c, "%s; what programs sent meanwhile reached the radios in one burst", e.q.lateness()).withHelp(hostHelp)
	case unclear:
		return diagnosisOf(c, "the record has no rows for the lost frames").
			withHelp("check whether the program of %s cancels frames, and whether the run warned of missing rows", a)
	}
	return e.signal.explain(c, seen)
}

func (s *sighting) period() string {
	first, last := fmt.Sprintf("%.1f", s.first.Seconds()), fmt.Sprintf("%.1f", s.last.Seconds())
	if first == last {
		return "at " + first + " s"
	}
	return "between " + first + " and " + last + " s"
}

func (e *evidence) explainOff(n *node) diagnosis {
	d := diagnosisOf(radioOff, "the radio of %s was off %s", n.Name, e.q.offTimes(n))
	if len(n.off) == 0 {
		d.detail = fmt.Sprintf("%s was stopped while it had frames to send", n.Name)
	}
	if e.q.Summary == nil {
		return d.withHelp("check its start time, its battery, the events, and whether its program is running")
	}
	return d.withHelp("check its start time, the events, and whether its program was running")
}

func (e *evidence) explainBattery(n *node) diagnosis {
	return diagnosisOf(emptyBattery, "%s stopped at %.1f s", n.Name, e.q.batteryEmptyAt(n).Seconds()).
		withHelp("give it a larger battery, or let its radio sleep")
}

func (q *inquiry) offTimes(n *node) string {
	times := slices.Clone(n.off)
	for i := range times {
		times[i].To = min(times[i].To, q.end)
	}
	return "from " + spans(times)
}
