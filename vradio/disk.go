package vradio

import (
	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/vradio/channel"
)

// diskNoiseDBm is what a radio measures on an idle channel under the law UnitDisk. It is Cooja's idle level.
const diskNoiseDBm = -100

// The thresholds of the disk. Each is a little low, so that rounding cannot exclude a signal at exactly that level.
var (
	diskEdgeMW         = linear(channel.DiskEdgeDBm - 1e-10)
	diskInterferenceMW = linear(channel.DiskInterferenceDBm - 1e-10)
)

// calibrateForDisk replaces the chip's receiver by the ideal one of the disk. It decodes every frame from the edge's
// level upwards without bit errors, and other channels do not leak into it.
func (r *Radio) calibrateForDisk() {
	c := r.tuning.curve
	c.sensitivity, c.errorFreeSINR = channel.DiskEdgeDBm-diskNoiseDBm, 0
	r.noiseDBm, r.noiseMW = diskNoiseDBm, linear(diskNoiseDBm)
	c.lockSINR = diskEdgeMW / r.noiseMW
	r.rfInput().minLockMW = diskEdgeMW
	if r.settings.CCAThresholdDBm == 0 {
		r.ccaDBm, r.ccaMW = channel.DiskEdgeDBm, diskEdgeMW
	}
	r.leak = [3]float64{}
}

// gainReferenceMW returns the power that the channel's gain applies to. The disk's levels are the same at any power.
func (r *Radio) gainReferenceMW() float64 {
	if r.medium.disk != nil {
		return 1
	}
	return r.powerMW
}

// failsOnDisk reports whether the sender's current frame is one of those that reach no receiver.
func (m *Medium) failsOnDisk(from *Radio) bool {
	isFrame := from.air.tuning.curve != nil
	return m.disk != nil && isFrame && seed.Uniform(seed.Mix(from.air.drawKey)) < m.disk.TxLossRatio
}

// noteFailedTransmission records the loss of such a frame at a receiver that would otherwise have counted it. The frame
// neither interferes nor makes the channel busy.
func (m *Medium) noteFailedTransmission(from, to *Radio, mw float64, neighbour int32) {
	a := &from.air
	if a.To == to || a.Broadcast && mw >= diskEdgeMW {
		a.arrivals = append(a.arrivals, arrival{at: to, mw: mw, sinr: mw / to.noiseMW, outcome: Weak, interfererID: -1, neighbour: neighbour})
	}
}

// applyDiskRules revises the outcome of a frame that has ended, by the disk's success ratio and its rule that any
// overlap destroys a frame. As on other channels, a frame that a quiet channel would have lost too is Weak.
func (m *Medium) applyDiskRules(from *Radio, x *arrival) {
	a, to := &from.air, x.at
	if x.outcome == Weak || !a.Broadcast && !x.locked && (x.outcome == Fault || x.outcome == OtherChannel) {
		return
	}
	if seed.Uniform(a.drawKey+to.key) >= m.disk.ReceptionRate(dBm(x.mw)) {
		x.outcome = Weak
		return
	}
	if x.outcome != Delivered && x.outcome != OtherPAN {
		return
	}
	strongestMW := 0.0
	for _, s := range to.rfInput().signals {
		overlaps := s.from != from.id && s.start < a.End && s.end > a.Start
		if !overlaps || s.mw < diskInterferenceMW || s.mw <= strongestMW || to.coupling(s.tuning) <= 0 {
			continue
		}
		strongestMW, x.interfererID, x.outcome = s.mw, s.from, Interference
		if a.tuning.decodes(s.tuning) {
			x.outcome = Collision
		}
	}
}
