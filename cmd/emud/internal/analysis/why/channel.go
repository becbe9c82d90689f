package why

import (
	"fmt"
	"math"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// maxRetunes limits the frequency history of a radio that hops.
const maxRetunes = 4096

func (n *node) noteFrequency(c record.Change) {
	last := len(n.frequencyMHz) - 1
	if last < 0 || last < maxRetunes && n.frequencyMHz[last].value != c.MHz {
		n.frequencyMHz = append(n.frequencyMHz, step{c.At, c.MHz})
	}
}

// describeTuning names a frequency by its channel, if it is a channel of the node's PHY.
func (n *node) describeTuning(mhz float64) string {
	channel, isChannel := n.Channel, mhz == n.FrequencyMHz
	if phy, known := vradio.PHYNamed(n.PHY); known && !isChannel && phy.SpacingHz > 0 {
		steps := (mhz*1e6 - phy.FirstHz) / phy.SpacingHz
		channel = phy.FirstChannel + int(math.Round(steps))
		isChannel = math.Abs(steps-math.Round(steps)) < 1e-3 && channel >= phy.FirstChannel && channel <= phy.LastChannel
	}
	if !isChannel {
		return fmt.Sprintf("%g MHz", mhz)
	}
	return fmt.Sprintf("channel %d (%g MHz, %s)", channel, mhz, n.PHY)
}

// explainChannel describes the frames that were sent on a frequency while the receiver was tuned otherwise.
func (e *evidence) explainChannel(sentMHz float64) diagnosis {
	const help = "put both on one channel, with the same PHY settings, at the same time"
	a, b, seen := e.from, e.to, &e.seen[wrongChannel]
	_, usualMHz := b.listening()
	thenMHz := b.frequencyMHz.at(seen.weakest.Start)
	switch {
	case a.PHY == b.PHY && (a.hops() || b.hops()):
		return e.explainHopping()
	case a.PHY != b.PHY || usualMHz != sentMHz && (b.listened[sentMHz] == 0 || seen.count == 0):
		return diagnosisOf(wrongChannel, "%s sends on %s, and %s mostly listens on %s",
			a.Name, a.describeTuning(sentMHz), b.Name, b.describeTuning(usualMHz)).withHelp(help)
	case thenMHz != 0 && thenMHz != sentMHz && len(b.frequencyMHz) <= maxRetunes:
		return diagnosisOf(wrongChannel, "%s, %s was on another channel than %s; at %.1f s, it was on %s and the frame was on %s",
			seen.period(), b.Name, a.Name, seen.weakest.Start.Seconds(), b.describeTuning(thenMHz), a.describeTuning(sentMHz)).withHelp(help)
	}
	return diagnosisOf(wrongChannel, "%s, %s was on another channel, was still retuning, or had other PHY settings than %s",
		seen.period(), b.Name, a.Name).withHelp(help)
}
