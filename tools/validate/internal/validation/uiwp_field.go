package validation

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/emud-testbed/emud/internal/chart"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/internal/textfile"
)

func init() {
	experiments = append(experiments,
		experiment{"uiwp-passes", "The 28 field passes", 4, uiwpPasses},
		experiment{"uiwp-speed", "Packets a pass against speed", 5, uiwpSpeeds})
}

// median returns the median of values. Its interval is the pair of values that encloses the true median with 95%
// confidence.
func median(values []float64) estimate {
	sorted, n, k := slices.Sorted(slices.Values(values)), len(values), 0
	for (distuv.Binomial{N: float64(n), P: 0.5}).CDF(float64(k+1)) <= 0.025 {
		k++
	}
	return estimate{(sorted[(n-1)/2] + sorted[n/2]) / 2, sorted[k], sorted[n-1-k]}
}

// medianError returns the median error of the predicted packet counts of the passes, in percent.
func medianError(passes []fieldPass, guess func(i int) float64) estimate {
	var errs []float64
	for i, p := range passes {
		errs = append(errs, 100*math.Abs(guess(i)/p.delivered-1))
	}
	return median(errs)
}

// baselines describes the errors of simpler models. Each is fitted with one height left out, like the main model.
func baselines(passes []fieldPass, models []fieldModel) string {
	among := func(keep func(fieldModel) bool) string {
		some := slices.DeleteFunc(slices.Clone(models), func(m fieldModel) bool { return !keep(m) })
		return medianError(passes, func(i int) float64 { return fit(some, passes, passes[i].heightM).expected[i] }).format(0, "%")
	}
	constant := medianError(passes, func(i int) float64 {
		var others []float64
		for _, p := range passes {
			if p.heightM != passes[i].heightM {
				others = append(others, p.delivered)
			}
		}
		return median(others).value
	})
	return fmt.Sprintf("From the link budget only, it is %s with the angles taken as anticlockwise, and %s with a dipole's shape. "+
		"For a constant prediction it is %s.", among(func(m fieldModel) bool { return m.angles == "anticlockwise" }),
		among(func(m fieldModel) bool { return m.power == dipoleShape }), constant.format(0, "%"))
}

// uiwpPassMisses holds the error in percent of each pass that is missed.
var uiwpPassMisses = map[string]float64{
	"N-S, 30 m": -52, "NW-SE, 30 m": 29, "SW-NE, 30 m": 37, "N-S, 40 m": -29, "NW-SE, 40 m": -31, "NW-SE, 60 m": 61, "NW-SE, 70 m": 54,
}

