package why

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/channel"
)

// signalEvidence finds out why frames were too weak.
type signalEvidence struct {
	q                                  *inquiry
	from, to                           *node
	lossIsSet                          bool // the scenario overrides the link with `loss`
	extraLoss                          history
	txAntennaChanged, rxAntennaChanged time.Duration
	raisedNoiseDB                      float64
	// highestPowerDBm includes the power that the sender started with. weakPowerDBm is that of the latest weak frame.
	highestPowerDBm, weakPowerDBm float64

	levels      map[int]*level // by the mean signal level in dBm, rounded down
	deepestFade float64        // in dB, among the lost frames

	// undetected holds evenly spaced times of broadcasts that were too weak to have a row.
	undetected      []time.Duration
	stride, skipped int
}

// level holds the results of the attempts that had about the same mean signal level.
type level struct {
	attempts, arrived   uint64
	nearestM, furthestM float64
}

func newSignalEvidence(q *inquiry, from, to *node) signalEvidence {
	return signalEvidence{q: q, from: from, to: to, levels: map[int]*level{}, stride: 1,
		lossIsSet: q.overridden(from, to, func(o vradio.LinkOverride) bool { return o.LossDB != nil }),
		extraLoss: q.extraLossHistory(from, to), txAntennaChanged: q.antennaChangedAt(from), rxAntennaChanged: q.antennaChangedAt(to),
		raisedNoiseDB: q.raisedNoiseDB(to), highestPowerDBm: from.PowerDBm, weakPowerDBm: from.PowerDBm,
	}
}

// meanDBm returns the signal level without shadowing and fading.
func meanDBm(r *record.Reception) float64 { return r.PowerDBm + r.MeanGainDB() }

func levelOf(r *record.Reception) int { return int(math.Floor(meanDBm(r))) }

// addLevel counts a number of attempts that were like r.
func (s *signalEvidence) addLevel(r *record.Reception, attempts uint64) {
	l := s.levels[levelOf(r)]
	if l == nil {
		l = &level{nearestM: r.DistanceM}
		s.levels[levelOf(r)] = l
	}
	l.attempts += attempts
	l.nearestM, l.furthestM = min(l.nearestM, r.DistanceM), max(l.furthestM, r.DistanceM)
	if r.Outcome < vradio.Weak {
		l.arrived += attempts
		s.highestPowerDBm = max(s.highestPowerDBm, r.PowerDBm)
	} else {
		s.weakPowerDBm = r.PowerDBm
		s.deepestFade = max(s.deepestFade, -r.ShadowingDB-r.FadingDB)
	}
}

func (s *signalEvidence) addUndetected(at time.Duration) {
	const maxSamples = 16 // each one costs a prediction
	s.skipped++
	if s.skipped < s.stride {
		return
	}
	s.skipped = 0
	s.undetected = append(s.undetected, at)
	if len(s.undetected) < maxSamples {
		return
	}
	for i := range maxSamples / 2 {
		s.undetected[i] = s.undetected[2*i+1]
	}
	s.undetected, s.stride = s.undetected[:maxSamples/2], 2*s.stride
}

// gainsBelowPeak returns how far each antenna's gain was below its peak, in dB.
func (s *signalEvidence) gainsBelowPeak(r *record.Reception) (tx, rx float64) {
	antennas := s.q.Manifest.Antennas
	return antennas[s.from.Antenna].PeakDBi - r.TxGainDBi, antennas[s.to.Antenna].PeakDBi - r.RxGainDBi
}

// reflectionLossDB returns the loss in a null of the two-ray model. Beyond the last null, the loss is a matter of range.
func (s *signalEvidence) reflectionLossDB(r *record.Reception) float64 {
	if s.q.scenario == nil || s.q.scenario.Channel.PathLoss.Law != channel.TwoRay {
		return 0
	}
	wavelength := 299.792458 / r.MHz
	lastPeakM := 4 * s.from.track.At(r.Start).Position.Z * s.to.track.At(r.Start).Position.Z / wavelength
	if r.DistanceM > lastPeakM {
		return 0
	}
	return max(0, r.PathLossDB-20*math.Log10(4*math.Pi*r.DistanceM/wavelength)) // the excess over Friis
}

// term is a part of the link budget, with the loss that it causes.
type term struct {
	cause cause
	dB    float64
}

