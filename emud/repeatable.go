package emud

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology"
)

// defaultStartTime is the date that programs see in virtual time, unless the scenario sets another.
var defaultStartTime = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// clockMode returns the clock of a run. A run that people or other programs connect to gets pace 1 by default, since
// it would otherwise end, or race through years, before they could.
func clockMode(s *topology.Scenario, o Options) clock.Mode {
	pace := s.Pace
	ordinary := slices.ContainsFunc(s.Nodes, func(n topology.Node) bool {
		return n.Process != nil && (!n.Process.Lockstep() || n.Process.Mote.SerialPort != 0)
	})
	if pace == 0 && (o.Linger && s.Duration == 0 || ordinary && (o.Linger || len(s.Ports) > 0)) {
		pace = 1
	}
	return clock.ModeOf(s.Virtual).WithPace(pace)
}

// unrepeatable records why another run with the same seed may give different results.
func (r *run) unrepeatable(reason string) {
	if s := &r.summary; !slices.Contains(s.UnrepeatableReasons, reason) {
		s.UnrepeatableReasons = append(s.UnrepeatableReasons, reason)
	}
}

// judgeRepeatability fills in the summary's verdict, after the nodes have ended.
func (r *run) judgeRepeatability(stoppedFromOutside bool) {
	const mostNames = 3
	if stoppedFromOutside {
		r.unrepeatable("the run was stopped from outside")
	}
	var reasons []string
	names := map[string][]string{}
	for i, n := range r.scenario.Nodes {
		_, live := n.Radio.Path.(*mobility.Live)
		if r.mode.CanBeLate() && (n.Process != nil || live) {
			r.unrepeatable("it ran in real time; use clock virtual")
		}
		if r.fleet == nil {
			continue
		}
		for _, reason := range r.fleet.Status(i).Unrepeatable {
			if names[reason] == nil {
				reasons = append(reasons, reason)
			}
			names[reason] = append(names[reason], fmt.Sprintf("%q", n.Name))
		}
	}
	for _, reason := range reasons {
		who := names[reason]
		switch {
		case len(who) == 1:
			r.unrepeatable("node " + who[0] + ": " + reason)
		case len(who) <= mostNames:
			r.unrepeatable("each of the nodes " + strings.Join(who, ", ") + ": " + reason)
		default:
			r.unrepeatable(fmt.Sprintf("each of the nodes %s and %d more: %s", strings.Join(who[:mostNames], ", "), len(who)-mostNames, reason))
		}
	}
	r.summary.Repeatable = len(r.summary.UnrepeatableReasons) == 0
}
