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

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/internal/textfile"
)

func init() {
	experiments = append(experiments,
		experiment{"uiwp-passes", "The 28 field passes", 5, uiwpPasses},
		experiment{"uiwp-speed", "Packets a pass against speed", 6, uiwpSpeeds})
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
	"NW-SE, 10 m": -12, "SW-NE, 10 m": -7, "N-S, 20 m": -11, "NW-SE, 20 m": -22, "W-E, 20 m": 14, "N-S, 30 m": -52,
	"NW-SE, 30 m": 31, "W-E, 30 m": 21, "SW-NE, 30 m": 36, "N-S, 40 m": -29, "NW-SE, 40 m": -31, "W-E, 40 m": -17,
	"SW-NE, 40 m": -7, "N-S, 50 m": -16, "NW-SE, 50 m": 12, "W-E, 50 m": -16, "N-S, 60 m": -10, "NW-SE, 60 m": 57,
	"W-E, 60 m": 19, "SW-NE, 60 m": 6, "N-S, 70 m": -23, "NW-SE, 70 m": 49, "W-E, 70 m": 17, "SW-NE, 70 m": -15,
}

// countedPass returns a pass that keeps only its totals, which is much cheaper to run.
func countedPass(set ...string) trial {
	return trial{uiwpPass, append(set, "record=summary", "stop_when_met=false", "duration=route")}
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
		trials = append(trials, countedPass(append(m.set(), fmt.Sprint("altitude=", p.heightM), fmt.Sprint("bearing=", uiwpCourses[p.route]))...))
	}
	all, err := l.run(1, trials...)
	if err != nil {
		return result{}, err
	}
	delivered := func(i int) float64 { return all[i].metric("delivered").value }
	ours, field := map[string][]float64{}, map[string][]float64{}
	for i, p := range passes {
		ours[p.route] = append(ours[p.route], delivered(i))
		field[p.route] = append(field[p.route], p.delivered)
	}
	r := result{Method: fmt.Sprintf("`uiwp-pass` flies each of the authors' passes once: 319 m at 6 m/s in free space, on four courses and at seven heights. "+
		"The inputs are 24 ms per packet, the sensor's measured azimuth cut, and three fitted parameters. For each height, "+
		"these are fitted using only the other six heights. They are an extra loss, the shape in elevation (a dipole's, or the sine of "+
		"the elevation raised to a power from 0 to 3), and the direction in which the cut's angles increase, which the data do not "+
		"make clear. The example uses the fit to all heights: %g dB, the power %d and %s. With their own height left out, %d of the %d "+
		"passes got that same antenna, and the fitted losses ranged from %g to %g dB.\n\n"+
		"The sine shapes were added after the dipole shape had failed on these same passes, and two-ray and air-to-ground path loss were tried too. "+
		"Leaving a height out does not undo that choice, so these rows are self-checks. Expect a larger error at another site.",
		whole.extraDB, whole.power, whole.angles, sameAntenna, len(passes), slices.Min(fitted), slices.Max(fitted))}
	byMean := func(counts map[string][]float64) func(a, b string) int {
		return func(a, b string) int { return cmp.Compare(stat.Mean(counts[a], nil), stat.Mean(counts[b], nil)) }
	}
	course := func(what string, choose func([]string, func(a, b string) int) string) row {
		theirs, mine := choose(uiwpRoutes, byMean(field)), choose(uiwpRoutes, byMean(ours))
		return claim(trend, what, theirs, mine, theirs == mine)
	}
	r.Method += fmt.Sprintf(" The median error is %s. %s", medianError(passes, delivered).format(1, "%"), baselines(passes, models))
	packets := quantity{selfCheck, "Packets in a fitted pass", "", 0}
	for i, p := range passes {
		r.Rows = append(r.Rows, packets.compare(fmt.Sprintf("%s, %g m", p.route, p.heightM), p.delivered, exact(delivered(i))))
	}
	knownMisses(r.Rows, uiwpPassMisses, uiwpUnknownCause)
	r.Rows = append(r.Rows,
		course("Best course", slices.MaxFunc).knownMiss(0, "The measured antenna is equally strong on both, within 1 dB. "+
			"One pass gives most of N-S's lead, and its log lasts longer than a pass."),
		course("Worst course", slices.MinFunc))
	return r, nil
}

// speedFlight is the authors' flight at one speed (Figures 14 and 15), from their workbook uiwp_speed_test_uav.xlsx.
type speedFlight struct{ speed, delivered, lostPercent float64 }

var uiwpSpeedFlights = []speedFlight{{1, 4057, 7.77}, {3, 1539, 6.10}, {6, 843, 4.53}, {9, 530, 5.53}, {12, 406, 5.80}, {15, 342, 5.79}}

func uiwpSpeeds(l *runner) (result, error) {
	flights, seeds := pick(l, uiwpSpeedFlights, uiwpSpeedFlights[4:]), 20
	var trials []trial
	for _, f := range flights {
		trials = append(trials, countedPass(fmt.Sprint("speed=", f.speed)))
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return result{}, err
	}
	packets, lost := quantity{measurement, "Packets in a pass, by speed", "", 0}, quantity{measurement, "Loss over a pass", "%", 1}
	var packetRows, lossRows []row
	for i, f := range flights {
		at := fmt.Sprintf("%g m/s", f.speed)
		packetRows = append(packetRows, packets.compare(at, f.delivered, all[i].metric("delivered")))
		lossRows = append(lossRows, lost.compare(at, f.lostPercent, mean(all[i].each(func(s *record.Summary) float64 {
			return 100 * s.Metrics["missed"] / (s.Metrics["missed"] + s.Metrics["delivered"])
		}))))
	}
	recorded, err := l.run(1, trial{uiwpPass, nil})
	if err != nil {
		return result{}, err
	}
	var losses lossProfile
	if err := losses.add(recorded[0][0]); err != nil {
		return result{}, err
	}
	return result{
		Method: fmt.Sprintf("The paper's Figures 14 and 15: `uiwp-pass` unchanged, north to south at 10 m, %d times at each of %d speeds. "+
			"The model was fitted to other flights at the same site, and not to these. The paper does not give their course; "+
			"on the worst course our counts are about a third lower. As in the paper, a loss counts only "+
			"between the first and the last packet that arrive. The range is the largest distance at which a packet arrives, in one pass at 6 m/s.", seeds, len(flights)),
		Rows: slices.Concat(packetRows, lossRows, []row{
			quantity{measurement, "Range", " m", 0}.compare("", 100, exact(float64(losses.rangeM()))).knownMiss(-35,
				"The fit gives each packet the field's median of 24 ms. With the mean of 32 ms, the same count gives a range of 84 m."),
			// In free space the signal only weakens with distance, so this holds by construction.
			quantity{selfCheck, "Loss from overhead to the edge of the range", "%", 1}.rises("", losses.overhead().times(100), losses.outerHalf().times(100)),
		}),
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
