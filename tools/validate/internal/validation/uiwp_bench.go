package validation

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/emud-testbed/emud/internal/record"
)

// The published values in this file come from the workbooks behind the paper's plots (github.com/yqinic/UIWP).

func init() {
	experiments = append(experiments,
		experiment{"uiwp-mac", "MAC latency and radio-on time", 1, uiwpMAC},
		experiment{"uiwp-completion", "Completion against the data timer", 3, uiwpCompletion},
		experiment{"uiwp-density", "Application latency against the number of sensors", 4, uiwpDensity})
	differences["UIWP"] = "The paper gives no rules for steering the UAV. We wrote our own, and no row uses them. The passes of Figure 18 " +
		"and the noisy bench are self-checks, because the antenna and the noise were fitted to them. The flights of Figure 15 were not used in any fit. " +
		"The CC2650's start-up time comes from TI's driver, whose versions give 300 to 750 µs. " +
		"We chose 500 µs knowing the measured radio-on times, so those rows are not a blind prediction."
}

const uiwpUnknownCause = "The cause is not known."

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
	rates := uiwpCheckRates
	paper := [2]struct{ latency, radioOn []float64 }{
		{[]float64{279.7, 131.3, 78.0, 50.3, 31.2}, []float64{267.3, 160.9, 79.6, 50.7, 51.7}},
		{[]float64{17.7, 17.7, 17.7, 17.7, 17.7}, []float64{9.8, 11.2, 13.8, 18.7, 28.6}},
	}
	// The authors' runs of UIWP-MAC took 0.54 s per packet, and a sensor's channel checks during that time count as
	// radio-on time.
	const spread = "1.04s"
	seeds, packets := pick(l, 5, 1), 100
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
		"checks. A check is two CCAs, each after the chip's start-up time, which comes from TI's radio driver and not from these data.", seeds, packets)}
	contikiLatency := quantity{measurement, "ContikiMAC latency", " ms", 0}
	awakeLatency := quantity{selfCheck, "UIWP-MAC latency", " ms", 1}
	for mac, q := range []quantity{contikiLatency, awakeLatency} {
		for i, rate := range rates {
			r.Rows = append(r.Rows, q.compare(fmt.Sprintf("%g Hz", rate), paper[mac].latency[i], latency[mac][i]))
		}
	}
	for mac, name := range []string{"ContikiMAC", "UIWP-MAC"} {
		q := quantity{measurement, "Radio-on time", " ms", 1}
		for i, rate := range rates {
			r.Rows = append(r.Rows, q.compare(fmt.Sprintf("%s, %g Hz", name, rate), paper[mac].radioOn[i], radioOn[mac][i]))
		}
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

// completion returns a row for the share of uploads that complete, at each value of t_de in paperAt. The rows of a quick
// run are those of quickTicks.
func completion(l *runner, q quantity, paperAt map[int]float64, quickTicks []int, switching bool, air string) ([]row, error) {
	ticks := pick(l, slices.Sorted(maps.Keys(paperAt)), quickTicks)
	var trials []trial
	for _, t := range ticks {
		flags := fmt.Sprintf(" --check-rate 16 --retries 0 --t-de %d", t)
		sink := fmt.Sprintf("uiwp-sink --switch=%t%s", switching, flags)
		trials = append(trials, trial{scenario: uiwpBench(3, pick(l, 80, 12), sink, "uiwp-sensor --keep"+flags) + air})
	}
	seeds := 2
	if air != "" {
		seeds = 8 // only the noise makes the runs differ much
	}
	all, err := l.run(pick(l, seeds, 1), trials...)
	if err != nil {
		return nil, err
	}
	var rows []row
	for i, r := range all {
		n := float64(len(r))
		completed := share(n*r.metric("completed").value, n*r.metric("uploads").value).times(100)
		rows = append(rows, q.compare(fmt.Sprintf("%d ticks", ticks[i]), paperAt[ticks[i]], completed))
	}
	return rows, nil
}

func uiwpCompletion(l *runner) (result, error) {
	figure9 := map[int]float64{3: 1, 4: 37.5, 6: 50.5, 8: 74, 10: 81.5, 12: 97.5, 14: 99, 16: 100}
	figure11 := map[int]float64{16: 34, 20: 36, 24: 53, 28: 53, 32: 55.5}
	quiet, errQuiet := completion(l, quantity{measurement, "Uploads completed", "%", 0}, figure9, []int{3, 4}, true, "")
	noisy, errNoisy := completion(l, quantity{selfCheck, "The same with fitted noise", "%", 0}, figure9, []int{16}, true, uiwpNoise())
	shared, errShared := completion(l, quantity{measurement, "Uploads completed on one channel", "%", 0}, figure11, []int{16}, false, "")
	if err := errors.Join(errQuiet, errNoisy, errShared); err != nil {
		return result{}, err
	}
	knownMisses(quiet, map[string]float64{"4 ticks": 167, "6 ticks": 98, "8 ticks": 35},
		"Nothing delays a frame on our quiet bench. With noise that causes backoffs, the share rises gradually, as measured.")
	knownMisses(noisy, map[string]float64{"3 ticks": -10, "4 ticks": -6, "8 ticks": -20, "10 ticks": -7}, uiwpUnknownCause)
	knownMisses(shared, map[string]float64{"16 ticks": 191, "20 ticks": 175, "24 ticks": 87, "28 ticks": 87, "32 ticks": 78}, uiwpUnknownCause)
	return result{
		Method: "The paper's Figures 9 and 11. Three sensors each offer 72 frames of 96 bytes, at a check rate of 16 with no retries. " +
			"On a quiet bench the only input is the packet time, and each value comes from 160 s. A timer of 3 ticks lasts 15.6 to 23.4 ms, " +
			"so it often expires between two frames. Every longer timer lets every upload complete. So do almost all on one channel, where the other two " +
			"sensors have at most one Ack each left to send.\n\nThe authors attribute their gradual rise to backoffs. The noisy bench tests that " +
			"explanation, with 640 s for each value: it has short bursts on all channels, whose rate is calculated from the share measured at " +
			"4 ticks. The paper reports no such noise, and it was added to explain this curve, so these rows are self-checks.",
		Rows: slices.Concat(quiet, noisy, shared),
	}, nil
}

func uiwpDensity(l *runner) (result, error) {
	counts := []float64{1, 2, 3, 4, 5, 6, 7, 8, 9}
	paper := []float64{129, 216, 250, 265, 248, 241, 239, 272, 289}
	seeds, seconds := 10, 15
	if l.quick {
		counts, paper = []float64{1, 3, 9}, []float64{129, 250, 289}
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
	latency := quantity{measurement, "Latency against density", " ms", 0}
	for i, runs := range all {
		r.Rows = append(r.Rows, latency.compare(fmt.Sprintf("%g in range", counts[i]), paper[i], runs.metric("app_latency_ms")))
	}
	return r, nil
}
