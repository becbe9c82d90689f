package testenv

import (
	"maps"
	"slices"
	"testing"
)

// ReportMedians calls measure five times. It reports the median of each figure as a metric of the benchmark, and logs
// the figure's range. Without -v, go test prints only ten lines of a benchmark's log, so keep to that many figures.
func ReportMedians(b *testing.B, measure func() map[string]float64) {
	b.Helper()
	const rounds = 5
	figures := map[string][]float64{}
	for range rounds {
		for unit, value := range measure() {
			figures[unit] = append(figures[unit], value)
		}
	}
	b.ReportMetric(0, "ns/op")
	for _, unit := range slices.Sorted(maps.Keys(figures)) {
		values := slices.Sorted(slices.Values(figures[unit]))
		median := values[len(values)/2]
		b.ReportMetric(median, unit)
		b.Logf("%s: %.4g (%.4g to %.4g)", unit, median, values[0], values[len(values)-1])
	}
}
