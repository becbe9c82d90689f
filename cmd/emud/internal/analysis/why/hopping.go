package why

import (
	"sort"
	"time"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// tunings describes how a radio has changed its frequency.
type tunings struct {
	retunes               int
	onTime, stay, longest time.Duration // the time for which it was not off: in all, since it last retuned, and at most on one frequency
	wakeUps               []int         // for each step of node.frequencyMHz
}

// noteTuning must be called before the change is applied to the node.
func (n *node) noteTuning(c record.Change) {
	t, last := &n.tunings, n.lastChange
	if last.Node != "" && c.MHz != last.MHz {
		t.retunes++
		t.stay = 0
	}
	n.noteFrequency(c)
	if len(t.wakeUps) < len(n.frequencyMHz) {
		t.wakeUps = append(t.wakeUps, 0)
	}
	if last.State == vradio.Sleep && c.State == vradio.Listen {
		t.wakeUps[len(t.wakeUps)-1]++
	}
}

func (t *tunings) addTime(d time.Duration) {
	t.onTime += d
	t.stay += d
	t.longest = max(t.longest, t.stay)
}

// hops reports whether the radio kept changing its frequency. One that scans and then settles does not hop.
func (n *node) hops() bool {
	const minRetunes = 8
	return n.tunings.retunes >= minRetunes && 2*n.tunings.longest < n.tunings.onTime
}

// sleepsOnAnotherChannel reports whether a sleeping radio would have missed a frame even if it had been awake. The
// channel on which a radio happens to sleep says nothing, unless it is its only one, or it keeps waking up on it.
func (n *node) sleepsOnAnotherChannel(r *record.Reception) bool {
	const minWakeUps = 3
	i := sort.Search(len(n.frequencyMHz), func(i int) bool { return n.frequencyMHz[i].at > r.Start }) - 1
	if i < 0 || i >= maxRetunes || n.hops() || n.frequencyMHz[i].value == r.MHz {
		return false
	}
	return n.tunings.retunes == 0 || n.tunings.wakeUps[i] >= minWakeUps
}

const hoppingHelp = "check that both use the same hopping sequence and schedule, and that they stay synchronised: " +
	"see their logs, their drift, and how often they exchange frames"

func (e *evidence) explainSleep() diagnosis {
	a, b := e.from, e.to
	listened, _ := b.listening()
	d := diagnosisOf(receiverAsleep, "%s listened for %.3g%% of the time", b.Name, 100*float64(listened)/float64(e.q.end))
	if a.hops() && b.hops() {
		d.detail += "; both hop between channels, so they follow a schedule, and may have lost synchronisation"
		return d.withHelp(hoppingHelp)
	}
	return d.withHelp("have %s listen when %s sends, allowing for its start-up time, or repeat each frame for a complete sleep period", b.Name, a.Name)
}

// explainHopping describes frames that were lost to the channel, on a link where at least one end hops.
func (e *evidence) explainHopping() diagnosis {
	a, b, period := e.from, e.to, e.seen[wrongChannel].period()
	if a.hops() && b.hops() {
		return diagnosisOf(wrongChannel, "both hop between channels, and %s %s was on another channel than %s, or still retuning", period, b.Name, a.Name).
			withHelp(hoppingHelp)
	}
	hopper, other := a, b
	if b.hops() {
		hopper, other = b, a
	}
	_, mhz := other.listening()
	return diagnosisOf(wrongChannel, "%s hops between channels, and %s is mostly on %s", hopper.Name, other.Name, other.describeTuning(mhz)).
		withHelp("check that both run the same MAC with the same hopping sequence, and that they have joined one network")
}
