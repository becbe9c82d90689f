package validation

import (
	"errors"
	"fmt"
	"math"

	"github.com/emud-testbed/emud/internal/chart"
	"github.com/emud-testbed/emud/internal/record"
)

// The published values in this file come from the workbooks behind the paper's plots (github.com/yqinic/UIWP).

func init() {
	experiments = append(experiments,
		experiment{"uiwp-mac", "MAC latency and radio-on time", 1, uiwpMAC},
		experiment{"uiwp-completion", "Completion against the data timer", 2, uiwpCompletion},
		experiment{"uiwp-density", "Application latency against the number of sensors", 3, uiwpDensity})
	differences["UIWP"] = "Our UAV flies fixed routes. The antenna's elevation pattern and an extra loss are fitted to the same site's " +
		"passes, leaving out the height that is predicted, so expect a larger error elsewhere."
}

// uiwpBench is a sink with sensors a metre or two away, and nothing else on the air.
func uiwpBench(sensors, seconds int, sink, sensor string) string {
	return fmt.Sprintf(`
duration: %ds
record: summary
defaults: {radio: {chip: cc2650, channel: 26, power: 5, attach: sdk}}
nodes:
  sink: {position: [0, 0, 1], run: exec emud node %s}
  sensor: {count: %d, position: [0, 0, 1], layout: {random: {radius: 2}}, run: exec emud node %s}
`, seconds, sink, sensors, sensor)
}

func uiwpMAC(l *runner) (result, error) {
	rates := []float64{2, 4, 8, 16, 32}
	paper := [2]struct{ latency, radioOn []float64 }{
		{[]float64{279.7, 131.3, 78.0, 50.3, 31.2}, []float64{267.3, 160.9, 79.6, 50.7, 51.7}},
		{[]float64{17.7, 17.7, 17.7, 17.7, 17.7}, []float64{9.8, 11.2, 13.8, 18.7, 28.6}},
	}
	// The authors' runs of UIWP-MAC took 0.54 s per packet, and a sensor's channel checks during that time count as
	// radio-on time.
	const spread = "1.04s"
	seeds, packets := pick(l, 5, 1), pick(l, 60, 100)
	var trials []trial
	for _, mac := range []string{"contikimac", "uiwp"} {
		for _, rate := range rates {
			probe := fmt.Sprintf("uiwp-probe --mac %s --check-rate %g --count %d", mac, rate, packets)
			trials = append(trials, trial{scenario: uiwpBench(1, packets, probe, probe+" --to sink --spread "+spread)})
		}
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return result{}, err
	}
	var latency, radioOn [2][]estimate
	for i, r := range all {
		mac := i / len(rates)
		latency[mac] = append(latency[mac], r.metric("latency_ms"))
		radioOn[mac] = append(radioOn[mac], mean(r.each(func(s *record.Summary) float64 {
			return s.Metrics["transmit_ms"] + s.Metrics["listen_ms"]
		})))
	}
	r := result{Method: fmt.Sprintf("A sensor sends 55-byte frames to a sink at random times, about two per second as in the authors' runs: "+
		"%d runs of %d frames for each MAC and check rate. The only input is the 17.7 ms that a frame takes to a sink that is awake; "+
		"all other timing uses Contiki's defaults. Radio-on time is the sensor's time per frame, including idle channel "+
		"checks.", seeds, packets)}
	contikiLatency := quantity{measurement, "ContikiMAC latency", " ms", 0}
	uiwpLatency := quantity{selfCheck, "UIWP-MAC latency", " ms", 1}
	for mac, q := range []quantity{contikiLatency, uiwpLatency} {
		for i, rate := range rates {
			r.Rows = append(r.Rows, q.compare(fmt.Sprintf("%g Hz", rate), paper[mac].latency[i], latency[mac][i]))
		}
	}
	radioOnMisses := [2]map[string]float64{{"32 Hz": -48}, {"2 Hz": -31, "4 Hz": -38, "8 Hz": -46, "16 Hz": -54, "32 Hz": -63}}
	panels := [2]chart.Plot{{Y: chart.Axis{Label: "Latency (ms)", Log: true}}, {Y: chart.Axis{Label: "Radio on for each frame (ms)", Log: true}}}
	for mac, name := range []string{"ContikiMAC", "UIWP-MAC"} {
		q := quantity{measurement, name + " radio-on time", " ms", 1}
		var rows []row
		for i, rate := range rates {
			rows = append(rows, q.compare(fmt.Sprintf("%g Hz", rate), paper[mac].radioOn[i], radioOn[mac][i]))
		}
		r.Rows = append(r.Rows, knownMisses(rows, radioOnMisses[mac], "A channel check costs 0.26 ms here, and about 1.2 ms in the authors' data.")...)
		colour := chart.Series(mac)
		panels[0].Layers = append(panels[0].Layers, curve(name, colour, rates, latency[mac]), published("measured", colour, rates, paper[mac].latency))
		panels[1].Layers = append(panels[1].Layers, curve(name, colour, rates, radioOn[mac]), published("measured", colour, rates, paper[mac].radioOn))
	}
	for _, p := range panels {
		p.X = chart.Axis{Label: "Check rate (Hz)", Log: true}
		r.Figure.Panels = append(r.Figure.Panels, p)
	}
	return r, nil
}

