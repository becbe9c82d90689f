package console

import (
	"maps"
	"math"
	"sync"
)

// MaxMetrics bounds the names of one run.
const MaxMetrics = 100_000

// Metrics holds a run's numbers. Nodes that use one name add to one metric. The zero value is ready, for any
// goroutine.
type Metrics struct {
	mu     sync.Mutex
	values map[string]float64
	counts map[string]float64
}

// Take adds a finite value to a metric in a way: last, first, time, count, sum, mean, min or max. It reports
// false if it could not.
func (m *Metrics) Take(name, way string, x float64) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.values == nil {
		m.values, m.counts = map[string]float64{}, map[string]float64{}
	}
	old, known := m.values[name]
	if known {
		switch way {
		case "first", "time":
			x = old
		case "count", "sum":
			x += old
		case "mean":
			x = old + (x-old)/(m.counts[name]+1)
		case "min":
			x = min(x, old)
		case "max":
			x = max(x, old)
		}
	}
	if math.IsNaN(x) || math.IsInf(x, 0) || !known && len(m.values) == MaxMetrics {
		return false
	}
	m.values[name] = x
	m.counts[name]++
	return true
}

// Values returns a copy of the metrics.
func (m *Metrics) Values() map[string]float64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	values := make(map[string]float64, len(m.values))
	maps.Copy(values, m.values)
	return values
}
