package trace

import (
	"cmp"
	"math"
	"slices"
)

const (
	// A time that goes back by less than stepBackS is a fix out of order; by more, the clock has stepped.
	stepBackS = 5
	// A logger's gap of more than stepForwardS is a step too, or lies between two outings.
	stepForwardS = 3600
)

// Steady returns a track's fixes ready to fly, and how many it dropped or moved for their times. Times rise and
// start at 0, unless some fix has none. A fix with no height has its neighbour's, if any has one.
func (l *Log) Steady(t *Track) (fixes []Fix, mended int) {
	fixes = slices.Clone(t.Fixes)
	fill(fixes, func(f *Fix) *float64 { return &f.Z })
	fill(fixes, func(f *Fix) *float64 { return &f.Height })
	if t.Timed < t.Points {
		// A few fixes with no time are dropped. With more, the track is a line to fly at some speed.
		if 10*t.Timed < 9*t.Points || !slices.ContainsFunc(fixes, func(f Fix) bool { return !math.IsNaN(f.Seconds) }) {
			for i := range fixes {
				fixes[i].Seconds = nan
			}
			return fixes, 0
		}
		fixes, mended = slices.DeleteFunc(fixes, func(f Fix) bool { return math.IsNaN(f.Seconds) }), t.Points-t.Timed
	}
	if l.Clock == Simulator {
		slices.SortStableFunc(fixes, func(a, b Fix) int { return cmp.Compare(a.Seconds, b.Seconds) })
		return startAtZero(fixes), mended
	}
	if backwards(fixes) {
		slices.Reverse(fixes)
	}
	zero := fixes[0].Seconds
	for _, other := range l.Tracks { // the nodes of one file share its clock
		if other != nil && other != t && other.First.Seconds < zero {
			zero = other.First.Seconds
		}
	}
	fixes, steps := l.rising(fixes, zero)
	spread(fixes)
	return startAtZero(fixes), mended + steps
}

// fill gives each fix that lacks a value that of the one before, or of the first that has it.
func fill(fixes []Fix, value func(*Fix) *float64) {
	last := nan
	if first := slices.IndexFunc(fixes, func(f Fix) bool { return !math.IsNaN(*value(&f)) }); first >= 0 {
		last = *value(&fixes[first])
	}
	for i := range fixes {
		last = either(*value(&fixes[i]), last)
		*value(&fixes[i]) = last
	}
}

// backwards reports whether a table was sorted with its newest row first.
func backwards(fixes []Fix) bool {
	return fixes[0].Seconds > fixes[len(fixes)-1].Seconds && slices.IsSortedFunc(fixes, func(a, b Fix) int { return cmp.Compare(b.Seconds, a.Seconds) })
}

// rising drops the fixes that are out of order, and closes the steps of the clock.
func (l *Log) rising(fixes []Fix, zero float64) (kept []Fix, mended int) {
	fixes[0].Seconds -= zero
	kept, usual := fixes[:1], 1.0
	for _, f := range fixes[1:] {
		last := kept[len(kept)-1].Seconds
		switch gap := f.Seconds - zero - last; {
		case gap < -stepBackS || l.Clock == Logger && gap > max(stepForwardS, 100*usual):
			zero, mended = zero+gap-usual, mended+1
		case gap < 0:
			mended++
			continue
		case gap > 0:
			usual = gap
		}
		f.Seconds = max(f.Seconds-zero, last)
		kept = append(kept, f)
	}
	return kept, mended
}

// spread spaces out the fixes that share a time, as they do where a fast log has whole seconds.
func spread(fixes []Fix) {
	span := 1.0
	for i := 0; i < len(fixes); {
		n := 1
		for i+n < len(fixes) && fixes[i+n].Seconds == fixes[i].Seconds {
			n++
		}
		if i+n < len(fixes) {
			span = min(1, fixes[i+n].Seconds-fixes[i].Seconds)
		}
		for j := 1; j < n; j++ {
			fixes[i+j].Seconds += span * float64(j) / float64(n)
		}
		i += n
	}
}

// startAtZero has a node wait at its first fix until the time of it.
func startAtZero(fixes []Fix) []Fix {
	if first := fixes[0]; first.Seconds > 0 {
		first.Seconds = 0
		return slices.Insert(fixes, 0, first)
	}
	return fixes
}
