package nodes

import (
	"fmt"

	"github.com/emud-testbed/emud/nodes/internal/attach"
)

// An SDK program may replace the scenario's power and channel with its own. This file warns if it never uses them.

const replacedFix = "set it in the program or with the program's flags, and remove it from the node's radio"

func (l *instance) noteUsage() {
	if tuner, ok := l.attachment.(attach.Tuner); ok {
		l.usage.Add(tuner.Usage())
	}
}

func (n *node) unusedPowerWarning() string {
	used, planned := n.usage.SendDBm, n.settings.PowerDBm
	if !used.Any {
		used = n.usage.ListenDBm
	}
	given := n.Process.PowerGiven || planned != n.Radio.Chip().PowerDBm
	if !given || !used.Replaced() {
		return ""
	}
	return fmt.Sprintf("the scenario's power of %g dBm had no effect, because its program used %s dBm; %s", planned, span(used.Low, used.High), replacedFix)
}

func (n *node) unusedChannelWarning() string {
	used, s := n.usage.CentreHz, &n.settings
	given := n.Process.ChannelGiven || s.FrequencyHz != 0 || s.Channel != n.Radio.Chip().Channel
	if !given || !used.Replaced() {
		return ""
	}
	planned := fmt.Sprintf("channel %d (%g MHz)", s.Channel, s.Hz()/1e6)
	if s.FrequencyHz != 0 {
		planned = fmt.Sprintf("frequency of %g MHz", s.FrequencyHz/1e6)
	}
	return fmt.Sprintf("the scenario's %s had no effect, because its program used %s MHz; %s", planned, span(used.Low/1e6, used.High/1e6), replacedFix)
}

func span(low, high float64) string {
	if low == high {
		return fmt.Sprint(low)
	}
	return fmt.Sprintf("other values, from %g to %g", low, high)
}
