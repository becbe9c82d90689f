package why

import (
	"fmt"
	"strings"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// contentionCounts describes the attempts that were lost to other senders.
type contentionCounts struct {
	busy, collisions, receiverSent uint64
	broadcasts                     uint64 // among collisions and receiverSent
}

func (c *contentionCounts) add(r *record.Reception) {
	if r.Outcome == vradio.Transmitting {
		c.receiverSent++
	} else {
		c.collisions++
	}
	if r.Broadcast {
		c.broadcasts++
	}
}

// explainContention says only what happened on this link. other is the sender that it collided with most, or "".
func (e *evidence) explainContention(other string) diagnosis {
	a, b, c := e.from.Name, e.to.Name, e.contention
	overlaps := c.collisions + c.receiverSent
	var facts []string
	switch {
	case overlaps == 0:
		facts = append(facts, fmt.Sprintf("other nodes kept the channel busy for %s", a))
	case c.busy > 0:
		facts = append(facts, fmt.Sprintf("other nodes kept the channel busy, or began to send at nearly the same moment as %s", a))
	case c.collisions == 0:
		facts = append(facts, fmt.Sprintf("%s and %s began to send at nearly the same moment, and a radio cannot receive while it sends", a, b))
	default:
		facts = append(facts, fmt.Sprintf("other nodes began to send at nearly the same moment as %s", a))
	}
	if other != "" {
		facts = append(facts, "most collisions were with "+other)
	}
	if other != "" && e.cannotDetect(e.q.nodes[other]) {
		facts = append(facts, fmt.Sprintf("%s and %s are also hidden from each other, so carrier sense cannot separate them", a, other))
	}
	if overlaps > 1 && 2*c.broadcasts > overlaps {
		facts = append(facts, fmt.Sprintf("%d of the %d overlapping attempts were broadcasts", c.broadcasts, overlaps))
	}
	return diagnosisOf(contention, "%s", strings.Join(facts, "; ")).withHelp("%s", e.contentionHelp())
}

// cannotDetect reports whether the sender and another node received each other below their CCA thresholds, both at
// the first and at the last loss.
func (e *evidence) cannotDetect(other *node) bool {
	if other == nil {
		return false
	}
	seen := &e.seen[contention]
	return e.q.isBelowCCA(e.from, other, seen.first) && e.q.isBelowCCA(other, e.from, seen.last)
}

func (e *evidence) contentionHelp() string {
	const lessLoad = "lower the load, spread the nodes over more channels, or "
	a := e.from
	switch {
	case a.hops() && e.contention.busy == 0:
		return "the nodes hop between channels, so their programs choose when to send; use shared slots less often, or give the senders different slots"
	case a.hasOwnMAC():
		return lessLoad + fmt.Sprintf("change the backoff or the schedule in the program of %s, which has its own MAC", a.Name)
	case a.Attach == "sdk" && e.contention.busy == 0: // the record does not say how a program asked for the channel
		return lessLoad + "have the programs send at different times; the backoff keys in radio.mac apply only to frames that they send with CSMA-CA"
	case a.Attach == "xbee":
		return lessLoad + "raise the register RN and max_backoffs"
	}
	return lessLoad + "raise the backoff exponents and max_backoffs"
}
