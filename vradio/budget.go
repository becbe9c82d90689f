package vradio

import (
	"math"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/channel"
)

// DeferredBudget holds all that the link budget of a reception depends on. It is much cheaper to make than the budget,
// and it stays valid whatever happens to the radios afterwards.
type DeferredBudget struct {
	from, to *snapshot
	link     linkState
}

// linkState is what a budget depends on, apart from the two ends.
type linkState struct {
	at           Time
	hz, powerDBm float64
	lossDB       float64 // the loss that an override sets, or NaN
	extraLossDB  float64
}

// snapshot is a radio's end of a link during one leg of its path, or at one time if the path has no legs. It never
// changes.
type snapshot struct {
	medium *Medium
	at     Time
	leg    mobility.Leg
	end    channel.End
}

// Budget returns the parts of the path's gain when the frame began.
func (r *Reception) Budget() channel.Budget {
	return r.From.budgetTo(r.At, r.From.linkStateTo(r.At, r.Start, r.FrequencyHz, r.PowerDBm))
}

// DeferBudget is for observers that want the result of Budget later, or on another goroutine.
func (r *Reception) DeferBudget() DeferredBudget {
	m := r.From.medium
	return DeferredBudget{m.snapshotAt(r.From.id, r.Start), m.snapshotAt(r.At.id, r.Start),
		r.From.linkStateTo(r.At, r.Start, r.FrequencyHz, r.PowerDBm)}
}

// Budget computes the budget. Any goroutine may call it.
func (d *DeferredBudget) Budget() channel.Budget {
	var from, to channel.End
	return d.from.medium.budget(d.from.endAt(d.link.at, &from), d.to.endAt(d.link.at, &to), d.link)
}

func (m *Medium) snapshotAt(id int32, t Time) *snapshot {
	p := &m.places[id]
	if s := p.snapshot; s == nil || p.motion != stationary && s.at != t && !s.leg.Covers(t.Elapsed()) {
		m.placeAt(id, t)
		p.snapshot = &snapshot{m, t, p.leg, p.end}
	}
	return p.snapshot
}

// endAt returns the end at a time for which the snapshot was taken. It uses scratch if the end has moved.
func (s *snapshot) endAt(t Time, scratch *channel.End) *channel.End {
	if !s.leg.Covers(t.Elapsed()) {
		return &s.end
	}
	*scratch = s.end
	s.medium.model.Place(scratch, s.leg.At(t.Elapsed()))
	return scratch
}

func (r *Radio) linkStateTo(to *Radio, at Time, hz, powerDBm float64) linkState {
	o := r.overrides.get(to)
	link := linkState{at, hz, powerDBm, math.NaN(), o.ExtraLossDB}
	if o.LossDB != nil {
		link.lossDB = o.LossDB(at.Elapsed())
	}
	return link
}

func (r *Radio) budgetTo(to *Radio, link linkState) channel.Budget {
	return r.medium.budget(r.endAt(link.at), to.endAt(link.at), link)
}

// budget reads only the parts of the medium that never change.
func (m *Medium) budget(from, to *channel.End, link linkState) channel.Budget {
	b := m.model.Budget(from, to, link.hz, link.at.Elapsed())
	lossIsSet := !math.IsNaN(link.lossDB)
	if lossIsSet {
		b = channel.Budget{DistanceM: b.DistanceM, PathLossDB: link.lossDB}
	}
	b.ObstacleLossDB += link.extraLossDB
	if m.disk != nil && !lossIsSet {
		b.PathLossDB += link.powerDBm // the loss is whatever gives the disk's level, so it can be negative
	} else {
		b.PathLossDB += max(0, b.GainDB())
	}
	return b
}
