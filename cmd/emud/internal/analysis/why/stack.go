package why

import (
	"slices"
	"strings"
)

// A program with its own MAC ignores some of the radio's keys, and a suggested fix must not name those.

// These values are built into a mote of Contiki-NG. Only the PAN ID can be changed by an option of its build.
const (
	motePAN             = 0xabcd
	moteCCAThresholdDBm = -95
)

func (n *node) isMote() bool { return n.Attach == "contiki" }

// hasOwnMAC reports whether the program decides when a frame goes on the air, so that radio.mac has no effect.
func (n *node) hasOwnMAC() bool {
	return slices.Contains([]string{"contiki", "rfsim", "sik"}, n.Attach)
}

// acksInSoftware reports whether the program filters and acknowledges, so that mac.auto_ack has no effect.
func (n *node) acksInSoftware() bool { return n.hasOwnMAC() || n.Attach == "openthread" }

// hasFixedCCA reports whether radio.cca_threshold has no effect.
func (n *node) hasFixedCCA() bool { return n.isMote() || n.Attach == "sik" }

// panSetting names what sets the PAN ID of a node, or returns "" if radio.pan does.
func (n *node) panSetting() string {
	switch n.Attach {
	case "contiki":
		return "IEEE802154_CONF_PANID in its build"
	case "openthread", "rfsim":
		return "`dataset panid`"
	case "zep":
		return "its build or `ifconfig N set pan_id`"
	}
	return ""
}

// anyOf joins the suggestions that are not empty.
func anyOf(suggestions ...string) string {
	suggestions = slices.DeleteFunc(suggestions, func(s string) bool { return s == "" })
	last := len(suggestions) - 1
	if last < 1 {
		return strings.Join(suggestions, "")
	}
	return strings.Join(suggestions[:last], ", ") + ", or " + suggestions[last]
}

// lowerCCA suggests a lower CCA threshold for those nodes on which it has an effect, or returns "".
func (q *inquiry) lowerCCA(nodes ...*node) string {
	var names []string
	for _, n := range nodes {
		if n != nil && !n.hasFixedCCA() {
			names = append(names, n.Name)
		}
	}
	if len(names) == 0 || q.Manifest.Disk != nil { // on a disk, a node does not detect what is out of its range
		return ""
	}
	return "lower the cca_threshold of " + strings.Join(names, " and ") + " towards the sensitivity"
}

// closerOrStronger suggests how two nodes can come to detect each other.
func (q *inquiry) closerOrStronger() string {
	if q.Manifest.Disk != nil { // power has no effect on a disk
		return "move them within range of each other"
	}
	return "let them detect each other with more power or less distance"
}

func (n *node) queueHelp() string {
	const help = "send less, or in fewer and larger frames"
	if n.hasOwnMAC() {
		return help
	}
	return help + "; for short bursts, raise mac.queue"
}

// explainMissingAcks describes frames that reached the receiver's radio, and for which it sent no ACK.
func (e *evidence) explainMissingAcks(count uint64) diagnosis {
	a, b := e.from, e.to
	if !b.acksInSoftware() {
		return diagnosisOf(lostAcks, "every frame arrived, but %s sent no ACK for %d of them", b.Name, count).
			withHelp("check mac.auto_ack and the program of %s", b.Name)
	}
	d := diagnosisOf(unclear, "every frame reached the radio of %s, but its program, which filters and acknowledges in software, sent no ACK in time for %d of them", b.Name, count)
	if e.pansMayDiffer() {
		pan := e.explainPAN()
		return d.withHelp("their PAN IDs may differ (%s); %s", pan.detail, pan.help)
	}
	return d.withHelp("check that %s uses the PAN ID and the address of %s, and see %s", a.Name, b.Name, e.q.logPath(b.Name))
}
