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
	sensing   bool    // whether a CCA or a window must be notified of each new signal
}

type signal struct {
	start, end Time
	mw         float64
	tuning     *tuning
	from       int32
}

// add records a signal that begins now.
func (e *rfInput) add(s signal) {
	if e.lastEnd < s.start {
		e.signals = e.signals[:0]
	} else if len(e.signals) == cap(e.signals) {
		e.dropEnded(s.start)
	}
	e.signals = append(e.signals, s)
	e.lastEnd = max(e.lastEnd, s.end)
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
		s.mw *= r.coupling(s.tuning)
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
