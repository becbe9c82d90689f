package why

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/cmd/emud/internal/analysis/tally"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// clearShare is the share of the losses that one cause must explain to be named as the cause.
const clearShare = 2.0 / 3

// finding is one cause, with the losses that it explains.
type finding struct {
	cause  cause
	weight float64
	others map[string]float64 // the weight by the node or interferer that was involved
}

// mainOther returns the node or interferer that was involved most, or "".
func (f *finding) mainOther() string {
	if len(f.others) == 0 {
		return ""
	}
	return slices.MaxFunc(slices.Sorted(maps.Keys(f.others)), func(a, b string) int { return cmp.Compare(f.others[a], f.others[b]) })
}

// findings are sorted by weight, the largest first.
type findings []finding

func (all findings) total() (sum float64) {
	for _, f := range all {
		sum += f.weight
	}
	return sum
}

// String lists the causes that explain at least 5% of the losses.
func (all findings) String() string {
	var words []string
	for _, f := range all {
		share := 100 * f.weight / all.total()
		if share >= 5 {
			words = append(words, fmt.Sprintf("%v %.0f%%", f.cause, share))
		}
	}
	return strings.Join(words, ", ")
}

func (e *evidence) pair() tally.Pair { return tally.Pair{From: e.from.Name, To: e.to.Name} }

// predictUndetected finds the suspects for a sample of the undetected broadcasts, from the scenario.
func (e *evidence) predictUndetected() {
	samples, total := uint64(len(e.signal.undetected)), e.seen[weakSignal].count
	for i, at := range e.signal.undetected {
		s := suspect{cause: weakSignal}
		r, known := e.q.predict(e.from, e.to, at)
		if known && r.RSSIDBm < e.to.SensitivityDBm {
			r.Outcome = vradio.Weak
			s = e.signal.suspectOf(&r)
			e.signal.addLevel(&r, (total+uint64(i))/samples) // these shares add up to the total
			e.seen[s.cause].add(&r)
		}
		e.undetected = append(e.undetected, s)
	}
}

// weigh revises the suspects in the light of the complete record, and sums their weights by cause.
func (e *evidence) weigh(weights map[suspect]float64) findings {
	weights = maps.Clone(weights)
	undetected := weights[suspect{cause: weakSignal}]
	delete(weights, suspect{cause: weakSignal})
	for _, s := range e.undetected {
		weights[s] += undetected / float64(len(e.undetected))
	}
	limit, stalled := e.signal.rangeLimit(), e.stallsExplain(weights)
	overlapCauses := e.overlapCauses(weights)
	var byCause [numCauses]finding
	for s, weight := range weights {
		c := s.cause
		switch {
		case s.afterStall && stalled:
			c = hostStall
		case c == belowWakeThreshold && e.sampling.missedChecks == 0:
			c = receiverAsleep
		case c == marginalLink && s.levelDBm < limit:
			c = outOfRange
		case c == contention && s.other != "":
			c = overlapCauses[s.other]
		}
		f := &byCause[c]
		if f.others == nil {
			*f = finding{cause: c, others: map[string]float64{}}
		}
		f.weight += weight
		if s.other != "" && (s.other != e.to.Name || s.cause != contention || c == hiddenTerminal) {
			f.others[s.other] += weight
		}
	}
	all := slices.DeleteFunc(byCause[:], func(f finding) bool { return f.weight == 0 })
	slices.SortStableFunc(all, func(a, b finding) int { return cmp.Compare(b.weight, a.weight) })
	return all
}

// overlapCauses returns the cause of the collisions with each other sender.
func (e *evidence) overlapCauses(weights map[suspect]float64) map[string]cause {
	const maxExamined = 8 // each one can cost two predictions
	bySender := map[string]float64{}
	for s, weight := range weights {
		if s.cause == contention && s.other != "" {
			bySender[s.other] += weight
		}
	}
	senders := slices.Sorted(maps.Keys(bySender))
	slices.SortStableFunc(senders, func(a, b string) int { return cmp.Compare(bySender[b], bySender[a]) })
	causes := map[string]cause{}
	var byAck []string
	commonest, undetected, examined := unclear, hiddenOrNoCarrierSense, 0
	for _, sender := range senders {
		counts := e.overlaps.with(sender)
		switch {
		case counts.together+counts.apart == 0:
			byAck = append(byAck, sender)
			continue
		case !counts.mostlyUndetected() || sender == e.to.Name:
			causes[sender] = e.overlapCause(sender)
		case examined < maxExamined:
			examined++
			undetected = e.overlapCause(sender)
			causes[sender] = undetected
		default:
			causes[sender] = undetected
		}
		commonest = cmp.Or(commonest, causes[sender])
	}
	for _, sender := range byAck { // an ACK is part of the exchange with one of the other senders
		causes[sender] = cmp.Or(commonest, contention)
	}
	return causes
}

// lostFrames returns the suspects of the frames that never arrived, including those that have no row in the record.
func (e *evidence) lostFrames(c tally.Counts) map[suspect]float64 {
	weights := maps.Clone(e.byFrame)
	if c.Delivered == c.Offered { // a program may have retried the frames that its radio gave up
		clear(weights)
		return weights
	}
	weights[e.switchedOff(e.from, e.q.end)] += float64(c.GivenUp.RadioOff)
	weights[e.refusalSuspect()] += float64(c.GivenUp.Missed)
	explained := 0.0
	for _, weight := range weights {
		explained += weight
	}
	const unfinished = 1 // the run may have ended between two attempts
	missing := float64(c.Offered-c.Delivered) - explained
	followsFailures := e.from.Attach == "ip" && explained > 0 // after a failure, ip drops the old packets in its queue
	if missing > unfinished+0.5 && !followsFailures {
		weights[suspect{cause: unclear}] += missing
	}
	return weights
}

