package sweep

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/estimate"
)

// notes returns what a reader must know before trusting the results.
func (r *Results) notes() (notes []string) {
	add := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	total := len(r.runs)
	if r.missing > 0 {
		add("%d of %d runs are not done; the same command resumes the sweep.", r.missing, total)
	}
	if r.crashed > 0 {
		first := r.runsWhere((*result).crashed)[0]
		add("%d of %d runs failed, and are left out of means and ranks. The first is %s: %s", r.crashed, total, first.ID, first.Error)
	}
	if r.unmet > 0 {
		first := r.runsWhere((*result).unmet)[0]
		add("%d of %d runs failed an expectation, and are left out of means and ranks; to include them, add --set 'expect=[]'. The first is %s: %s",
			r.unmet, total, first.ID, first.Error)
	}
	unranked := r.unranked()
	if len(unranked) > 0 && len(r.ranked) > 0 {
		add("%d of %d cells are not ranked, because half or more of their runs failed or have no %s. The first is %s.",
			len(unranked), len(r.points), r.Best, r.label(unranked[0]))
	}
	if r.late > 0 {
		add("%d of %d runs fell too far behind real time to be reliable; see the column \"late\". Use --clock virtual, or fewer --jobs.", r.late, total)
	}
	unrepeatable := r.runsWhere(func(x *result) bool { return x.Unrepeatable != "" })
	if len(unrepeatable) > 0 {
		add("%d of %d runs are not repeatable, so the same seeds may give other results. The first is %s: %s",
			len(unrepeatable), total, unrepeatable[0].ID, unrepeatable[0].Unrepeatable)
	}
	old := r.runsWhere(func(x *result) bool { return x.Metrics != nil && x.Repeatable == nil })
	if len(old) > 0 {
		add("%d of %d runs are from an earlier version of emud, so their %s and %s are unknown.", len(old), total, totalPDR, totalOffered)
	}
	notes = append(notes, r.warningNotes()...)
	return slices.DeleteFunc(append(notes, r.seedNote(), r.routeNote(), r.lengthNote()), func(note string) bool { return note == "" })
}

var numbersAndNames = regexp.MustCompile(`"[^"]*"|\d[\d.]*`)

// warningNotes passes on the warnings of the runs. Those that differ only in numbers and names are of one kind.
func (r *Results) warningNotes() (notes []string) {
	const maxKinds = 8
	type kind struct {
		example       string
		runs, lastRun int
	}
	var kinds []*kind
	byText := map[string]*kind{}
	for i, x := range r.runsWhere(func(x *result) bool { return len(x.Warnings) > 0 }) {
		for _, warning := range x.Warnings {
			key := numbersAndNames.ReplaceAllString(firstLine(warning), "")
			k := byText[key]
			if k == nil {
				k = &kind{example: x.ID + ": " + firstLine(warning), lastRun: -1}
				byText[key], kinds = k, append(kinds, k)
			}
			if k.lastRun != i {
				k.runs, k.lastRun = k.runs+1, i
			}
		}
	}
	for _, k := range kinds[:min(len(kinds), maxKinds)] {
		notes = append(notes, fmt.Sprintf("%d of %d runs gave a warning like that of %s", k.runs, len(r.runs), k.example))
	}
	if len(kinds) > maxKinds {
		notes = append(notes, fmt.Sprintf("There are %d more kinds of warning; see the runs' summaries.", len(kinds)-maxKinds))
	}
	return notes
}

// lengthNote warns if cells of different lengths are ranked by a total that grows with time.
func (r *Results) lengthNote() string {
	const tolerance = 1.1
	isLinkMetric := strings.HasPrefix(r.Best, linkPrefix)
	if r.Best == totalPDR || r.Best == totalRatio || isLinkMetric && strings.HasSuffix(r.Best, ".pdr") {
		return ""
	}
	shortest, longest := math.Inf(1), 0.0
	for _, p := range r.ranked {
		var sum, n float64
		for _, x := range p.runs {
			if x.result != nil && x.Passed && x.DurationS > 0 {
				sum, n = sum+x.DurationS, n+1
			}
		}
		if n > 0 {
			shortest, longest = min(shortest, sum/n), max(longest, sum/n)
		}
	}
	if longest <= shortest*tolerance {
		return ""
	}
	if !isLinkMetric && !slices.Contains(totals, r.Best) {
		if !slices.ContainsFunc(r.ranked, func(p *point) bool { return math.Abs(p.score.Mean) > 1 }) {
			return "" // it looks like a ratio
		}
		return fmt.Sprintf("The cells last from %s s to %s s. If %s is a total, the longer cells have had more time to add to it.",
			estimate.Format(shortest), estimate.Format(longest), r.Best)
	}
	return fmt.Sprintf("The cells last from %s s to %s s, and %s grows with time. If that is not what you want to compare, use --best %s or a metric of your own.",
		estimate.Format(shortest), estimate.Format(longest), r.Best, totalPDR)
}

// runsWhere returns the finished runs that meet a condition.
func (r *Results) runsWhere(condition func(*result) bool) []run {
	return slices.DeleteFunc(slices.Clone(r.runs), func(x run) bool { return x.result == nil || !condition(x.result) })
}

// unranked returns the cells that have finished runs, but too few that count.
func (r *Results) unranked() []*point {
	return slices.DeleteFunc(slices.Clone(r.points), func(p *point) bool { return p.done() == 0 || p.representedBy(p.score) })
}

// routeNote warns if cells cover different parts of their routes, or wait at the end for different times. The ranking
// then depends on the scenario's duration.
func (r *Results) routeNote() string {
	const (
		advice    = "so the ranking depends on the duration. To end each run with its route, add --set duration=route."
		tolerance = 1.01 // times within 1% of each other count as equal
	)
	type flight struct {
		cell            *point
		routeS, covered float64 // means over the seeds; covered is the run's duration divided by the route's
	}
	var flights []flight
	var unfinished []*point
	for _, p := range r.points {
		runs := slices.DeleteFunc(slices.Clone(p.runs), func(x run) bool { return x.result == nil || !x.Passed || x.RouteS == 0 })
		if len(runs) == 0 {
			continue
		}
		f := flight{cell: p}
		for _, x := range runs {
			f.routeS += x.RouteS / float64(len(runs))
			f.covered += x.DurationS / x.RouteS / float64(len(runs))
		}
		flights = append(flights, f)
		if slices.ContainsFunc(runs, func(x run) bool { return x.RouteUnfinished }) {
			unfinished = append(unfinished, p)
		}
	}
	if len(flights) < 2 {
		return ""
	}
	if len(unfinished) > 0 && len(unfinished) < len(flights) {
		return fmt.Sprintf("%d of %d cells end before their route does (the first is %s) and the others finish it, %s",
			len(unfinished), len(flights), r.label(unfinished[0]), advice)
	}
	byRoute := func(a, b flight) int { return cmp.Compare(a.routeS, b.routeS) }
	short, long := slices.MinFunc(flights, byRoute), slices.MaxFunc(flights, byRoute)
	switch {
	case long.routeS < short.routeS*tolerance || short.covered < long.covered*tolerance:
		return ""
	case len(unfinished) > 0:
		return fmt.Sprintf("No cell finishes its route: the runs last %.0f%% of the route's time at %s and %.0f%% at %s, %s",
			100*short.covered, r.label(short.cell), 100*long.covered, r.label(long.cell), advice)
	}
	return fmt.Sprintf("The route takes %s s at %s and %s s at %s, and the runs continue after it, %s",
		estimate.Format(short.routeS), r.label(short.cell), estimate.Format(long.routeS), r.label(long.cell), advice)
}
