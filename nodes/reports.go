package nodes

import (
	"fmt"
	"slices"
	"strings"
)

// A program that restarts counts from zero again. Only the user knows whether its values can be added, so the run keeps
// them apart, and warns.

// report is a value that a node's program has reported for a metric.
type report struct {
	value float64
	start int // counted from 1
}

func (h host) Metric(name string, value float64) {
	earlier, known := h.reports[name]
	if known && earlier.start != h.status.Starts {
		h.setMetric(fmt.Sprintf("%s.start%d", name, earlier.start), earlier.value)
	}
	if !h.setMetric(name, value) {
		return
	}
	if h.reports == nil {
		h.reports = map[string]report{}
	}
	h.reports[name] = report{value, h.status.Starts}
}

func (h host) setMetric(name string, value float64) bool {
	taken := h.fleet.metrics.Take(name, "last", value)
	if !taken {
		h.Count("metric-refused")
	}
	return taken
}

// restartWarning names the metrics of a node that has been started more than once.
func (n *node) restartWarning() string {
	const maxNames = 12
	if n.status.Starts < 2 || len(n.reports) == 0 {
		return ""
	}
	var names []string
	for name := range n.reports {
		names = append(names, fmt.Sprintf("%q", name))
	}
	slices.Sort(names)
	if len(names) > maxNames {
		names = append(names[:maxNames], "...")
	}
	return fmt.Sprintf("its program was started %d times, and each of its metrics (%s) comes from one start, not from the whole run; "+
		"a value that a later start replaced is kept as NAME.start1 and so on, but what a stopped program had not yet reported is lost",
		n.status.Starts, strings.Join(names, ", "))
}
