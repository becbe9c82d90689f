package why

import (
	"slices"
	"time"

	"github.com/emud-testbed/emud/emud"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology"
)

// predict computes from the scenario the row that a frame would have had at a time. If the nodes were not where the
// scenario puts them, as after a move by the API or a script, it uses their recorded poses. It reports false if there
// is no scenario.
func (q *inquiry) predict(from, to *node, at time.Duration) (record.Reception, bool) {
	const shortestFrame = 5
	if q.scenario == nil {
		return record.Reception{}, false
	}
	p, err := emud.Predict(q.scenario, from.Name, to.Name, at, shortestFrame)
	recorded := distanceAt(from, to, at)
	elsewhere := max(p.DistanceM, recorded) > 1.1*min(p.DistanceM, recorded)+1 // more than a track's sampling explains
	if err == nil && (elsewhere || q.hasUnplannedMoves(from) || q.hasUnplannedMoves(to)) {
		if len(from.track.Fixes) == 0 || len(to.track.Fixes) == 0 {
			return record.Reception{}, false
		}
		p, err = emud.Predict(q.withRecordedPoses(at, from, to), from.Name, to.Name, at, shortestFrame)
	}
	if err != nil {
		return record.Reception{}, false
	}
	power := p.RSSIDBm - p.MeanGainDB()
	return record.Reception{Start: at, MHz: from.FrequencyMHz, PowerDBm: power, RSSIDBm: power + p.GainDB(), Budget: p.Budget}, true
}

// hasUnplannedMoves reports whether the summary has a move of a node that the scenario does not have.
func (q *inquiry) hasUnplannedMoves(n *node) bool {
	if q.Summary == nil {
		return false
	}
	unplanned := 0
	for _, e := range q.Summary.Events {
		if e.Do == string(topology.Move) && e.Node == n.Name {
			unplanned++
		}
	}
	for _, e := range q.scenario.Events {
		if e.Do == topology.Move && e.Node == n.index && e.At <= q.end {
			unplanned--
		}
	}
	return unplanned > 0
}

// withRecordedPoses returns a copy of the scenario in which some nodes stay where the record has them at a time.
func (q *inquiry) withRecordedPoses(at time.Duration, nodes ...*node) *topology.Scenario {
	s := *q.scenario
	s.Nodes, s.Events = slices.Clone(s.Nodes), slices.Clone(s.Events)
	for _, n := range nodes {
		f := n.track.At(at)
		s.Nodes[n.index].Radio.Path = mobility.Fixed{Position: f.Position, Heading: f.Heading, Pitch: f.Pitch, Roll: f.Roll}
		s.Events = slices.DeleteFunc(s.Events, func(e topology.Event) bool {
			return e.Node == n.index && (e.Do == topology.Move || e.Do == topology.Resume)
		})
	}
	return &s
}
