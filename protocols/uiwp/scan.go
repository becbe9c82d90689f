package uiwp

import (
	"cmp"
	"math"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// scanDwell is long enough to meet a burst of busy Wi-Fi most times.
const scanDwell = 4 * time.Millisecond

// scanner keeps the energy on each channel, to choose the data channel (section III-C).
type scanner struct {
	// levelDBm weighs the last scan as much as all before it, so that one lull does not clear a busy channel.
	levelDBm map[int]float64
}

// scan measures every channel but the control channel, and returns the quietest. Of equals it takes the one
// furthest from the control channel, whose traffic leaks into its neighbours.
func (s *scanner) scan(n *sdk.Node, control int) int {
	if s.levelDBm == nil {
		s.levelDBm = map[int]float64{}
	}
	distance := func(channel int) int { return max(channel-control, control-channel) }
	best, least := control, math.Inf(1)
	for channel := firstChannel; channel <= lastChannel; channel++ {
		if channel == control {
			continue
		}
		ev := n.Await(n.Sense(sdk.Window{For: scanDwell, Channel: sdk.On(channel)}))
		if ev.Status != sdk.OK {
			break
		}
		level := (cmp.Or(s.levelDBm[channel], ev.RSSIDBm) + ev.RSSIDBm) / 2
		s.levelDBm[channel] = level
		if level = math.Round(level); level < least || level == least && distance(channel) > distance(best) {
			best, least = channel, level
		}
	}
	n.SetChannel(control)
	return best
}
