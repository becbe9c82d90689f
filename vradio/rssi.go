package vradio

import "math"

// SignalDBm returns the total power of the signals in the radio's channel now, without noise. It is -Inf if there are
// none. It is for programs that do their own CCA from a single reading.
func (r *Radio) SignalDBm() float64 {
	if mw := r.energy(); mw > 0 {
		return decibels(mw)
	}
	return math.Inf(-1)
}
