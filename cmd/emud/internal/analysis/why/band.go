package why

import "math"

// isInAnotherBand reports whether the radio was never tuned to the band of a frequency. The record may have no rows for
// such a receiver, however close it was to the sender.
func (n *node) isInAnotherBand(mhz float64) bool {
	const otherBandMHz = 100 // as in the receiver's filter
	for listenedMHz := range n.listened {
		if math.Abs(listenedMHz-mhz) <= otherBandMHz {
			return false
		}
	}
	return math.Abs(n.FrequencyMHz-mhz) > otherBandMHz
}