// suspectOf returns the term of the link budget that made a frame too weak. If only the distance and the random terms
// remain, it returns marginalLink, which rangeLimit later separates from outOfRange.
func (s *signalEvidence) suspectOf(r *record.Reception) suspect {
	const (
		noticeableDB = 3
		largeDB      = 6
	)
	if s.q.Manifest.Disk != nil {
		return s.suspectOnDisk(r)
	}
	obstacles, extra := s.blockingLossDB(r)
	terms := []term{{loweredPower, s.loweredPowerDB(r)}, {highNoise, s.raisedNoiseDB}, {linkOverride, extra}}
	fixedLoss := s.lossIsSet && r.TxGainDBi == 0 && r.RxGainDBi == 0 && r.ShadowingDB == 0 && r.FadingDB == 0
	if !fixedLoss {
		tx, rx := s.gainsBelowPeak(r)
		antennas := antennaPattern
		if tx >= rx && s.txAntennaChanged <= r.Start || rx >= tx && s.rxAntennaChanged <= r.Start {
			antennas = changedAntenna
		}
		terms = append(terms, term{antennas, tx + rx}, term{polarisation, r.PolarisationLossDB}, term{obstacle, obstacles},
			term{groundReflection, s.reflectionLossDB(r)})
	}
	var largest cause
	var largestDB, totalDB float64
	for _, term := range terms {
		totalDB += term.dB
		if term.dB > largestDB {
			largest, largestDB = term.cause, term.dB
		}
	}
	margin := meanDBm(r) - s.to.SensitivityDBm
	decisive := margin < -noticeableDB && largestDB >= noticeableDB ||
		largestDB >= largeDB && (margin < noticeableDB || largestDB >= -r.ShadowingDB-r.FadingDB)
	if decisive && margin+totalDB >= 0 {
		return suspect{cause: largest}
	}
	if fixedLoss {
		return suspect{cause: linkOverride}
	}
	return suspect{cause: marginalLink, levelDBm: levelOf(r)}
}

// rangeLimit returns the lowest mean level that counts as in range. Below it, the signal was under the sensitivity, and
// hardly any attempt arrived.
func (s *signalEvidence) rangeLimit() int {
	const belowSensitivityDB = 2 // the sensitivity is a level at which 99% of short frames still arrive
	limit := int(math.Floor(s.to.SensitivityDBm)) - belowSensitivityDB
	for dBm, l := range s.levels {
		if l.arrived >= 2 && 10*l.arrived >= l.attempts {
			limit = min(limit, dBm)
		}
	}
	return limit
}

// span merges the levels from low up to, but not including, high. It also returns the lowest and highest that occurred.
func (s *signalEvidence) span(low, high int) (all level, lowest, highest int) {
	for _, dBm := range slices.Sorted(maps.Keys(s.levels)) {
		l := s.levels[dBm]
		if dBm < low || dBm >= high {
			continue
		}
		if all.attempts == 0 {
			lowest, all.nearestM = dBm, l.nearestM
		}
		highest = dBm
		all = level{all.attempts + l.attempts, all.arrived + l.arrived, min(all.nearestM, l.nearestM), max(all.furthestM, l.furthestM)}
	}
	return all, lowest, highest
}

// interval formats two numbers as a range, or as one number if they round to the same.
func interval(low, high float64) string {
	a, b := fmt.Sprintf("%.0f", low), fmt.Sprintf("%.0f", high)
	if a == b {
		return a
	}
	return a + " to " + b
}

func (s *signalEvidence) moreSignal() string {
	spare := s.from.MaxPowerDBm - s.weakPowerDBm
	if spare >= 1 {
		return fmt.Sprintf("raise the power of %s by up to %g dB", s.from.Name, spare)
	}
	return "use antennas with more gain"
}

func (s *signalEvidence) explainRange() diagnosis {
	limit := s.rangeLimit()
	beyond, lowest, highest := s.span(math.MinInt, limit)
	within, _, _ := s.span(limit, math.MaxInt)
	d := diagnosisOf(outOfRange, "at %s m, the mean signal was %s dBm, and %s needs %.0f dBm",
		interval(beyond.nearestM, beyond.furthestM), interval(float64(lowest+1), float64(highest+1)), s.to.Name, s.to.SensitivityDBm)
	if s.raisedNoiseDB > 0 {
		d.detail += fmt.Sprintf(", of which %.0f dB are due to its high noise floor", s.raisedNoiseDB)
	}
	if within.arrived == 0 {
		return d.withHelp("the link needs at least %.0f dB more: move closer, add a relay, or %s", max(1, s.to.SensitivityDBm-float64(highest+1)), s.moreSignal())
	}
	d.detail = fmt.Sprintf("for part of the run, %s; at %s m, %d of %d attempts arrived", d.detail, interval(within.nearestM, within.furthestM), within.arrived, within.attempts)
	return d.withHelp("stay longer within %.0f m, or %s", min(within.furthestM, beyond.nearestM), s.moreSignal())
}

