package vradio

import (
	"math"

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

var diskNoiseMW = linear(diskNoiseDBm)

// makeIdeal changes an error curve to that of the disk, which has no bit errors from the edge's level upwards.
func (c *curve) makeIdeal() {
	c.sensitivity, c.lockSINR, c.errorFreeSINR = channel.DiskEdgeDBm-diskNoiseDBm, diskEdgeMW/diskNoiseMW, 0
}

// calibrateForDisk replaces the chip's levels by those of the disk. Other channels do not leak into the receiver.
func (r *Radio) calibrateForDisk() {
	r.noiseDBm, r.noiseMW = diskNoiseDBm, diskNoiseMW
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

// negLogSuccessOnDisk returns -ln of the probability that a receiver decodes a frame that nothing overlaps.
func (m *Medium) negLogSuccessOnDisk(mw float64) float64 {
	return -math.Log(m.disk.ReceptionRate(dBm(mw)))
}
