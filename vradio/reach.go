package vradio

import "math"

const (
	// A receiver ignores signals that are more than ignoreBelowNoiseDB below its noise floor. One such signal would
	// change a SINR by 0.2 dB.
	ignoreBelowNoiseDB = 13
	// otherBandHz is the distance in frequency beyond which a signal has no effect on a receiver.
	otherBandHz = 100e6
)

// reach decides which signals are evaluated. Whether a signal reaches a receiver depends on those two radios alone, so
// no third radio can change it. The limits only ever widen, so that a program that keeps changing its settings does not
// keep invalidating the neighbour lists.
type reach struct {
	band    Band    // covers every frequency that the radio can use
	peakDBi float64 // of the antenna

	highestPowerDBm, lowestHz float64 // of the radio's signals
	floorDBm                  float64 // the radio ignores weaker signals
	minMeanDBm                float64 // a path to the radio with a lower mean level is not evaluated
}

func newReach() reach {
	inf := math.Inf(1)
	return reach{band: Band{inf, -inf}, highestPowerDBm: -inf, lowestHz: inf, floorDBm: inf, minMeanDBm: inf}
}

// interactsWith reports whether a radio in one band can be affected by a radio in another.
func (b Band) interactsWith(other Band) bool {
	return b.LowHz <= other.HighHz+otherBandHz && other.LowHz <= b.HighHz+otherBandHz
}

// coverReceiver lowers a receiver's thresholds, if necessary, to include every signal that can affect it.
func (r *Radio) coverReceiver() {
	for _, b := range r.chip.Bands {
		r.band = Band{min(r.band.LowHz, b.LowHz), max(r.band.HighHz, b.HighHz)}
	}
	r.coverSignal(r.tuning.hz)
	sensitivity := r.SensitivityDBm()
	r.floorDBm = min(r.floorDBm, min(r.noiseDBm, sensitivity)-ignoreBelowNoiseDB, r.ccaDBm-3)
	r.rfInput().floorMW = float32(linear(r.floorDBm))
	// No frame is received 3 dB below the sensitivity, but shadowing and fading can raise a lower mean level above
	// that.
	if edge := min(r.floorDBm, sensitivity-3-r.medium.model.MarginDB()); edge < r.minMeanDBm {
		r.minMeanDBm = edge
		r.medium.search.epoch++
	}
}

// coverSignal widens a sender's range, if necessary, for a signal with its current power.
func (r *Radio) coverSignal(hz float64) {
	if r.settings.PowerDBm > r.highestPowerDBm || hz < r.lowestHz {
		r.highestPowerDBm, r.lowestHz = max(r.highestPowerDBm, r.settings.PowerDBm), min(r.lowestHz, hz)
		r.neighbours.epoch = 0
	}
}

// toleranceDB returns the highest path loss at which the radio is reached by a sender of 0 dBm with an isotropic antenna.
func (r *reach) toleranceDB() float64 { return r.peakDBi - r.minMeanDBm }

// squaredRange returns the square of the sender's range towards a receiver with a tolerance.
func (r *Radio) squaredRange(toleranceDB float64) float64 {
	rangeM := r.medium.model.RangeM(r.highestPowerDBm+r.peakDBi+toleranceDB, r.lowestHz)
	return rangeM * rangeM
}

// reaches reports whether the sender's signal is evaluated at a receiver, which is at the square root of squareM2.
func (r *Radio) reaches(to *Radio, squareM2 float64) bool {
	return r.band.interactsWith(to.band) && squareM2 <= r.squaredRange(to.toleranceDB())
}
