package vradio

import "github.com/emud-testbed/emud/internal/seed"

// WatchOtherChannels is for programs that can change their channel without telling the radio. At the end of each frame
// that the radio would have received if it had been on the frame's channel, it calls f with the outcome OtherChannel.
// Addresses are not checked, no ACK is sent, and no total changes. The Reception is valid only during the call. A nil f
// ends the calls.
func (r *Radio) WatchOtherChannels(f func(*Reception)) { r.onOtherChannel = f }

// followOtherChannel is called at the first bit of a frame that the radio's tuning cannot decode.
func (r *Radio) followOtherChannel(from *Radio, mw float64) {
	a := &from.air
	if r.onOtherChannel == nil || a.tuning.PHY != r.tuning.PHY || r.state != Listen || mw < r.rfInput().minLockMW {
		return
	}
	// The sender's own timer for this instant was set first, and its next frame begins in a later event.
	r.medium.engine.At(a.End, func() {
		if r.onOtherChannel == nil || r.state != Listen || r.deafUntil > a.Start {
			return
		}
		own := r.tuning
		r.tuning = a.tuning
		d := r.measureInterference(from, mw, a.Start, a.End)
		r.tuning = own
		dropped := from.failed || !a.Ack && seed.Uniform(a.drawKey-r.key) < from.overrides.get(r).dropRatio(a.Start)
		if dropped || d.destroyed || !survives(d.negLogSuccess, seed.Uniform(a.drawKey+r.key)) {
			return
		}
		var x Reception
		r.medium.describe(&x, from, &arrival{at: r, mw: mw, sinr: mw / (r.noiseMW + d.peakMW), outcome: OtherChannel})
		r.onOtherChannel(&x)
	})
}
