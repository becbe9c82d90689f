package why

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/analysis/tally"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// suspect is the first guess at the cause of one loss. Some guesses are revised when all rows have been read.
type suspect struct {
	cause      cause
	other      string // the node or interferer that was involved, if any
	levelDBm   int    // for marginalLink, the mean signal level, rounded down
	afterStall bool   // a stall of the host may have caused the loss
}

// sighting describes the losses that were attributed to one cause.
type sighting struct {
	count       uint64
	first, last time.Duration
	weakest     record.Reception
}

func (s *sighting) add(r *record.Reception) {
	if s.count == 0 {
		s.first = r.Start
	}
	if s.count == 0 || r.RSSIDBm < s.weakest.RSSIDBm {
		s.weakest = *r
	}
	s.count++
	s.last = r.Start
}

// evidence is what a run's record contains about one direction of a link.
type evidence struct {
	q        *inquiry
	from, to *node
	timing   vradio.Timing

	attemptsLost, acksLost record.Lost
	contacts               record.Contacts
	lastDelivery           time.Duration // or never
	excursions             []excursion
	best, worst            *record.Reception
	seen                   [numCauses]sighting

	// byFrame divides each frame that never arrived among the suspects of its attempts. byAttempt counts every lost
	// attempt, even if a retry arrived.
	byFrame, byAttempt map[suspect]float64
	current            []suspect // the lost attempts of the frame that is being sent
	currentArrived     bool
	usesAcks           bool
	recentFailures     float64   // a moving average of the fraction of attempts that failed
	undetected         []suspect // of a sample of the broadcasts that have no row for the receiver
	lastFailure        suspect
	queuedBy           suspect     // why frames were still queued at the end, if any were
	unread             map[int]int // the frames that arrived during each outage of the receiver

	signal     signalEvidence
	overlaps   overlapEvidence
	sampling   samplingEvidence
	contention contentionCounts
}

func (q *inquiry) newEvidence(p tally.Pair) *evidence {
	e := &evidence{q: q, from: q.nodes[p.From], to: q.nodes[p.To], byFrame: map[suspect]float64{}, byAttempt: map[suspect]float64{}, lastDelivery: never}
	phy, known := vradio.PHYNamed(e.from.PHY)
	if q.scenario != nil {
		phy, known = q.scenario.Nodes[e.from.index].Radio.Settings.PHY, true
	}
	if known {
		e.timing = phy.Timing()
	}
	e.signal = newSignalEvidence(q, e.from, e.to)
	e.overlaps = overlapEvidence{bySender: map[string]*overlapCounts{}}
	return e
}

// gather reads the evidence for some links, in one pass over the record.
func (q *inquiry) gather(pairs []tally.Pair) error {
	q.evidence = map[tally.Pair]*evidence{}
	bySender := map[string][]*evidence{}
	for _, p := range pairs {
		if q.evidence[p] == nil {
			q.evidence[p] = q.newEvidence(p)
			bySender[p.From] = append(bySender[p.From], q.evidence[p])
		}
	}
	air := newAirHistory()
	var rows []record.Reception // those of one transmission, or the one row of a dropped frame
	flush := func() {
		if len(rows) == 0 {
			return
		}
		for _, e := range bySender[rows[0].From] {
			e.addRows(rows, air)
		}
		air.add(&rows[0])
		rows = rows[:0]
	}
	errFrames := q.Receptions(nil, func(r *record.Reception) bool {
		if len(rows) > 0 && (r.Frame == 0 || r.Frame != rows[0].Frame) {
			flush()
		}
		rows = append(rows, *r)
		return true
	})
	flush()
	for _, e := range q.evidence {
		if !e.usesAcks { // otherwise the last frame was still waiting for a retry
			e.endFrame()
		}
		e.predictUndetected()
		e.queuedBy = e.backlogSuspect(air)
	}
	errAcks := q.Acks(nil, func(r *record.Reception) bool {
		e := q.evidence[tally.Pair{From: r.To, To: r.From}]
		if e != nil && r.Outcome >= vradio.Weak {
			e.acksLost[r.Outcome]++
		}
		return true
	})
	return cmp.Or(errFrames, errAcks, q.findMissedChecks())
}

func (e *evidence) addRows(rows []record.Reception, air *airHistory) {
	i := slices.IndexFunc(rows, func(r record.Reception) bool { return r.To == e.to.Name })
	first := &rows[0]
	switch {
	case first.Frame == 0 && (i >= 0 || first.To == ""):
		e.addDrop(first, air)
	case i >= 0:
		e.addAttempt(&rows[i], air)
	case first.Broadcast && e.to.startsAfter(first.Start):
		if !e.q.hasExactCounts(e.pair()) { // the exact counts leave these frames out
			e.beginAttempt(first)
			e.fail(suspect{cause: radioOff, other: e.to.Name}, first)
		}
	case first.Broadcast && e.to.isInAnotherBand(first.MHz):
		e.beginAttempt(first)
		e.contacts.Add(first.Start, false)
		e.attemptsLost[vradio.OtherChannel]++
		e.fail(suspect{cause: wrongChannel}, first)
	case first.Broadcast: // it was too weak to be detected, so it has no row for this receiver
		e.beginAttempt(first)
		e.contacts.Add(first.Start, false)
		e.attemptsLost[vradio.Weak]++
		e.signal.addUndetected(first.Start)
		e.fail(suspect{cause: weakSignal}, first)
	}
}

