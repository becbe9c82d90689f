package validation

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/chart"
	"github.com/emud-testbed/emud/internal/record"
)

func init() {
	experiments = append(experiments,
		experiment{"rap-transfer", "Transfer time and energy against equations 3 to 5", 1, rapTransfer},
		experiment{"rap-sleeps", "Age and awake time over the sleep grid", 2, rapSleeps},
		experiment{"rap-children", "Age against the number of children", 3, rapChildren},
		experiment{"rap-tree", "Ages across the deployed tree", 4, rapTree})
	differences["RAP"] = "Our attempts take time, and our radios also pay for ACKs and start-up. The constants of the energy equations " +
		"come from the data sheet. Our largest star has 253 children. The deployment's positions and period are assumed."
}

const rapWindow = 0.01 // s

// The constants of equations 4 and 5, to which the paper gives no values. They are calculated from the RFM69HCW's data
// sheet at 3 V and 13 dBm, and not taken from a run.
const (
	rapListenMW   = 3 * 16 // a_RX
	rapTransmitMW = 3 * 45
	rapAirTimeS   = 42 * 8 / 250e3 // a packet with its preamble, sync word, length and CRC
	rapAckWaitS   = 0.01
	rapAttemptMJ  = rapTransmitMW*rapAirTimeS + rapListenMW*rapAckWaitS // a_TX
)

// rapEquation2 returns the expected number of receive windows for each packet.
func rapEquation2(txSleep float64) float64 { return 1 / -math.Expm1(-rapWindow/txSleep) }

func rapEquation3(txSleep, rxSleep float64) float64 {
	return rapEquation2(txSleep) * (rxSleep + rapWindow)
}

func rapEquation4(txSleep, rxSleep float64) float64 {
	return rapAttemptMJ / txSleep * rapEquation3(txSleep, rxSleep)
}

func rapEquation5(txSleep float64) float64 { return rapListenMW * rapWindow * rapEquation2(txSleep) }

func rapTransfer(l *runner) (result, error) {
	sleeps := pick(l, [][2]float64{{0.1, 0.1}, {0.2, 0.2}, {0.2, 0.6}, {0.4, 0.4}, {0.6, 0.2}}, [][2]float64{{0.2, 0.2}})
	seeds, transfers := pick(l, 5, 1), 1000.0
	var trials []trial
	for _, s := range sleeps {
		trials = append(trials, trial{"example:rap-pair", []string{"record=summary", fmt.Sprint("tx_sleep=", s[0]), fmt.Sprint("rx_sleep=", s[1]),
			fmt.Sprintf("duration=%.0f", transfers*rapEquation3(s[0], s[1]))}})
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return result{}, err
	}
	transfer := quantity{publishedModel, "Transfer time, equation 3", " s", 2}
	sender := quantity{publishedModel, "Sender's energy per packet, equation 4", " mJ", 1}
	receiver := quantity{publishedModel, "Receiver's energy per packet, equation 5", " mJ", 1}
	var times, senders, receivers []row
	var factors []string
	for i, s := range sleeps {
		at := fmt.Sprintf("sleeps of %g and %g s", s[0], s[1])
		energy := func(node string) estimate {
			return mean(all[i].each(func(run *record.Summary) float64 { return run.Nodes[node].EnergyMJ / run.Metrics["transfers"] }))
		}
		times = append(times, transfer.compare(at, rapEquation3(s[0], s[1]), all[i].metric("mean_transfer_s")))
		senders = append(senders, sender.compare(at, rapEquation4(s[0], s[1]), energy("sender")))
		receivers = append(receivers, receiver.compare(at, rapEquation5(s[0]), energy("receiver")))
		attempts := mean(all[i].each(func(run *record.Summary) float64 { return float64(run.Nodes["sender"].Sent) / run.Metrics["transfers"] }))
		factors = append(factors, fmt.Sprintf("%s, %.1f attempts (equation: %.1f) of %.3f mJ", at, attempts.value,
			rapEquation3(s[0], s[1])/s[0], energy("sender").value/attempts.value))
	}
	method := fmt.Sprintf("`example:rap-pair` with a window of 10 ms and no chaining: %d runs of about %.0f transfers for each pair of sleep times. "+
		"Nothing is calibrated. The energy is all that a radio used, divided by the packets. The equations take a_TX = %.3f mJ and a_RX = %d mW from "+
		"the same data sheet as the emulated radio, so these rows test how often and how long the radios are on, and not their currents. "+
		"The two factors of the sender's energy are: %s.", seeds, transfers, rapAttemptMJ, rapListenMW, strings.Join(factors, "; "))
	return result{Method: method, Rows: slices.Concat(times, senders, receivers)}, nil
}

// rapScenario returns a scenario whose sources create a packet whenever their queue is empty, as in the paper's
// simulations.
func rapScenario(seconds, txSleep, rxSleep float64, sources int, relay bool) string {
	tx, rx, first := fmt.Sprint("--tx-sleep, ", txSleep), fmt.Sprint("--health, 0, --rx-sleep, ", rxSleep), "--parent, 254"
	text := fmt.Sprintf("duration: %gs\nrecord: summary\ndefaults: {radio: {chip: rfm69hcw, attach: sdk}}\nnodes:\n", seconds)
	if relay {
		first = "--parent, 200, --send-mhz, 433"
	}
	text += fmt.Sprintf("  source: {count: %d, layout: {circle: {radius: 20}}, run: [emud, node, rap-sensor, --period, 0, --chain=false, %s, %s]}\n", sources, tx, first)
	if relay {
		text += fmt.Sprintf("  relay: {position: [9, 0, 0], run: [emud, node, rap-relay, --id, 200, --listen-mhz, 433, %s, %s]}\n", tx, rx)
	}
	return text + fmt.Sprintf("  sink: {run: [emud, node, rap-gateway, --id, 254, %s]}\n", rx)
}