// uiwpNoise returns an interferer with bursts of 1 ms across the band, strong enough to fail a CCA but too weak to
// damage a frame. Its rate is set so that 37.5% of uploads, the share measured at 4 ticks, find the channel clear
// before each of their 71 later frames.
func uiwpNoise() string {
	const burstMS, checkMS = 1, 3.7
	duty := -math.Log(0.375) / 71 * burstMS / (burstMS + checkMS)
	return fmt.Sprintf("interferers: [{frequency: 2442 MHz, bandwidth: 84 MHz, power: 0, position: [10, 0, 1], duty: %f}]\n", duty)
}

// completion returns the percentage of uploads that complete, at each value of t_de.
func completion(l *runner, ticks []float64, switching bool, air string) ([]estimate, error) {
	var trials []trial
	for _, t := range ticks {
		flags := fmt.Sprintf(" --check-rate 16 --retries 0 --t-de %g", t)
		sink := fmt.Sprintf("uiwp-sink --switch=%t%s", switching, flags)
		trials = append(trials, trial{scenario: uiwpBench(3, pick(l, 40, 12), sink, "uiwp-sensor --keep"+flags) + air})
	}
	all, err := l.run(pick(l, 4, 1), trials...)
	if err != nil {
		return nil, err
	}
	var shares []estimate
	for _, r := range all {
		n := float64(len(r))
		shares = append(shares, share(n*r.metric("completed").value, n*r.metric("uploads").value).times(100))
	}
	return shares, nil
}

