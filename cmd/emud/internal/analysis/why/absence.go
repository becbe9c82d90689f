package why

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/emud-testbed/emud/internal/record"
)

// A link with little traffic can be out of range for a long time and lose few frames, or none. The tracks show that.

// excursion is a time between two deliveries in which the nodes moved apart.
type excursion struct {
	record.Span
	furthestAt time.Duration
	furthestM  float64
}

// noteDelivery keeps the furthest excursions.
func (e *evidence) noteDelivery(at time.Duration) {
	const maxKept = 16 // each one costs a prediction
	x := excursion{Span: record.Span{From: e.lastDelivery, To: at}}
	e.lastDelivery = at
	if x.From == never || at-x.From < time.Second {
		return
	}
	for _, fixes := range [][]record.Fix{e.from.track.Fixes, e.to.track.Fixes} {
		first := sort.Search(len(fixes), func(i int) bool { return fixes[i].At > x.From })
		for i := first; i < len(fixes) && fixes[i].At < at; i++ {
			metres := distanceAt(e.from, e.to, fixes[i].At)
			if metres > x.furthestM {
				x.furthestAt, x.furthestM = fixes[i].At, metres
			}
		}
	}
	if x.furthestM <= max(distanceAt(e.from, e.to, x.From), distanceAt(e.from, e.to, at)) {
		return
	}
	e.excursions = append(e.excursions, x)
	slices.SortStableFunc(e.excursions, func(a, b excursion) int { return cmp.Compare(b.furthestM, a.furthestM) })
	e.excursions = e.excursions[:min(len(e.excursions), maxKept)]
}

// upTimes returns the times in which the link was up, without the excursions that left its range.
func (e *evidence) upTimes() []record.Span {
	up := slices.Clone(e.contacts.Spans)
	for _, x := range e.excursions {
		i := slices.IndexFunc(up, func(s record.Span) bool { return s.From <= x.From && x.To <= s.To })
		if i < 0 {
			continue
		}
		r, known := e.q.predict(e.from, e.to, x.furthestAt)
		if known && levelOf(&r) < e.signal.rangeLimit() {
			up = slices.Replace(up, i, i+1, record.Span{From: up[i].From, To: x.From}, record.Span{From: x.To, To: up[i].To})
		}
	}
	return up
}
