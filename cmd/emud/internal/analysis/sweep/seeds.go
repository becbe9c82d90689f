package sweep

import (
	"fmt"
	"math"
	"slices"
)

// seedsChangeNothing reports whether two or more seeds have the metric in all of the cells, and in each cell gave the
// same air digest and the same value. Such runs are copies of one run, and not a sample.
func seedsChangeNothing(metric string, cells ...*point) bool {
	samples := make([][]float64, len(cells))
	for i, p := range cells {
		samples[i] = p.samples(metric)
	}
	var seeds []int
	for seed := range samples[0] {
		if !slices.ContainsFunc(samples, func(values []float64) bool { return math.IsNaN(values[seed]) }) {
			seeds = append(seeds, seed)
		}
	}
	if len(seeds) < 2 {
		return false
	}
	first := seeds[0]
	for i, p := range cells {
		for _, seed := range seeds[1:] {
			digest := p.runs[seed].AirDigest
			if digest == "" || digest != p.runs[first].AirDigest || !sameValue(samples[i][first], samples[i][seed]) {
				return false
			}
		}
	}
	return true
}

// seedNote warns of cells whose runs do not depend on the seed.
func (r *Results) seedNote() string {
	unchanged := slices.DeleteFunc(slices.Clone(r.points), func(p *point) bool { return !seedsChangeNothing(r.Best, p) })
	if len(unchanged) == 0 {
		return ""
	}
	return fmt.Sprintf("The seeds did not change the runs in %d of %d cells (the first is %s): every seed gave the same air_digest and %s, "+
		"so an interval of ± 0 says nothing about chance. Either nothing in those runs is random, or their random numbers have fixed seeds; "+
		"remove keys such as mote.seed, and give programs ${node.seed}.", len(unchanged), len(r.points), r.label(unchanged[0]), r.Best)
}
