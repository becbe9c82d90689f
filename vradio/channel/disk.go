package channel

import "math"

// The signal levels of the law UnitDisk. They do not depend on the sender's power.
const (
	// DiskEdgeDBm is the level at the edge of the range. It is the weakest frame that any receiver decodes.
	DiskEdgeDBm = -95
	// DiskInterferenceDBm is the level beyond the range, but within the interference range. It is the weakest signal
	// that destroys a frame. It is far enough below the edge that it does not make a CCA report busy.
	DiskInterferenceDBm = -105

	diskCentreDBm  = -10
	diskOutsideDBm = -300 // no signal; minus infinity would break averages and output files
)

// Disk holds the parameters of the law UnitDisk, which imitates the Unit Disk Graph Medium (UDGM) of Cooja, by Fredrik
// Österlind. With the zero Disk, nothing arrives.
type Disk struct {
	// RangeM is the largest distance at which a frame is received.
	RangeM float64
	// InterferenceRangeM is the distance below which a signal destroys the frames that it overlaps. A signal within
	// RangeM always does that.
	InterferenceRangeM float64
	// TxLossRatio is the fraction of transmissions that reach no receiver at all.
	TxLossRatio float64
	// EdgeLossRatio is the fraction of frames that a receiver loses at RangeM. Nearer to the sender, the fraction falls
	// with the square of the distance.
	EdgeLossRatio float64
}

// levelDBm returns the signal level at a distance.
func (d *Disk) levelDBm(distanceM float64) float64 {
	const roundingM = 1e-9 // a computed position on the edge counts as on the edge
	switch {
	case d.RangeM > 0 && distanceM <= d.RangeM+roundingM:
		return diskCentreDBm + (DiskEdgeDBm-diskCentreDBm)*min(1, distanceM/d.RangeM)
	case distanceM < d.InterferenceRangeM-roundingM:
		return DiskInterferenceDBm
	}
	return diskOutsideDBm
}

// reachM returns a distance beyond which there is no signal.
func (d *Disk) reachM() float64 { return max(d.RangeM, d.InterferenceRangeM) + minDistanceM }

// ReceptionRate returns the probability that a receiver decodes a frame that reaches it at a level, if no other signal
// overlaps the frame. It does not include TxLossRatio.
func (d *Disk) ReceptionRate(levelDBm float64) float64 {
	const roundingDB = 1e-9
	if levelDBm < DiskEdgeDBm-roundingDB {
		return 0
	}
	fractionOfRange := min(max((levelDBm-diskCentreDBm)/(DiskEdgeDBm-diskCentreDBm), 0), 1)
	return 1 - fractionOfRange*fractionOfRange*d.EdgeLossRatio // UDGM's getRxSuccessProbability
}

// SuccessRate returns the probability that one transmission arrives on a quiet channel, given its level at the receiver.
func (d *Disk) SuccessRate(levelDBm float64) float64 {
	return (1 - d.TxLossRatio) * d.ReceptionRate(levelDBm)
}

// budget returns the budget of a link for a sender of 0 dBm.
func (d *Disk) budget(a, b *End) Budget {
	distanceM := b.position.Sub(a.position).Len()
	return Budget{DistanceM: distanceM, PathLossDB: -d.levelDBm(distanceM)}
}

func (d *Disk) gain(a, b *End) float64 { return math.Exp2(-d.budget(a, b).PathLossDB * log2PerDB) }
