package e2e

import (
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"
)

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// roundTrips runs the lab's scenario with some seeds, and returns for each the numbers that a pattern finds in its
// logs. Real-time runs mostly wait, so a dozen of them run side by side.
func (l *lab) roundTrips(clock string, seeds int, pattern string) (bySeed [][]float64) {
	const firstSeed = 101
	sideBySide := map[string]int{"real": 12, "virtual": 2}[clock]
	for len(bySeed) < seeds {
		var runs []*exec.Cmd
		for i := len(bySeed); i < min(seeds, len(bySeed)+sideBySide); i++ {
			runs = append(runs, l.start("run", "s.yaml", "--clock", clock, "--seed", strconv.Itoa(firstSeed+i), "--out", fmt.Sprint(clock, i)))
			if clock == "real" {
				time.Sleep(203 * time.Millisecond) // so that they do not all compute at once
			}
		}
		for _, run := range runs {
			if err := run.Wait(); err != nil {
				l.Fatalf("%v\n%s", err, run.Stdout)
			}
			var times []float64
			for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(l.logs(fmt.Sprint(clock, len(bySeed))), -1) {
				ms, _ := strconv.ParseFloat(match[1], 64)
				times = append(times, ms)
			}
			bySeed = append(bySeed, times)
		}
	}
	return bySeed
}

// meanDelivery returns the share of the requests that was answered, and its standard error between seeds.
func meanDelivery(bySeed [][]float64, sent int) (mean, standardError float64) {
	n := float64(len(bySeed))
	for _, times := range bySeed {
		mean += float64(len(times)) / float64(sent) / n
	}
	var squares float64
	for _, times := range bySeed {
		squares += math.Pow(float64(len(times))/float64(sent)-mean, 2)
	}
	return mean, math.Sqrt(squares / max(1, n-1) / n)
}

// BenchmarkClocksAgree runs each program on both clocks, over lossy links. It needs a quiet host. The time that babeld needs
// to find a route varies widely, so its figures are pooled over several seeds.
func BenchmarkClocksAgree(b *testing.B) {
	const common = "hang_limit: 1min\nenvironment: {pathloss: {model: log-distance, exponent: 4, reference_loss: 40}}\n"
	const lossy = "links: [{between: [a, b], delivery: 0.7}]\ndefaults: {radio: {mac: {retries: 1}}}\n"
	for _, c := range []struct {
		name, program, scenario, roundTrip string
		sent                               int
		seeds                              [2]int // in real and in virtual time
	}{
		{"ping", "ping", lossy + "nodes: {a: {run: ping -n -i 0.04 -c 1500 b; true}, b: {position: [20, 0, 0], radio: {attach: ip}}}", `time=([\d.]+)`, 1500, [2]int{1, 1}},
		{"coap", "coap-client-notls", lossy + `stop_when_met: true
nodes:
  a: {run: [bash, "${scenario.dir}/coap.sh"]}
  b: {position: [20, 0, 0], run: coap-server-notls}
expect: ['node("a").log contains "finished"']`, `rtt=([\d.]+)`, 300, [2]int{1, 1}},
		{"babeld", "babeld", `stop_when_met: true
links: [{between: [a-1, a-2], delivery: 0.9}]
defaults: {radio: {mac: {retries: 0}}}
nodes:
  a: {count: 4, layout: {line: 30}, forward: true, run: [babeld, -w, -h, 1, -I, pid, -S, state, lowpan0]}
events: [{at: 15s, node: a-1, do: exec, run: "ping -n -i 0.08 -c 600 a-4; echo finished"}]
expect: ['node("a-1").log contains "finished"']`, `time=([\d.]+)`, 600, [2]int{24, 72}},
	} {
		b.Run(c.name, func(b *testing.B) {
			l := virtualLab(b, common+c.scenario, c.program, "ping")
			l.write("coap.sh", coapClient)
			figures := map[string]float64{}
			for i, clock := range []string{"real", "virtual"} {
				bySeed := l.roundTrips(clock, c.seeds[i], c.roundTrip)
				all := slices.Concat(bySeed...)
				if len(all) == 0 {
					b.Fatalf("nothing was delivered:\n%s", l.logs(clock+"0"))
				}
				figures[clock+"-delivery"], figures[clock+"-standard-error"] = meanDelivery(bySeed, c.sent)
				figures[clock+"-ms"] = median(all)
			}
			difference := func(name string) float64 { return math.Abs(figures["virtual-"+name]/figures["real-"+name] - 1) }
			figures["%-worst-difference"] = 100 * max(difference("delivery"), difference("ms"))
			report(b, figures)
		})
	}
}

// coapClient takes each round trip from the times in libcoap's own log, which leave out the client's start. A request
// is not confirmable, and is given up after 0.2 s.
const coapClient = `sleep 1
for i in $(seq 300); do timeout 0.2 coap-client-notls -N -v 7 coap://b/.well-known/core 2>&1; done |
  awk 'function ms(t) { split(t, p, ":"); return ((p[1] * 60 + p[2]) * 60 + p[3]) * 1000 }
    / sent [0-9]+ bytes/ { sent = ms($3) } / received [0-9]+ bytes/ { printf "rtt=%.0f\n", ms($3) - sent }'
echo finished`