func uiwpCompletion(l *runner) (result, error) {
	ticks, paper := []float64{3, 4, 6, 8, 10, 12, 14, 16}, []float64{1, 37.5, 50.5, 74, 81.5, 97.5, 99, 100}
	sharedTicks, sharedPaper := []float64{16, 32}, []float64{34, 55.5}
	if l.quick {
		ticks, paper = []float64{3, 4, 16}, []float64{1, 37.5, 100}
	}
	quietTicks := []float64{3, 4, 16}
	quiet, errQuiet := completion(l, quietTicks, true, "")
	noisy, errNoisy := completion(l, ticks, true, uiwpNoise())
	shared, errShared := completion(l, sharedTicks, false, uiwpNoise())
	if err := errors.Join(errQuiet, errNoisy, errShared); err != nil {
		return result{}, err
	}
	onQuiet := quantity{measurement, "Uploads completed, quiet", "%", 0}
	onNoisy := quantity{measurement, "Uploads completed, noisy", "%", 0}
	calibrated := quantity{selfCheck, "Uploads completed, noisy", "%", 0}
	onOneChannel := quantity{measurement, "Uploads completed, one channel", "%", 0}
	r := result{
		Method: "Three sensors each offer 72 frames of 96 bytes, at a check rate of 16 with no retries; each value comes from four runs that total 160 s. " +
			"On a quiet bench the only input is the packet time. A timer of 3 ticks lasts 15.6 to 23.4 ms, so it often expires between two frames. " +
			"The noisy bench has one more input: short bursts on all channels, whose rate is calculated from the share measured at 4 ticks.",
		Rows: []row{
			onQuiet.compare("3 ticks", paper[0], quiet[0]),
			onQuiet.compare("4 ticks", paper[1], quiet[1]).knownMiss(167, "Nothing delays a frame on a quiet channel, so completion is "+
				"a step function of the timer. The authors attribute their gradual rise to backoffs, which the noisy rows add."),
			onQuiet.compare("16 ticks", paper[len(paper)-1], quiet[2]),
		},
	}
	if !l.quick { // a short run has too few uploads for the tolerance of a self-check
		r.Rows = append(r.Rows, calibrated.compare("4 ticks", paper[1], noisy[1]))
	}
	for i := 2; i < len(ticks); i++ {
		r.Rows = append(r.Rows, onNoisy.compare(fmt.Sprintf("%g ticks", ticks[i]), paper[i], noisy[i]))
	}
	for i, t := range sharedTicks {
		r.Rows = append(r.Rows, onOneChannel.compare(fmt.Sprintf("%g ticks", t), sharedPaper[i], shared[i]).knownMiss([]float64{194, 80}[i],
			"Our control channel is almost silent during an upload. The authors' was probably busier, but the paper does not describe its traffic."))
	}
	r.Figure.Panels = []chart.Panel{chart.Plot{
		X: chart.Axis{Label: "t_de (ticks of 7.8 ms)"}, Y: chart.Axis{Label: "Uploads completed (%)", Zero: true},
		Layers: []chart.Layer{
			curve("quiet", chart.Grey, quietTicks, quiet), curve("noisy", chart.Blue, ticks, noisy), published("measured", chart.Blue, ticks, paper),
			curve("no switching", chart.Red, sharedTicks, shared), published("measured", chart.Red, sharedTicks, sharedPaper),
		},
	}}
	return r, nil
}

func uiwpDensity(l *runner) (result, error) {
	counts := []float64{1, 2, 3, 4, 5, 6, 7, 8, 9}
	paper := []float64{129, 216, 250, 265, 248, 241, 239, 272, 289}
	seeds, seconds := pick(l, 6, 3), pick(l, 15, 10)
	if l.quick {
		counts, paper = []float64{1, 2, 3, 9}, []float64{129, 216, 250, 289}
	}
	var trials []trial
	for _, n := range counts {
		sink := fmt.Sprintf("uiwp-sink --retries 0 --max-acks %g", n)
		trials = append(trials, trial{scenario: uiwpBench(int(n), seconds, sink, "uiwp-sensor --retries 0 --keep")})
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return result{}, err
	}
	r := result{Method: fmt.Sprintf("The time from a session's first Ack to its first Data frame, at a check rate of 8, with t_ae of 16 ticks "+
		"and the sink waiting for all its sensors: %d runs of %d s for each number of sensors. The only input is the packet time.", seeds, seconds)}
	latency := quantity{measurement, "Application latency", " ms", 0}
	var ours []estimate
	for i, runs := range all {
		ours = append(ours, runs.metric("app_latency_ms"))
		r.Rows = append(r.Rows, latency.compare(fmt.Sprintf("%g in range", counts[i]), paper[i], ours[i]))
	}
	r.Figure.Panels = []chart.Panel{chart.Plot{
		X: chart.Axis{Label: "Sensors"}, Y: chart.Axis{Label: "First Ack to first Data frame (ms)", Zero: true},
		Layers: []chart.Layer{curve("emud", chart.Blue, counts, ours), published("measured", chart.Blue, counts, paper)},
	}}
	return r, nil
}
