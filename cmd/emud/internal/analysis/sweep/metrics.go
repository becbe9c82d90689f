package sweep

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/topology"
)

// The metrics that a sweep computes from each run's summary.
const (
	totalPDR       = "total_pdr"
	totalOffered   = "total_offered"
	totalDelivered = "total_delivered"
	totalRatio     = "total_delivery_ratio"
	totalEnergy    = "total_energy_mj"
	totalSent      = "total_sent"

	// linkPrefix starts the names of per-link metrics. Only runs with at most maxLinks links have them.
	linkPrefix = "link."
	maxLinks   = 12
)

// totals lists those metrics in the order of the tables' columns.
var totals = []string{totalPDR, totalOffered, totalDelivered, totalRatio, totalEnergy, totalSent}

func linkMetric(from, to, figure string) string { return linkPrefix + from + "." + to + "." + figure }

func metricsOf(s *record.Summary) map[string]float64 {
	total, energy := s.Total(), 0.0
	for _, name := range slices.Sorted(maps.Keys(s.Nodes)) {
		energy += s.Nodes[name].EnergyMJ
	}
	metrics := map[string]float64{totalSent: float64(total.Sent), totalDelivered: float64(total.Delivered), totalEnergy: energy}
	if total.Sent > 0 {
		metrics[totalRatio] = float64(total.Delivered) / float64(total.Sent)
	}
	if total.Offered != nil {
		metrics[totalOffered] = float64(*total.Offered)
	}
	if total.PDR != nil {
		metrics[totalPDR] = *total.PDR
	}
	if len(s.Links) <= maxLinks {
		for _, l := range s.Links {
			metrics[linkMetric(l.From, l.To, "delivered")] = float64(l.Delivered)
			if l.PDR != nil {
				metrics[linkMetric(l.From, l.To, "pdr")] = *l.PDR
			}
		}
	}
	maps.Copy(metrics, s.Metrics)
	return metrics
}

// compareMetrics puts the scenario's own metrics first, then the totals, and then the metrics of links.
func compareMetrics(a, b string) int {
	rank := func(name string) int {
		if strings.HasPrefix(name, linkPrefix) {
			return len(totals)
		}
		return slices.Index(totals, name)
	}
	return cmp.Or(rank(a)-rank(b), cmp.Compare(a, b))
}

// defaultBest chooses the metric that ranks the cells, from a sorted list that is not empty.
func defaultBest(metrics []string) string {
	switch {
	case slices.Contains(metrics, "delivered"):
		return "delivered"
	case slices.Contains(totals, metrics[0]):
		return totalDelivered
	}
	return metrics[0]
}

// declaredMetrics returns the metrics that a scenario names, and the totals.
func declaredMetrics(s *topology.Scenario) []string {
	names := slices.Clone(totals)
	for _, m := range s.Metrics {
		names = append(names, m.Name)
	}
	for _, n := range s.Nodes {
		if n.Process != nil {
			for _, m := range n.Process.Metrics {
				names = append(names, m.Name)
			}
		}
	}
	return names
}

// linkMetrics returns the per-link metrics that a scenario can have, from the senders that a name could refer to.
func linkMetrics(s *topology.Scenario, name string) (names []string) {
	for _, from := range s.Nodes {
		if len(s.Nodes) > maxLinks && !strings.HasPrefix(name, linkPrefix+from.Name+".") {
			continue
		}
		for _, to := range s.Nodes {
			if to.Name != from.Name {
				names = append(names, linkMetric(from.Name, to.Name, "delivered"), linkMetric(from.Name, to.Name, "pdr"))
			}
		}
	}
	return names
}

// reportsAnyMetric reports whether a node's program can report metrics that the scenario does not name.
func reportsAnyMetric(n topology.Node) bool { return n.Process != nil && n.Process.Attach == "sdk" }

// checkBest refuses a --best that no run can have. Variables may change the names, so it checks many cells.
func (p *Plan) checkBest() error {
	const maxChecked = 64
	if p.Best == "" {
		return nil
	}
	cells := p.cells()
	points := len(cells) / p.Seeds
	checked := min(points, maxChecked)
	var names []string
	for i := range checked {
		point := i * (points - 1) / max(checked-1, 1)
		s, err := p.load(p.options(cells[point*p.Seeds]))
		if err != nil {
			continue // the cell's runs will report the error
		}
		names = append(names, declaredMetrics(s)...)
		if cooja.IsFile(p.Scenario) {
			names = append(names, cooja.DeclaredMetrics(p.Set)...)
		}
		if strings.HasPrefix(p.Best, linkPrefix) {
			names = append(names, linkMetrics(s, p.Best)...)
		}
		if slices.Contains(names, p.Best) || slices.ContainsFunc(s.Nodes, reportsAnyMetric) {
			return nil
		}
	}
	if names == nil {
		return nil
	}
	slices.SortFunc(names, compareMetrics)
	return exit.BadInputf("--best: the scenario has no metric %q%s", p.Best, textfile.DidYouMean(p.Best, slices.Compact(names)))
}

// warnIfBestIsMissing checks --best against the first run that passes. It cannot refuse the name, because a program
// may report a metric in some runs only.
func (s *Sweep) warnIfBestIsMissing(r *result) {
	if s.Best == "" || !r.Passed {
		return
	}
	s.bestChecked.Do(func() {
		names := slices.SortedFunc(maps.Keys(r.Metrics), compareMetrics)
		if !slices.Contains(names, s.Best) {
			s.Warn(fmt.Sprintf("--best: the first run has no metric %q%s\nThe sweep continues. To rank it by another metric, "+
				"repeat the command with that --best; finished runs are kept.", s.Best, textfile.DidYouMean(s.Best, names)))
		}
	})
}
