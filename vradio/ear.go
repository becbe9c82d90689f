package vradio

import "slices"

// ear holds the signals at a radio. Nothing happens when one ends: readers look at the times, and the list is
// tidied when the next comes. A frame thus touches a far neighbour once.
type ear struct {
	signals  []signal
	lastEnd  Time    // of all signals
	keepFrom Time    // the start of the frame that the radio is locked onto, or Never
	noticeMW float64 // a weaker frame cannot be locked onto
	pass     uint64
	sensing  bool // whether a CCA or a window wants to know of each new signal
}

type signal struct {
	start, end Time
	mw         float64
	tuning     *tuning
	from       int32
}

// add notes a signal that begins now.
func (e *ear) add(s signal) {
	if e.lastEnd < s.start {
		e.signals = e.signals[:0]
	} else if len(e.signals) == cap(e.signals) {
		e.tidy(s.start)
	}
	e.signals = append(e.signals, s)
	e.lastEnd = max(e.lastEnd, s.end)
}

func (e *ear) tidy(now Time) {
	keep := min(now, e.keepFrom)
	e.signals = slices.DeleteFunc(e.signals, func(s signal) bool { return s.end <= keep })
}

// energy returns the power in the radio's channel now, without noise.
func (r *Radio) energy() (mw float64) {
	now := r.medium.engine.now
	for _, s := range r.ear().signals {
		if s.end > now {
			mw += s.mw * r.coupling(s.tuning)
		}
	}
	return mw
}

// disturbance is the worst that other signals did to a frame.
type disturbance struct {
	peakMW    float64 // of their sum
	risk      float64 // -ln of the chance that the frame survived
	culprit   int32   // the sender that put the most energy into it, or -1
	sameKind  bool    // whether the culprit's was a frame of the same channel and PHY
	destroyed bool    // by a rule and not by chance
}

// disturb follows a frame's SINR piece by piece from start to end.
func (r *Radio) disturb(from *Radio, mw float64, start, end Time) disturbance {
	m, t := r.medium, from.air.tuning
	d := disturbance{culprit: -1}
	others := m.others[:0]
	var worst float64
	var chirps [len(loraIsolationDB)]float64
	for _, s := range r.ear().signals {
		if s.end <= start || s.start >= end || s.from == from.id && s.start == from.air.Start {
			continue
		}
		s.mw *= r.coupling(s.tuning)
		energy := s.mw * float64(min(s.end, end)-max(s.start, start))
		d.destroyed = d.destroyed || m.noCapture && s.mw >= r.ear().noticeMW && t.decodes(s.tuning)
		if energy > worst {
			worst, d.culprit, d.sameKind = energy, s.from, t.decodes(s.tuning)
		}
		if t.sameChirps(s.tuning) {
			chirps[s.tuning.SpreadingFactor-7] += energy
		} else {
			others = append(others, s)
		}
	}
	m.others = others
	if t.Modulation == LoRa {
		for i, energy := range chirps {
			needed := energy * linear(loraIsolationDB[t.SpreadingFactor-7][i])
			d.destroyed = d.destroyed || mw*float64(from.air.End-from.air.Start) < needed
		}
	}
	for at := start; at < end; {
		next, sum := end, 0.0
		for _, s := range others {
			if s.start > at {
				next = min(next, s.start)
			} else if s.end > at {
				next, sum = min(next, s.end), sum+s.mw
			}
		}
		d.peakMW = max(d.peakMW, sum)
		d.risk += t.risk(mw/(r.noiseMW+sum), next.Sub(at))
		at = next
	}
	return d
}

func (d *disturbance) outcome() Outcome {
	if d.sameKind {
		return Collision
	}
	return Interference
}