func (e *evidence) beginAttempt(r *record.Reception) {
	if r.Attempt <= 1 {
		e.endFrame()
	} else if !r.Broadcast {
		e.usesAcks = true
	}
}

func (e *evidence) endFrame() {
	if !e.currentArrived {
		for _, s := range e.current {
			e.byFrame[s] += 1 / float64(len(e.current))
		}
	}
	e.current, e.currentArrived = e.current[:0], false
}

// averagingWeight makes recentFailures describe about the last 16 attempts.
const averagingWeight = 1.0 / 16

func (e *evidence) fail(s suspect, r *record.Reception) {
	e.seen[s.cause].add(r)
	e.current = append(e.current, s)
	e.byAttempt[s]++
	e.lastFailure = s
	e.recentFailures += averagingWeight * (1 - e.recentFailures)
}

func (e *evidence) addAttempt(r *record.Reception, air *airHistory) {
	arrived := r.Outcome < vradio.Weak
	e.beginAttempt(r)
	e.contacts.Add(r.Start, arrived)
	if e.best == nil || r.SINRDB > e.best.SINRDB {
		e.best = new(*r)
	}
	if e.worst == nil || r.SINRDB < e.worst.SINRDB {
		e.worst = new(*r)
	}
	if arrived || r.Outcome == vradio.Weak {
		e.signal.addLevel(r, 1)
	}
	if r.Outcome == vradio.Delivered {
		e.addArrival(r.Start)
	}
	if arrived {
		e.noteDelivery(r.Start)
		e.currentArrived = true
		e.recentFailures -= averagingWeight * e.recentFailures
		return
	}
	e.attemptsLost[r.Outcome]++
	e.fail(e.suspectOf(r, air), r)
}

func (e *evidence) suspectOf(r *record.Reception, air *airHistory) suspect {
	switch r.Outcome {
	case vradio.Weak:
		return e.signal.suspectOf(r)
	case vradio.Collision, vradio.Transmitting:
		e.contention.add(r)
		other := cmp.Or(r.Interferer, e.to.Name)
		air.compare(r, other, e.timing, e.overlaps.with(other))
		return suspect{cause: contention, other: other, afterStall: e.followsStall(r.Start)}
	case vradio.Interference:
		return suspect{cause: interference, other: r.Interferer}
	case vradio.OtherPAN:
		return suspect{cause: wrongPAN}
	}
	end := r.Start + r.AirTime
	for _, n := range []*node{e.to, e.from} {
		if n.wasOff(r.Start, end) {
			return e.switchedOff(n, end)
		}
	}
	switch r.Outcome {
	case vradio.OtherChannel:
		return suspect{cause: wrongChannel}
	case vradio.Asleep:
		return e.sleepSuspect(r)
	}
	return suspect{cause: cutLink}
}

// switchedOff returns the suspect for a radio that was off at a time.
func (e *evidence) switchedOff(n *node, at time.Duration) suspect {
	if e.q.batteryEmptyAt(n) <= at+time.Millisecond {
		return suspect{cause: emptyBattery, other: n.Name}
	}
	return suspect{cause: radioOff, other: n.Name}
}

func (e *evidence) addDrop(r *record.Reception, air *airHistory) {
	switch r.Outcome {
	case vradio.NoAck:
		e.usesAcks = true
		e.endFrame()
	case vradio.ChannelBusy:
		if e.currentArrived || !e.usesAcks {
			e.endFrame()
		}
		e.contention.busy++
		e.fail(e.busySuspect(r, air), r)
		e.endFrame()
	case vradio.QueueFull:
		s := e.queueSuspect(r.Start, air)
		if s.cause == queueOverflow {
			e.seen[queueOverflow].add(r)
		}
		e.byFrame[s]++
	}
}

// busySuspect decides what kept the channel busy. The record does not say what a CCA detected, so it considers how much
// of the time other radios were sending, and whether an interferer was on.
func (e *evidence) busySuspect(r *record.Reception, air *airHistory) suspect {
	const (
		busyLoad = 0.25 // the fraction of time in use from which frames can explain five busy CCAs in a row
		nearMHz  = 12   // a Wi-Fi channel reaches about this far from its centre
	)
	_, mhz := e.from.listening()
	load := air.load(e.from.Name, mhz, r.Start)
	var active []string
	for _, source := range e.q.Manifest.Interferers {
		on := seconds(source.FromS) <= r.Start && (source.UntilS == 0 || r.Start <= seconds(source.UntilS)+loadWindow)
		if on && math.Abs(source.FrequencyMHz-mhz) <= nearMHz {
			active = append(active, source.Name)
		}
	}
	switch {
	case len(active) == 1 && load < busyLoad:
		return suspect{cause: interference, other: active[0]}
	case len(active) > 1 && load < busyLoad:
		return suspect{cause: interference}
	case len(active) == 0 && load >= busyLoad:
		return suspect{cause: contention, afterStall: e.followsStall(r.Start)}
	}
	return suspect{cause: busyChannel, afterStall: e.followsStall(r.Start)}
}
