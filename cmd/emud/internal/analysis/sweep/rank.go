package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/estimate"
)

func (r *Results) rank() {
	r.ranked = slices.DeleteFunc(slices.Clone(r.points), func(p *point) bool { return !p.representedBy(p.score) })
	slices.SortStableFunc(r.ranked, func(a, b *point) int {
		if r.Lowest {
			a, b = b, a
		}
		return cmp.Compare(b.score.Mean, a.score.Mean)
	})
}

func (r *Results) label(p *point) string {
	return cmp.Or(strings.Join(r.assignments(p.values), ", "), "the only cell")
}

// compare tests whether the best cell is better than another. The differences are paired by seed.
func (r *Results) compare(other *point) estimate.Comparison {
	higher, lower := r.ranked[0].samples(r.Best), other.samples(r.Best)
	if r.Lowest {
		higher, lower = lower, higher
	}
	return estimate.Compare(higher, lower, len(r.ranked))
}

// sameValue reports whether two numbers differ by no more than the rounding errors of floating-point sums.
func sameValue(a, b float64) bool { return math.Abs(a-b) <= 1e-12*math.Abs(a) }

// verdict names the best cell, and says how sure that is.
func (r *Results) verdict() string {
	if len(r.ranked) == 0 {
		if r.done() == 0 {
			return ""
		}
		return "There is no best cell, because no cell has enough runs to be ranked."
	}
	refusal := r.backlogVerdict()
	if refusal != "" {
		return refusal
	}
	best, tied := r.ranked[0], 1
	for tied < len(r.ranked) && sameValue(best.score.Mean, r.ranked[tied].score.Mean) {
		tied++
	}
	if tied > 1 && tied == len(r.ranked) {
		return fmt.Sprintf("There is no best cell: %s is %s in all %d ranked cells. Choose another metric with --best.",
			r.Best, estimate.Format(best.score.Mean), tied)
	}
	direction := "Highest"
	if r.Lowest {
		direction = "Lowest"
	}
	text := fmt.Sprintf("%s %s: %v, at %s.", direction, r.Best, best.score, r.label(best))
	switch {
	case tied > 1:
		return fmt.Sprintf("%s %d cells share this value; the next is %s.", text, tied, r.label(r.ranked[1]))
	case best.score.N < best.done():
		return text + " " + r.selectionWarning()
	case len(r.ranked) == 1:
		return text
	}
	return text + " " + r.significance()
}

// directionHint points to --lowest, unless more of the metric is known to be better.
func (r *Results) directionHint() string {
	moreIsBetter := strings.HasPrefix(r.Best, linkPrefix) || slices.Contains([]string{"delivered", totalPDR, totalDelivered, totalRatio}, r.Best)
	if r.Lowest || moreIsBetter || len(r.ranked) < 2 || r.backlogVerdict() != "" {
		return ""
	}
	return fmt.Sprintf("If a lower %s is better, add --lowest. To rank by another metric, use --best.", r.Best)
}

// selectionWarning is for a best cell of which some runs were left out. Those may have been its worst runs.
func (r *Results) selectionWarning() string {
	best := r.ranked[0]
	text := fmt.Sprintf("Only %d of its %d runs passed and have this metric, so the mean may be too favourable.", best.score.N, best.done())
	i := slices.IndexFunc(r.ranked, func(p *point) bool { return p.score.N == p.done() })
	if i >= 0 {
		text += fmt.Sprintf(" The best cell with no run left out is %s, with %v.", r.label(r.ranked[i]), r.ranked[i].score)
	}
	return text
}

// significance says whether the best cell is significantly better than every other ranked cell.
func (r *Results) significance() string {
	var rivals []*point // the cells that are not significantly worse
	for _, p := range r.ranked[1:] {
		if !r.compare(p).Significant || seedsChangeNothing(r.Best, r.ranked[0], p) {
			rivals = append(rivals, p)
		}
	}
	other := r.ranked[1]
	if len(rivals) > 0 {
		other = rivals[0]
	}
	name := r.label(other)
	if other == r.ranked[1] {
		name = "the second best (" + name + ")"
	}
	c := r.compare(other)
	gap := c.Difference
	gap.Mean = math.Abs(r.ranked[0].score.Mean - other.score.Mean)
	subject := fmt.Sprintf("The difference of %s from %s", gap.Rounded(), name)
	switch {
	case c.Difference.N < 2:
		return subject + " may be due to chance: a test needs two or more seeds that both cells have (--seeds)."
	case seedsChangeNothing(r.Best, r.ranked[0], other):
		return subject + " cannot be tested, because the seeds did not change the runs of either cell."
	case len(rivals) == 0 && slices.ContainsFunc(r.ranked, func(p *point) bool { return p.late > 0 }):
		return subject + " may be due to the host, because some runs were late."
	case len(rivals) == 0:
		return fmt.Sprintf("%s is statistically significant, allowing for the %d cells compared.", subject, len(r.ranked))
	case c.Constant:
		return fmt.Sprintf("%s is the same for all %d seeds, which are too few to rule out chance.", subject, c.Difference.N)
	}
	text := fmt.Sprintf("%s is not statistically significant, allowing for the %d cells compared.", subject, len(r.ranked))
	if len(rivals) > 1 {
		text += fmt.Sprintf(" These seeds cannot separate the best cell from %d others.", len(rivals))
	}
	return text
}
