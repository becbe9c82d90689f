package vradio

import "slices"

// rfInput holds the signals that are present at a radio's antenna. No event marks the end of a signal: readers
// compare times, and ended signals are removed when a new one is added. So a frame accesses the memory of a distant
// neighbour only once.
type rfInput struct {
	signals   []signal
	lastEnd   Time    // the latest end of any signal
	keepFrom  Time    // the start of the frame that the radio is locked onto, or Never
	minLockMW float64 // a weaker frame cannot be locked onto
	signalSeq uint64  // the number of the latest signal that was evaluated for this radio
	floorMW   float32 // a weaker signal is ignored; a float32 keeps the struct within one cache line
	sensing   bool    // whether a CCA or a window must be notified of each new signal
}

type signal struct {
	start, end Time
	mw         float64
	tuning     *tuning
	from       int32
}

// keptSignals returns how many signals to keep when a new one begins: none if all have ended, otherwise all.
func (e *rfInput) keptSignals(now Time) int {
	n := len(e.signals)
	if e.lastEnd < now {
		n = 0
	}
	return n
}

// makeRoom returns the index for a signal that begins now.
func (e *rfInput) makeRoom(now Time) int {
	e.signals = e.signals[:e.keptSignals(now)]
	if len(e.signals) == cap(e.signals) {
		e.dropEnded(now)
		e.signals = slices.Grow(e.signals, 1)
	}
	return len(e.signals)
}

// put stores a signal as the last one, at an index that is within the capacity.
func (e *rfInput) put(index int, start, end Time, mw float64, t *tuning, from int32) {
	e.signals = e.signals[:index+1]
	s := &e.signals[index]
	s.start, s.end, s.mw, s.tuning, s.from = start, end, mw, t, from
	e.lastEnd = max(e.lastEnd, end)
}

func (e *rfInput) dropEnded(now Time) {
	keep := min(now, e.keepFrom)
	e.signals = slices.DeleteFunc(e.signals, func(s signal) bool { return s.end <= keep })
}

// energy returns the power in the radio's channel now, without noise.
func (r *Radio) energy() (mw float64) {
	now := r.medium.engine.now
	for _, s := range r.rfInput().signals {
		if s.end > now {
			mw += s.mw * r.coupling(s.tuning)
		}
	}
	return mw
}

// otherSignals sums the signals that overlap a part of the sender's frame, as if they were all present at once. That
// is an upper bound of the interference, and is much cheaper than measureInterference. It returns their power, the
// power of the equivalent noise, and their number.
func (r *Radio) otherSignals(from *Radio, start, end Time) (mw, asNoiseMW float64, count int) {
	signals := r.rfInput().signals
	for i := range signals {
		s := &signals[i]
		if s.end <= start || s.start >= end || s.from == from.id && s.start == from.air.Start {
			continue
		}
		coupledMW := s.mw
		if s.tuning != r.tuning {
			coupledMW *= r.coupling(s.tuning)
		}
		mw, asNoiseMW, count = mw+coupledMW, asNoiseMW+coupledMW*max(1, r.coChannelWeight), count+1
	}
	return mw, asNoiseMW, count
}

// dependsOnlyOnSINR reports whether no rule other than the error curve can destroy a frame, so that a bound from
// otherSignals can decide it.
func (r *Radio) dependsOnlyOnSINR() bool {
	return !r.medium.noCapture && !r.medium.plain && r.tuning.Modulation != LoRa
}

// interferenceEffect summarises how other signals affected a frame.
type interferenceEffect struct {
	peakMW        float64 // the highest total power of the other signals
	negLogSuccess float64 // -ln of the probability that the frame survived
	interfererID  int32   // the source that contributed the most energy, or -1
	sameKind      bool    // whether that source sent a frame on the same channel and PHY
	destroyed     bool    // by the no-capture rule or the LoRa isolation table, not by bit errors
}

// measureInterference evaluates a frame's SINR from start to end, in intervals of constant interference.
func (r *Radio) measureInterference(from *Radio, mw float64, start, end Time) interferenceEffect {
	m, t := r.medium, from.air.tuning
	d := interferenceEffect{interfererID: -1}
	others := m.others[:0]
	var worst float64
	var loraEnergyBySF [len(loraIsolationDB)]float64
	for _, s := range r.rfInput().signals {
		if s.end <= start || s.start >= end || s.from == from.id && s.start == from.air.Start {
			continue
		}
		if m.disk != nil && s.mw < diskInterferenceMW {
			continue
		}
		s.mw *= r.coupling(s.tuning)
		d.destroyed = d.destroyed || m.disk != nil && s.mw > 0
		energy := s.mw * float64(min(s.end, end)-max(s.start, start))
		d.destroyed = d.destroyed || m.noCapture && s.mw >= r.rfInput().minLockMW && t.decodes(s.tuning)
		if energy > worst {
			worst, d.interfererID, d.sameKind = energy, s.from, t.decodes(s.tuning)
		}
		if t.sameLoRaChannel(s.tuning) {
			loraEnergyBySF[s.tuning.SpreadingFactor-7] += energy
		} else {
			others = append(others, s)
		}
	}
	m.others = others
	if t.Modulation == LoRa {
		for i, energy := range loraEnergyBySF {
			needed := energy * r.coChannelRatio
			if i != t.SpreadingFactor-7 {
				needed = energy * linear(loraIsolationDB[t.SpreadingFactor-7][i])
			}
			d.destroyed = d.destroyed || mw*float64(from.air.End-from.air.Start) < needed
		}
	}
	for at := start; at < end; {
		next, sum, asNoise := end, 0.0, 0.0
		for _, s := range others {
			if s.start > at {
				next = min(next, s.start)
			} else if s.end > at {
				next, sum, asNoise = min(next, s.end), sum+s.mw, asNoise+r.equivalentNoiseMW(t, &s)
			}
		}
		d.peakMW = max(d.peakMW, sum)
		d.negLogSuccess += t.negLogSuccess(mw/(r.noiseMW+asNoise), next.Sub(at))
		at = next
	}
	if m.disk != nil && end == from.air.End {
		d.negLogSuccess = m.negLogSuccessOnDisk(mw)
	}
	return d
}

// equivalentNoiseMW returns the power of white noise that causes as many bit errors in a frame as a signal does.
func (r *Radio) equivalentNoiseMW(wanted *tuning, s *signal) float64 {
	if wanted.decodes(s.tuning) {
		return s.mw * r.coChannelWeight
	}
	return s.mw
}

func (d *interferenceEffect) outcome() Outcome {
	if d.sameKind {
		return Collision
	}
	return Interference
}