func uiwpPasses(l *runner) (result, error) {
	passes, err := readFieldPasses(l)
	if err != nil {
		return result{}, err
	}
	models, err := fieldModels(l, passes)
	if err != nil {
		return result{}, err
	}
	speedFactor := pick(l, 1.0, 10.0) // a quick run flies faster, and scales its count
	whole := fit(models, passes, math.NaN())
	var trials []trial
	var fitted []float64
	sameAntenna := 0
	for _, p := range passes {
		m := fit(models, passes, p.heightM)
		fitted = append(fitted, m.extraDB)
		if m.antenna == whole.antenna {
			sameAntenna++
		}
		trials = append(trials, trial{uiwpPass, append(m.set(), "record=summary",
			fmt.Sprint("altitude=", p.heightM), fmt.Sprint("bearing=", uiwpCourses[p.route]), fmt.Sprint("speed=", uiwpSpeed*speedFactor))})
	}
	all, err := l.run(1, trials...)
	if err != nil {
		return result{}, err
	}
	delivered := func(i int) float64 { return speedFactor * all[i].metric("delivered").value }
	heights, ours, field := map[string][]float64{}, map[string][]float64{}, map[string][]float64{}
	for i, p := range passes {
		heights[p.route], ours[p.route] = append(heights[p.route], p.heightM), append(ours[p.route], delivered(i))
		field[p.route] = append(field[p.route], p.delivered)
	}
	r := result{Method: fmt.Sprintf("`uiwp-pass` flies each of the authors' passes once: 319 m at 6 m/s in free space, on four courses and at seven heights. "+
		"The inputs are 24 ms per packet, the sensor's measured azimuth cut, and three fitted parameters. For each height, "+
		"these are fitted using only the other six heights. They are an extra loss, the shape in elevation (a dipole's, or the sine of "+
		"the elevation raised to a power from 0 to 3), and the direction in which the cut's angles increase, which the data do not "+
		"make clear. The example uses the fit to all heights: %g dB, the power %d and %s. With their own height left out, %d of the %d "+
		"passes got that same antenna, and the fitted losses ranged from %g to %g dB.\n\n"+
		"The sine shapes were added after the dipole shape had failed on these same passes, and two-ray and air-to-ground path loss were tried too. "+
		"Leaving a height out does not undo that choice, so expect a larger error at another site.",
		whole.extraDB, whole.power, whole.angles, sameAntenna, len(passes), slices.Min(fitted), slices.Max(fitted))}
	byMean := func(counts map[string][]float64) func(a, b string) int {
		return func(a, b string) int { return cmp.Compare(stat.Mean(counts[a], nil), stat.Mean(counts[b], nil)) }
	}
	course := func(what string, choose func([]string, func(a, b string) int) string) row {
		theirs, mine := choose(uiwpRoutes, byMean(field)), choose(uiwpRoutes, byMean(ours))
		return claim(trend, what, theirs, mine, theirs == mine)
	}
	r.Method += fmt.Sprintf(" The median error is %s. %s", medianError(passes, delivered).format(1, "%"), baselines(passes, models))
	packets := quantity{measurement, "Packets in a field pass", "", 0}
	for i, p := range passes {
		r.Rows = append(r.Rows, packets.compare(fmt.Sprintf("%s, %g m", p.route, p.heightM), p.delivered, exact(delivered(i))))
	}
	knownMisses(r.Rows, uiwpPassMisses, "The cause is not known. Each pass was flown once, and the measured counts jump between neighbouring heights.")
	r.Rows = append(r.Rows,
		course("Best course", slices.MaxFunc).knownMiss(0, "The measured antenna is equally strong on both courses, within 1 dB. "+
			"Half of the lead of N-S comes from one pass, whose logged packet times add up to more than a pass lasts."),
		course("Worst course", slices.MinFunc))
	for i, route := range uiwpRoutes {
		r.Figure.Panels = append(r.Figure.Panels, chart.Plot{
			Title: route, X: chart.Axis{Label: "Height (m)"}, Y: chart.Axis{Label: "Packets delivered", Max: 2000},
			Layers: []chart.Layer{
				chart.Line{Name: "emud", Colour: chart.Series(i), X: heights[route], Y: ours[route], Marks: true},
				published("measured", chart.Series(i), heights[route], field[route]),
			},
		})
	}
	return r, nil
}