// diagnose returns the cause of the frames that the link lost, and the shares of all the causes.
func (e *evidence) diagnose() (diagnosis, findings) {
	c := e.q.counts(e.pair())
	weights := e.lostFrames(c)
	weights[e.queuedBy] += float64(e.q.backlog(e.pair()))
	all := e.weigh(weights)
	switch {
	case len(all) == 0 && c.Offered == 0:
		return e.explainSilence(), nil
	case len(all) == 0 && c.Delivered == 0:
		return diagnosisOf(unclear, "the record ends before the result of the first frame"), nil
	case len(all) == 0:
		return e.explainNoLoss(c), nil
	}
	main := all[0]
	share := main.weight / all.total()
	byDistance := []cause{outOfRange, marginalLink, highNoise} // a moving node passes through these one after another
	if slices.Contains(byDistance, main.cause) {
		share = slices.DeleteFunc(slices.Clone(all), func(f finding) bool { return !slices.Contains(byDistance, f.cause) }).total() / all.total()
	}
	d := e.explain(&main)
	switch {
	case share < clearShare:
		several, separable := explainSeveral(e.parts(all))
		if separable {
			return several, all
		}
		return diagnosisOf(unclear, "no single cause explains most of the lost frames").withHelp("the largest part is %v; %s", d, d.help), all
	case (comesFromLoad(main.cause) || main.cause == missedSendTimes) && e.hostMayExplain():
		return diagnosisOf(unclear, "the losses look like %v, but %s, which has the same effect", main.cause, e.q.lateness()).withHelp(hostHelp), all
	}
	return d, all
}

// explainNoLoss describes a link on which every frame arrived.
func (e *evidence) explainNoLoss(c tally.Counts) diagnosis {
	for _, n := range []*node{e.from, e.to} {
		if e.q.batteryEmptyAt(n) != never {
			return e.explainBattery(n)
		}
	}
	if c.GivenUp.NoAck > 0 && c.Attempts == c.Arrived && e.acksLost == (record.Lost{}) {
		return e.explainMissingAcks(c.GivenUp.NoAck)
	}
	if c.GivenUp.NoAck > 0 {
		return diagnosisOf(lostAcks, "every frame arrived, but %s got no ACK for %d of them, and reported a failure", e.from.Name, c.GivenUp.NoAck).
			withHelp("check the reverse direction, where %s may have less power or %s more noise", e.to.Name, e.from.Name)
	}
	if untaken := e.q.untaken(e.to); untaken > 0 {
		return diagnosisOf(unclear, "every frame reached the radio of %s, but its program did not accept %d frames, from this or other senders", e.to.Name, untaken).
			withHelp("check whether it was asleep or hung, or had changed its channel, PAN or address; see %s", e.q.logPath(e.to.Name))
	}
	wentOff := slices.ContainsFunc(e.from.off, func(s record.Span) bool { return s.From > 0 })
	if wentOff && !e.q.hasExactCounts(e.pair()) {
		return diagnosisOf(unclear, "every recorded frame arrived, but this folder does not count the frames that %s was given while its radio was off", e.from.Name)
	}
	if e.queuedBy.cause == dutyCycleLimit && !e.q.hasExactCounts(e.pair()) {
		return diagnosisOf(unclear, "every recorded frame arrived, but %s was waiting for its duty-cycle limit, and this folder does not count the frames in its queue", e.from.Name)
	}
	recovered := e.weigh(e.byAttempt)
	if len(recovered) > 0 {
		return diagnosisOf(nothingLost, "retries made up for the lost attempts (%v)", recovered)
	}
	return diagnosis{cause: nothingLost}
}

// explainSilence describes a link on which nothing was sent, and says whether it would have worked.
func (e *evidence) explainSilence() diagnosis {
	a, b := e.from, e.to
	at := closest(a, b)
	r, predicted := e.q.predict(a, b, at)
	listened, mhz := b.listening()
	_, senderMHz := a.listening()
	var outlook string
	switch {
	case a.PHY == b.PHY && (a.hops() || b.hops()):
		outlook = fmt.Sprintf("the link depends on their hopping schedules, and at their closest the nodes were %.0f m apart", distanceAt(a, b, at))
	case mhz != senderMHz || a.PHY != b.PHY:
		outlook = fmt.Sprintf("the link would have failed (%v)", e.explainChannel(senderMHz))
	case e.pansMayDiffer():
		outlook = fmt.Sprintf("the link may have failed (%v)", e.explain(&finding{cause: wrongPAN}))
	case listened+b.transmitted < e.q.end/2:
		outlook = fmt.Sprintf("%s listened for only %.3g%% of the time", b.Name, 100*float64(listened)/float64(e.q.end))
	case !predicted:
		outlook = fmt.Sprintf("at their closest, the nodes were %.0f m apart", distanceAt(a, b, at))
	case e.q.overridden(a, b, func(o vradio.LinkOverride) bool { return o.Cut || o.DropRatio != nil }):
		outlook = "the scenario cuts this link or makes it lossy"
	default:
		verdict := "would have worked"
		if meanDBm(&r) < b.SensitivityDBm {
			verdict = "would have been too weak"
		}
		outlook = fmt.Sprintf("the link %s: %.0f m apart, the mean signal would be %.1f dBm, and %s needs %.0f dBm", verdict, r.DistanceM, meanDBm(&r), b.Name, b.SensitivityDBm)
	}
	d := diagnosisOf(nothingSent, "%s sent no frame to %s and no broadcast; %s", a.Name, b.Name, outlook)
	if a.runsProgram() {
		return d.withHelp("see what the program of %s did, in %s", a.Name, e.q.logPath(a.Name))
	}
	return d
}
