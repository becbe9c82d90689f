package trace

import (
	"cmp"
	"math"
	"slices"
)

const (
	// If the time goes back by less than stepBackS, the fix is out of order. If it goes back by more, the clock has
	// jumped.
	stepBackS = 5
	// In a logger's file, a gap of more than stepForwardS is also a clock jump, or the time between two flights.
	stepForwardS = 3600
)

// Steady returns a track's fixes with corrected times, and how many fixes it dropped or moved to correct them. The
// times increase and start at 0, unless too many fixes have no time: then all times are NaN. A fix with no height
// gets that of its neighbour, if any fix has one.
func (l *Log) Steady(t *Track) (fixes []Fix, corrected int) {
	fixes = slices.Clone(t.Fixes)
	fillMissing(fixes, func(f *Fix) *float64 { return &f.Z })
	fillMissing(fixes, func(f *Fix) *float64 { return &f.Height })
	if t.Timed < t.Points {
		// If at most a tenth of the fixes have no time, they are dropped. Otherwise the track is treated as a line
		// with no times.
		if 10*t.Timed < 9*t.Points || !slices.ContainsFunc(fixes, func(f Fix) bool { return !math.IsNaN(f.Seconds) }) {
			for i := range fixes {
				fixes[i].Seconds = nan
			}
			return fixes, 0
		}
		fixes, corrected = slices.DeleteFunc(fixes, func(f Fix) bool { return math.IsNaN(f.Seconds) }), t.Points-t.Timed
	}
	if l.Clock == Simulator {
		slices.SortStableFunc(fixes, func(a, b Fix) int { return cmp.Compare(a.Seconds, b.Seconds) })
		return startAtZero(fixes), corrected
	}
	if isNewestFirst(fixes) {
		slices.Reverse(fixes)
	}
	zero := fixes[0].Seconds
	for _, other := range l.Tracks { // the nodes of one file share its clock
		if other != nil && other != t && other.First.Seconds < zero {
			zero = other.First.Seconds
		}
	}
	fixes, steps := l.makeMonotonic(fixes, zero)
	spreadEqualTimes(fixes)
	return startAtZero(fixes), corrected + steps
}

// fillMissing replaces each missing value with the previous known one, or at the start with the first known one.
func fillMissing(fixes []Fix, value func(*Fix) *float64) {
	last := nan
	if first := slices.IndexFunc(fixes, func(f Fix) bool { return !math.IsNaN(*value(&f)) }); first >= 0 {
		last = *value(&fixes[first])
	}
	for i := range fixes {
		last = valueOr(*value(&fixes[i]), last)
		*value(&fixes[i]) = last
	}
}

// isNewestFirst reports whether a table was sorted with its newest row first.
func isNewestFirst(fixes []Fix) bool {
	return fixes[0].Seconds > fixes[len(fixes)-1].Seconds && slices.IsSortedFunc(fixes, func(a, b Fix) int { return cmp.Compare(b.Seconds, a.Seconds) })
}

// makeMonotonic drops the fixes that are out of order, and removes the jumps of the clock.
func (l *Log) makeMonotonic(fixes []Fix, zero float64) (kept []Fix, corrected int) {
	fixes[0].Seconds -= zero
	kept, lastGap := fixes[:1], 1.0
	for _, f := range fixes[1:] {
		last := kept[len(kept)-1].Seconds
		switch gap := f.Seconds - zero - last; {
		case gap < -stepBackS || l.Clock == Logger && gap > max(stepForwardS, 100*lastGap):
			zero, corrected = zero+gap-lastGap, corrected+1
		case gap < 0:
			corrected++
			continue
		case gap > 0:
			lastGap = gap
		}
		f.Seconds = max(f.Seconds-zero, last)
		kept = append(kept, f)
	}
	return kept, corrected
}

// spreadEqualTimes spaces out the fixes that have the same time, as happens when a fast log records only whole
// seconds.
func spreadEqualTimes(fixes []Fix) {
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

// startAtZero makes a node wait at its first fix from time 0 until the time of that fix.
func startAtZero(fixes []Fix) []Fix {
	if first := fixes[0]; first.Seconds > 0 {
		first.Seconds = 0
		return slices.Insert(fixes, 0, first)
	}
	return fixes
}