func rapSleeps(l *runner) (result, error) {
	sleeps, seeds := []float64{0.1, pick(l, 0.4, 0.2)}, pick(l, 5, 1)
	const packets = 500
	var trials []trial
	for _, tx := range sleeps {
		for _, rx := range sleeps {
			trials = append(trials, trial{scenario: rapScenario(math.Round(packets*rapEquation3(tx, rx)), tx, rx, 1, true)})
		}
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return result{}, err
	}
	n := len(sleeps)
	ages, awake := make([]estimate, n*n), make([]estimate, n*n)
	for i, r := range all {
		ages[i] = r.metric("mean_age_s")
		awake[i] = mean(r.each(func(s *record.Summary) float64 {
			return 100 * (s.Nodes["source-1"].DutyCycle + s.Nodes["relay"].DutyCycle + s.Nodes["sink"].DutyCycle) / 3
		}))
	}
	age := quantity{trend, "Packet age as a sleep grows", " s", 1}
	timeAwake := quantity{trend, "Time awake as a sleep grows", "%", 1}
	swapped := quantity{trend, "Packet age with the two sleeps swapped", " s", 1}
	longRX, longTX := n-1, n*(n-1)
	r := result{Method: fmt.Sprintf("A source, a relay and a sink, with a window of 10 ms: %d runs of about %d packets for each pair of sleep times. "+
		"The paper gives its results only as surface plots, so we compare their shape.", seeds, packets), Rows: []row{
		age.rises("RX", ages[0], ages[longRX]),
		age.rises("TX", ages[0], ages[longTX]),
		timeAwake.falls("RX", awake[0], awake[longRX]),
		timeAwake.falls("TX", awake[0], awake[longTX]),
		swapped.same("", ages[longRX], ages[longTX]),
	}}
	return r, nil
}

func rapChildren(l *runner) (result, error) {
	children, seeds := pick(l, []float64{1, 4, 16, 32, 64, 128, 253}, []float64{1, 4}), pick(l, 3, 1)
	var trials []trial
	for _, n := range children {
		trials = append(trials, trial{scenario: rapScenario(max(500, pick(l, 32000.0, 12000)/n), 0.4, 0.4, int(n), false)})
	}
	// The control shows whether the sink's chaining explains the change in age.
	controlChildren := pick(l, 32, 4)
	unchained := strings.Replace(rapScenario(1000, 0.4, 0.4, controlChildren, false), "rap-gateway,", "rap-gateway, --chain=false,", 1)
	all, err := l.run(seeds, append(trials, trial{scenario: unchained})...)
	if err != nil {
		return result{}, err
	}
	r := result{Method: fmt.Sprintf("Sources around one sink, with both sleep times set to 0.4 s: %d runs of 500 s or more. The highest node "+
		"number is 254, so our largest star has 253 children. Packets that are still in transit at the end are not counted, which lowers the largest ages. "+
		"The sink listens on after each packet, as chaining requires. If it does not, the age with %d children is %.1f s.",
		seeds, controlChildren, all[len(trials)].metric("mean_age_s").value)}
	few := quantity{trend, "Packet age against that with one child", " s", 1}
	many := quantity{trend, "Packet age from 1 to 253 children", " s", 1}
	var ages []estimate
	for i, n := range children {
		ages = append(ages, all[i].metric("mean_age_s"))
		switch {
		case n > 1 && n <= 32:
			r.Rows = append(r.Rows, few.same(fmt.Sprintf("%g children", n), ages[0], ages[i]))
		case n > 128:
			r.Rows = append(r.Rows, many.rises("", ages[0], ages[i]))
		}
	}
	knownMisses(r.Rows, map[string]float64{"16 children": -14.1, "32 children": -20.8},
		"With chaining the sink listens on after each packet, and so catches other children. Without it the age rises instead.")
	r.Figure.Panels = []chart.Panel{chart.Plot{X: chart.Axis{Label: "Children", Log: true}, Y: chart.Axis{Label: "Packet age (s)", Zero: true},
		Layers: []chart.Layer{curve("", chart.Blue, children, ages)}}}
	return r, nil
}

func rapTree(l *runner) (result, error) {
	seeds := pick(l, 10, 2)
	all, err := l.run(seeds, trial{"example:rap-tanks", []string{"record=summary", "duration=14400"}})
	if err != nil {
		return result{}, err
	}
	r := result{Method: fmt.Sprintf("`example:rap-tanks`, with the deployment's sleeps of 0.2 and 0.6 s: %d runs of four hours. The paper gives "+
		"neither the positions of its sensors nor their period, for which we use one minute.", seeds)}
	ids, whole := []string{"35", "36", "69", "70", "71"}, all[0].metric("mean_age_s")
	age := quantity{trend, "Age in the deployed tree, against the mean", " s", 1}
	for _, id := range ids {
		r.Rows = append(r.Rows, age.same("sensor "+id, whole, all[0].metric("age_s."+id)))
	}
	return r, nil
}
