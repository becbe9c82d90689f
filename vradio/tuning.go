package vradio

import "math"

// tuning is a PHY at a frequency. The tuning of an interferer has a nil curve.
type tuning struct {
	*curve
	hz, widthHz float64
}

type tuningKey struct {
	phy PHY
	hz  float64
}

// maxTunings limits the caches of tunings and curves, which a program could otherwise fill by retuning.
const maxTunings = 4096

func (m *Medium) tuningOf(p PHY, hz float64) *tuning {
	if t := m.tunings[tuningKey{p, hz}]; t != nil {
		return t
	}
	if len(m.tunings) >= maxTunings {
		clear(m.tunings)
		clear(m.curves)
	}
	c := m.curves[p]
	if c == nil {
		c = newCurve(p)
		if m.disk != nil {
			c.makeIdeal()
		}
		m.curves[p] = c
	}
	t := &tuning{c, hz, c.widthHz}
	m.tunings[tuningKey{p, hz}] = t
	return t
}

// decodes reports whether a receiver tuned to t can demodulate a signal sent with u.
func (t *tuning) decodes(u *tuning) bool {
	return t == u || t.sameBand(u) && t.Modulation == u.Modulation &&
		(t.Modulation == LoRa && t.SpreadingFactor == u.SpreadingFactor || t.Modulation != LoRa && t.BitRate == u.BitRate)
}

// differsOnlyInChannel reports whether both have the same PHY, and are in one frequency band.
func (t *tuning) differsOnlyInChannel(u *tuning) bool {
	return t.PHY == u.PHY && math.Abs(t.hz-u.hz) <= otherBandHz
}

func (t *tuning) sameBand(u *tuning) bool {
	return u.curve != nil && math.Abs(t.hz-u.hz) < 1e3 && t.widthHz == u.widthHz
}

// sameLoRaChannel reports whether both are LoRa on one channel, where the isolation table replaces the error curve.
func (t *tuning) sameLoRaChannel(u *tuning) bool {
	return t.Modulation == LoRa && t.sameBand(u) && u.Modulation == LoRa
}

// coupling returns the fraction of a signal's power that passes the receiver's filter. That is the part that overlaps
// the filter in frequency, or otherwise the leakage that the chip's channel rejection allows.
func (r *Radio) coupling(u *tuning) float64 {
	t := r.tuning
	if t == u {
		return 1
	}
	offset := math.Abs(t.hz - u.hz)
	overlap := min((t.widthHz+u.widthHz)/2-offset, t.widthHz, u.widthHz) / u.widthHz
	// The standard's channels are about two bandwidths apart. The offset of a wider signal is measured from its edge.
	channels := (offset - max(0, u.widthHz-t.widthHz)/2) / (2 * t.widthHz)
	spread := min(1, t.widthHz/u.widthHz)
	switch {
	case offset > otherBandHz:
		return 0
	case channels < 1.75:
		return max(overlap, r.leak[0]*spread)
	case channels < 3:
		return r.leak[1] * spread
	}
	return r.leak[2] * spread
}
