package nodes

import (
	"fmt"
	"slices"

	"github.com/emud-testbed/emud/nodes/internal/attach"
)

// RIOT and OpenThread choose their own channel and addresses. This file warns of choices that defeat the scenario.

// noteChoices keeps what the program has chosen, unless it stopped too soon to show anything.
func (l *instance) noteChoices() {
	chooser, ok := l.attachment.(attach.Chooser)
	if !ok {
		return
	}
	l.choosesSettings = true
	if c := chooser.Choices(); c.Channel != 0 || c.Extended != 0 {
		l.choices = c
	}
}

// maxOwnProcessIDs limits the nodes that get different process IDs, because the cost grows with the square of their number.
const maxOwnProcessIDs = 100

// skippedProcessIDs returns how many process IDs to leave unused before a node's program. RIOT derives its address from
// its process ID unless it is given one, and every sandbox counts its processes from 1.
func (n *node) skippedProcessIDs() (count int) {
	if n.fleet.NoIsolation || !n.Process.usesProcessID() {
		return 0
	}
	for _, m := range n.fleet.Members[:n.index] {
		if m.Process != nil && m.Process.usesProcessID() {
			count++
		}
	}
	if count >= maxOwnProcessIDs {
		return 0 // the run warns that its address is shared
	}
	return count
}

func (p *Process) usesProcessID() bool {
	return p.Attach == "zep" && !p.mentions("--eui64") && !p.mentions("--id=")
}

// nodeWarning is a warning that can apply to many nodes, and is given to the first of them.
type nodeWarning struct {
	first *node
	text  string
	more  int
}

// warnOfChoices is called when all programs have stopped.
func (f *Fleet) warnOfChoices() {
	var warnings []nodeWarning
	add := func(n *node, text string) {
		i := slices.IndexFunc(warnings, func(w nodeWarning) bool { return w.text == text })
		switch {
		case text == "":
		case i >= 0:
			warnings[i].more++
		default:
			warnings = append(warnings, nodeWarning{first: n, text: text})
		}
	}
	owners := map[uint64]*node{}
	for _, n := range f.nodes {
		if n == nil {
			continue
		}
		add(n, n.channelWarning())
		add(n, n.panWarning())
		add(n, n.unusedPowerWarning())
		add(n, n.unusedChannelWarning())
		add(n, n.restartWarning())
		add(n, n.wrongAttachWarning())
		switch address := n.choices.Extended; {
		case address == 0:
		case owners[address] == nil:
			owners[address] = n
		default:
			add(n, n.sharedAddressWarning(owners[address]))
		}
	}
	for _, w := range warnings {
		if w.more > 0 {
			w.text += fmt.Sprintf(" (this applies to %d nodes in all)", 1+w.more)
		}
		w.first.warn(w.text)
	}
}

func (n *node) sharedAddressWarning(other *node) string {
	fix := "give each node another extaddr"
	if n.Process.Attach == "zep" {
		fix = "run RIOT with --eui64=${node.eui64}"
	}
	return fmt.Sprintf("its program uses the address %016x, as that of node %q does, so frames for one reach both; %s", n.choices.Extended, other.Name, fix)
}

// channelWarning says so if the program ignored a channel that the scenario set, or left other nodes behind.
func (n *node) channelWarning() string {
	c, planned := &n.choices, n.settings.Channel
	if c.Channel == 0 || c.Channel == planned {
		return ""
	}
	left := n.findOther(func(m Member, other *node) bool {
		if other != nil && other.choosesSettings {
			return other.choices.Channel == planned && other.settings.Channel == planned
		}
		s := m.Radio.Settings()
		return s.Channel == planned && s.PHY == n.settings.PHY
	})
	text := fmt.Sprintf("its program uses channel %d, not the scenario's channel %d", c.Channel, planned)
	switch {
	case left != "":
		text += fmt.Sprintf(", so it cannot reach node %q", left)
	case c.HasUsed(planned) || planned == n.Radio.Chip().Settings(1).Channel:
		return ""
	}
	return fmt.Sprintf("%s; %s. Change that, or set radio.channel to %d", text, c.Fix, c.Channel)
}

// panWarning says so if the program is in another PAN than a node that the scenario put in the same one.
func (n *node) panWarning() string {
	c, planned := &n.choices, n.settings.PAN
	if !c.HasPAN || c.PAN == planned {
		return ""
	}
	left := n.findOther(func(m Member, other *node) bool {
		if other != nil && other.choosesSettings {
			return other.choices.HasPAN && other.choices.PAN == planned && other.settings.PAN == planned
		}
		return m.Radio.Settings().PAN == planned
	})
	if left == "" {
		return ""
	}
	return fmt.Sprintf("its program uses PAN %#x, not the scenario's PAN %#x, so it cannot reach node %q; %s. Change that, or set radio.pan to %#x",
		c.PAN, planned, left, c.Fix, c.PAN)
}

// findOther returns the name of the first other member that matches, or "". The node of a bare radio is nil.
func (n *node) findOther(matches func(Member, *node) bool) string {
	for i, m := range n.fleet.Members {
		if i != n.index && matches(m, n.fleet.nodes[i]) {
			return m.Name
		}
	}
	return ""
}
