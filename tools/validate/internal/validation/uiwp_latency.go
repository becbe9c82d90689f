package validation

import (
	"fmt"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/chart"
)

func init() {
	experiments = append(experiments, experiment{"uiwp-latency", "Application latency against the check rate", 2, uiwpLatency})
}

// uiwpCheckRates are the channel check rates of the paper's Figures 5, 7 and 8, in Hz.
var uiwpCheckRates = []float64{2, 4, 8, 16, 32}

// latencyCurve is one of the four curves of the paper's Figure 8. Its values come from the authors' workbook, and are
// in the order of uiwpCheckRates.
type latencyCurve struct {
	mac, timer string
	ackTicks   []int // t_ae
	paperMS    []float64
}

var uiwpLatencyCurves = []latencyCurve{
	{"ContikiMAC", "t_ae of 2 s", []int{256, 256, 256, 256, 256}, []float64{2521.1, 2208.7, 2161.4, 1643.2, 1604.7}},
	{"UIWP-MAC", "t_ae of 2 s", []int{256, 256, 256, 256, 256}, []float64{1196.1, 514.0, 435.5, 347.1, 399.3}},
	{"ContikiMAC", "short t_ae", []int{256, 128, 64, 32, 16}, []float64{2521.1, 1263.5, 625.1, 314.1, 193.9}},
	{"UIWP-MAC", "short t_ae", []int{64, 32, 16, 16, 16}, []float64{705.5, 351.7, 201.5, 146.8, 125.6}},
}

// uiwpLatencyMisses holds the error in percent of each point that is missed with a t_ae of 2 s.
var uiwpLatencyMisses = map[string]float64{
	"ContikiMAC, 4 Hz": -44, "ContikiMAC, 8 Hz": -69, "ContikiMAC, 16 Hz": -72, "ContikiMAC, 32 Hz": -86,
	"UIWP-MAC, 8 Hz": -31, "UIWP-MAC, 16 Hz": -53, "UIWP-MAC, 32 Hz": -41,
}

// trial returns the run for one point of the curve. It lasts for about 15 sessions.
func (c latencyCurve) trial(point int) trial {
	rate := uiwpCheckRates[point]
	return trial{"example:uiwp-latency", []string{
		"mac=" + strings.ToLower(strings.TrimSuffix(c.mac, "-MAC")), fmt.Sprint("rate=", rate),
		fmt.Sprint("t_ae=", c.ackTicks[point]), fmt.Sprintf("duration=%.0fs", 1.5+90/rate),
	}}
}

func uiwpLatency(l *runner) (result, error) {
	const seeds = 16
	points := pick(l, []int{0, 1, 2, 3, 4}, []int{2})
	var r result
	plot := chart.Plot{X: chart.Axis{Label: "Check rate (Hz)", Log: true}, Y: chart.Axis{Label: "First Ack to first Data frame (ms)", Log: true}}
	var timeouts string
	for i, c := range uiwpLatencyCurves {
		var trials []trial
		for _, p := range points {
			trials = append(trials, c.trial(p))
		}
		all, err := l.run(seeds, trials...)
		if err != nil {
			return result{}, err
		}
		q := quantity{measurement, "Figure 8 latency, " + c.timer, " ms", 0}
		var rows []row
		var rates []float64
		var ours []estimate
		var shares []string
		for j, p := range points {
			rates, ours = append(rates, uiwpCheckRates[p]), append(ours, all[j].metric("app_latency_ms"))
			shares = append(shares, fmt.Sprintf("%.0f%%", 100*all[j].metric("ack_timeouts").value/all[j].metric("sessions").value))
			// At 2 Hz, ContikiMAC's short t_ae is 2 s too. The paper draws that measurement twice, and it is scored once.
			repeated := slices.ContainsFunc(uiwpLatencyCurves[:i], func(e latencyCurve) bool { return e.mac == c.mac && e.ackTicks[p] == c.ackTicks[p] })
			if !repeated {
				rows = append(rows, q.compare(fmt.Sprintf("%s, %g Hz", c.mac, rates[j]), c.paperMS[p], ours[j]))
			}
		}
		if c.timer == uiwpLatencyCurves[0].timer {
			timeouts += fmt.Sprintf(" For %s it is %s.", c.mac, strings.Join(shares, ", "))
			knownMisses(rows, uiwpLatencyMisses, "Many of the authors' sessions wait the full 2 s for a third Ack, and few of ours. Why their Acks fail is not known.")
		}
		r.Rows = append(r.Rows, rows...)
		plot.Layers = append(plot.Layers, curve(c.mac+", "+c.timer, chart.Series(i), rates, ours), published("", chart.Series(i), uiwpCheckRates, c.paperMS))
	}
	r.Method = fmt.Sprintf("`uiwp-latency` repeats the paper's Figure 8: the time from a session's first Ack to its first Data frame, with "+
		"three sensors, in %d runs for each point. The short t_ae is four check intervals for ContikiMAC, and one interval but at least 125 ms "+
		"for UIWP-MAC. The only input is the packet time. As in the authors' firmware, there are no retries.\n\n"+
		"With a t_ae of 2 s, the share of the authors' latencies that reach 2 s is, from 2 to 32 Hz, 100%%, 92%%, 99%%, 72%% and 75%% for "+
		"ContikiMAC, and 20%%, 3%%, 6%%, 9%% and 14%% for UIWP-MAC. The share of our sessions that t_ae ends is smaller.%s", seeds, timeouts)
	plot.Title = "Figure 8: emud (solid) and measured (dashed)"
	r.Figure.Panels = []chart.Panel{plot}
	return r, nil
}