func (s *signalEvidence) explainMarginal() diagnosis {
	const spareDB = 3 // frames longer than those that define the sensitivity need a little more signal
	low, high := math.MaxInt, math.MinInt
	for dBm, l := range s.levels {
		if dBm >= s.rangeLimit() && l.arrived < l.attempts {
			low, high = min(low, dBm), max(high, dBm+1)
		}
	}
	all, _, _ := s.span(low, high)
	d := diagnosisOf(marginalLink, "at %s m, the mean signal was %s dBm and the sensitivity of %s is %.0f dBm, so %d of %d attempts arrived",
		interval(all.nearestM, all.furthestM), interval(float64(low), float64(high)), s.to.Name, s.to.SensitivityDBm, all.arrived, all.attempts)
	if s.deepestFade >= 1 {
		d.detail += fmt.Sprintf("; shadowing and fading cost up to %.0f dB", s.deepestFade)
		return d.withHelp("leave more margin (move closer, or %s), or retry later or on another channel", s.moreSignal())
	}
	return d.withHelp("the link needs about %.0f dB more: move a little closer, or %s; shorter frames also help",
		max(1, s.to.SensitivityDBm+spareDB-float64(low+1)), s.moreSignal())
}

// explain describes a cause of weak frames.
func (s *signalEvidence) explain(c cause, seen *sighting) diagnosis {
	if s.q.Manifest.Disk != nil && (c == outOfRange || c == marginalLink) {
		return s.explainOnDisk(c)
	}
	r := &seen.weakest
	obstacles, extra := s.blockingLossDB(r)
	switch c {
	case loweredPower:
		return diagnosisOf(c, "%s, %s sent at as little as %g dBm, which is %.0f dB below its earlier power", seen.period(), s.from.Name, r.PowerDBm, s.loweredPowerDB(r)).
			withHelp("see the set events for %s, and whether its program changes the power", s.from.Name)
	case highNoise:
		return diagnosisOf(c, "the noise floor of %s is %.0f dBm, which is %.0f dB above normal, so it needs %.0f dBm and the mean signal was as low as %.0f dBm",
			s.to.Name, s.to.NoiseDBm, s.raisedNoiseDB, s.to.SensitivityDBm, meanDBm(r)).
			withHelp("check radio.noise_floor and radio.sensitivity of %s; if they are right, move closer, or %s", s.to.Name, s.moreSignal())
	case changedAntenna:
		tx, rx := s.gainsBelowPeak(r)
		owner := s.to.Name
		if tx >= rx && s.txAntennaChanged <= r.Start {
			owner = s.from.Name
		}
		return diagnosisOf(c, "%s, an event had replaced the antenna of %s, and the gain was up to %.0f dB below the peak of its first antenna", seen.period(), owner, max(tx, rx)).
			withHelp("see the set events for %s, and the direction of the new antenna", owner)
	case outOfRange:
		return s.explainRange()
	case marginalLink:
		return s.explainMarginal()
	case antennaPattern:
		tx, rx := s.gainsBelowPeak(r)
		owner := s.from.Name
		if rx > tx {
			owner = s.to.Name
		}
		return diagnosisOf(c, "the other node was in a null or outside the beam of %s, where its gain was %.0f dB below its peak", owner, max(tx, rx)).
			withHelp("turn or tilt the antenna of %s, or keep the other node away from that direction", owner)
	case polarisation:
		return diagnosisOf(c, "it cost %.0f dB", r.PolarisationLossDB).
			withHelp("mount both antennas in the same orientation, or use a circularly polarised one")
	case obstacle:
		if !s.q.knowsExtraLoss() {
			return diagnosisOf(weakSignal, "walls, buildings or extra_loss cost %.0f dB; the record has only their sum", r.ObstacleLossDB).
				withHelp("check the line of sight, and the degrade events")
		}
		return diagnosisOf(c, "walls or buildings cost %.0f dB", obstacles).
			withHelp("raise or move one of the nodes, or add a relay with a line of sight to both")
	case groundReflection:
		return diagnosisOf(c, "at %.0f m, the reflected ray cancelled the direct one, which cost %.0f dB", r.DistanceM, s.reflectionLossDB(r)).
			withHelp("change the height of one antenna, or the distance")
	case linkOverride:
		d := diagnosisOf(c, "the loss of this link was set to %.0f dB", r.PathLossDB)
		if extra > 0 {
			d = diagnosisOf(c, "extra_loss cost up to %.0f dB %s", extra, seen.period())
		}
		return d.withHelp("see the scenario's links and its degrade events")
	}
	return diagnosisOf(weakSignal, "%s could not detect the broadcasts of %s, and the record has no link budget for such frames", s.to.Name, s.from.Name).
		withHelp("run `emud link` on the scenario to see the budget")
}