func uiwpSpeeds(l *runner) (result, error) {
	speeds, seeds := pick(l, []float64{1, 2, 4, 6, 10, 15}, []float64{6, 15, 30}), pick(l, 3, 1)
	var trials []trial
	for _, speed := range speeds {
		trials = append(trials, trial{uiwpPass, []string{fmt.Sprint("speed=", speed)}})
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return result{}, err
	}
	slopes := make([]float64, seeds)
	for seed := range slopes {
		var x, y []float64
		for i, speed := range speeds {
			x, y = append(x, math.Log(speed)), append(y, math.Log(all[i][seed].Metrics["delivered"]))
		}
		_, slopes[seed] = stat.LinearRegression(x, y, nil, false)
	}
	var delivered []estimate
	var ceiling []float64
	var losses lossProfile
	for i, r := range all {
		delivered = append(delivered, r.metric("delivered"))
		ceiling = append(ceiling, uiwpLengthM/speeds[i]/uiwpPacketTime.Seconds())
		for _, s := range r {
			if err := losses.add(s); err != nil {
				return result{}, err
			}
		}
	}
	slope, overhead, outer := mean(slopes), losses.overhead().times(100), losses.outerHalf().times(100)
	lostShare := mean(slices.Concat(all...).each(func(s *record.Summary) float64 {
		return 100 * s.Metrics["missed"] / (s.Metrics["missed"] + s.Metrics["delivered"])
	}))
	return result{
		Method: fmt.Sprintf("`uiwp-pass` unchanged, north to south at 10 m, %d times at each of %d speeds. As in the paper, a loss counts only "+
			"between the first and the last packet that arrive. The range is the largest distance at which a packet arrives. "+
			"The loss rises at two different distances, because the antenna is weaker to the north.", seeds, len(speeds)),
		Rows: []row{
			quantity{selfCheck, "Exponent of packets against speed", "", 3}.compare("", -1, slope),
			quantity{trend, "Loss from overhead to the outer half of the range", "%", 1}.rises("", overhead, outer),
			quantity{measurement, "Loss over a pass", "%", 0}.atMost("", 10, lostShare),
			quantity{measurement, "Range", " m", 0}.compare("", 100, exact(float64(losses.rangeM()))).knownMiss(-34,
				"The fit gives every packet 24 ms, the median in the field. The mean was 32 ms, so as many packets covered a longer distance."),
		},
		Figure: chart.Figure{Panels: []chart.Panel{
			chart.Plot{
				X: chart.Axis{Label: "Speed (m/s)", Log: true}, Y: chart.Axis{Label: "Packets delivered", Log: true},
				Layers: []chart.Layer{curve("emud", chart.Blue, speeds, delivered), published("always in range", chart.Grey, speeds, ceiling)},
			},
			losses.plot(),
		}},
	}, nil
}

// lossProfile counts frames by the distance between the sensor and the UAV, in bins of one metre.
type lossProfile struct{ sent, lost [200]float64 }

// add counts a run's frames from the first that arrived to the last.
func (p *lossProfile) add(s *record.Summary) error {
	var gap []int
	begun := false
	return eachRow(filepath.Join(s.Dir, record.ReceptionsFile), []string{"outcome", "distance"}, func(t *textfile.Table, column []int) error {
		if t.Text(column[1]) == "" {
			return nil
		}
		distance, err := t.Float(column[1])
		if err != nil {
			return err
		}
		metre := min(int(distance), len(p.sent)-1)
		if t.Text(column[0]) == "delivered" {
			for _, at := range gap {
				p.sent[at]++
				p.lost[at]++
			}
			p.sent[metre]++
			gap, begun = gap[:0], true
		} else if begun {
			gap = append(gap, metre)
		}
		return nil
	})
}

func (p *lossProfile) rangeM() (metres int) {
	for i, n := range p.sent {
		if n > 0 {
			metres = i
		}
	}
	return metres
}

func (p *lossProfile) overhead() estimate {
	return share(floats.Sum(p.lost[:20]), floats.Sum(p.sent[:20]))
}

func (p *lossProfile) outerHalf() estimate {
	return share(floats.Sum(p.lost[p.rangeM()/2:]), floats.Sum(p.sent[p.rangeM()/2:]))
}

func (p *lossProfile) plot() chart.Plot {
	line := chart.Line{Colour: chart.Red}
	for i := range p.rangeM() {
		line.X, line.Y = append(line.X, float64(i)+0.5), append(line.Y, 100*p.lost[i]/p.sent[i])
	}
	return chart.Plot{X: chart.Axis{Label: "Distance (m)", Zero: true}, Y: chart.Axis{Label: "Frames lost (%)", Zero: true}, Layers: []chart.Layer{line}}
}
