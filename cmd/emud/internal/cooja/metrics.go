package cooja

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/emud-testbed/emud/emud"
)

// maxLogLineBytes is the length at which a line of the script's log is split for the metrics.
const maxLogLineBytes = 1 << 20

// matchLog matches the metrics' expressions against each line that the script's log completes.
func (d *driver) matchLog(text string) {
	if len(d.settings.metrics) == 0 {
		return
	}
	for part := range strings.Lines(text) {
		d.logLine = append(d.logLine, part...)
		if strings.HasSuffix(part, "\n") || len(d.logLine) >= maxLogLineBytes {
			d.matchLogLine()
		}
	}
}

// matchLogLine keeps the last number of an expression with a group, and counts the matches of one without.
func (d *driver) matchLogLine() {
	line := strings.TrimRight(string(d.logLine), "\r\n")
	d.logLine = d.logLine[:0]
	for _, name := range slices.Sorted(maps.Keys(d.settings.metrics)) {
		switch groups := d.settings.metrics[name].FindStringSubmatch(line); len(groups) {
		case 0:
		case 1:
			d.metrics[name]++
		default:
			value, err := strconv.ParseFloat(groups[1], 64)
			if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
				d.Warn(fmt.Sprintf("the metric %q skipped %.40q, which is not a number", name, groups[1]))
				continue
			}
			d.metrics[name] = value
		}
	}
}

func (d *driver) addMetrics(summary *emud.Summary) {
	if len(d.logLine) > 0 {
		d.matchLogLine()
	}
	for _, name := range slices.Sorted(maps.Keys(d.settings.metrics)) {
		value, found := d.metrics[name]
		if found || d.settings.metrics[name].NumSubexp() == 0 {
			summary.Metrics[name] = value
		} else {
			d.Warn(fmt.Sprintf("the metric %q is missing, because no line of the script's log gave it a number", name))
		}
	}
}
