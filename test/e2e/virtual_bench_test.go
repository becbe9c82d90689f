package e2e

import (
	"fmt"
	"os/exec"
	"testing"
	"time"

	"github.com/emud-testbed/emud/internal/testenv"
)

func (l *lab) measureRun(args ...string) cost {
	return l.measure(append([]string{"run", "s.yaml", "--out", "out", "--force"}, args...)...)
}

func BenchmarkVirtualPingHour(b *testing.B) {
	l := virtualLab(b, "duration: 1h\nnodes: {a: {run: ping b, metrics: {replies: bytes from}}, b: {position: [5, 0, 0], radio: {attach: ip}}}\n"+
		"expect: [metrics.replies >= 3599]", "ping")
	testenv.ReportMedians(b, func() map[string]float64 { return map[string]float64{"x-real-time": 3600 / l.measureRun().wallS} })
}

func BenchmarkVirtualRIOT(b *testing.B) {
	l := virtualLab(b, `
duration: 10min
vars: {riot: `+testenv.Built(b, "EMUD_RIOT")+`}
environment: {pathloss: {model: log-distance, exponent: 4, reference_loss: 46.7}}
defaults:
  radio: {attach: zep, power: 0, cca_threshold: -97}
  run: ["${riot}", -z, "${attach}", "--eui64=${node.eui64}"]
nodes:
  root:
    position: [-10, 0, 0]
    input: [{send: "ifconfig 6 add 2001:db8::1", after: running}, {send: "rpl root 0 2001:db8::1", after: success}]
  n:
    count: 24
    layout: {grid: {spacing: 12}}
    start: {at: 0s, stagger: 410ms}
    input: [{send: "ping -c 50 -i 10000 2001:db8::1", after: running, delay: 60s}]
    metrics: {replies: bytes from}
`)
	testenv.ReportMedians(b, func() map[string]float64 {
		c := l.measureRun()
		const pings = 24 * 50
		replies := l.summary("out").Metrics["replies"]
		if replies < 0.9*pings { // a network that does not work is cheap to run
			b.Fatalf("only %v of %d pings were answered; build RIOT with the larger tables that docs/attach/zep.md names", replies, pings)
		}
		return map[string]float64{"x-real-time": 600 / c.wallS, "replies": replies}
	})
}

// Each node pings the next one. CPU time includes the programs, the keeper and the start.
func BenchmarkVirtualManyNodes(b *testing.B) {
	const seconds = 300
	labs := map[int]*lab{}
	for _, count := range []int{25, 250} {
		scenario := fmt.Sprintf("duration: %ds\nenvironment: {pathloss: {model: log-distance, exponent: 3, reference_loss: 46.7}}\nnodes:\n", seconds)
		for i := range count {
			neighbour := i + 1
			if i%5 == 4 {
				neighbour = i - 1
			}
			scenario += fmt.Sprintf("  n%d: {position: [%d, %d, 0], run: 'sleep 0.%03d; exec ping -n n%d', metrics: {replies: bytes from}}\n",
				i, 30*(i%5), 30*(i/5), i*377%1000, neighbour)
		}
		labs[count] = virtualLab(b, scenario, "ping")
	}
	testenv.ReportMedians(b, func() map[string]float64 {
		few, many := labs[25].measureRun(), labs[250].measureRun()
		return map[string]float64{"x-real-time": seconds / many.wallS, "MB": many.peakMB, "cpu-250/25": many.cpuS / few.cpuS,
			"answered": labs[250].summary("out").Metrics["replies"] / (250 * seconds)}
	})
}

func BenchmarkVirtualWakeUp(b *testing.B) {
	const wakeUps = "100000"
	l := virtualLab(b, "record: summary\nvars: {wait: sleep}\nnodes: {a: {run: [./wake, '${wait}', "+wakeUps+"], radio: {attach: none}}}")
	l.build("gcc", "-O", "-o", l.dir+"/wake", "testdata/wake.c")
	testenv.ReportMedians(b, func() map[string]float64 {
		began := time.Now()
		if err := exec.Command(l.dir+"/wake", "bare", wakeUps).Run(); err != nil {
			b.Fatal(err)
		}
		bare := time.Since(began).Seconds()
		figures := map[string]float64{"µs/bare-stop": bare * 10}
		for _, wait := range []string{"sleep", "poll"} {
			l.measureRun("--set", "wait="+wait)
			figures[wait+"/bare"] = l.summary("out").Timing.WallS / bare
		}
		return figures
	})
}

func BenchmarkVirtualSweep(b *testing.B) {
	l := virtualLab(b, "duration: 1h\nvars: {x: 5}\nnodes: {a: {run: ping b}, b: {position: ['${x}', 0, 0], radio: {attach: ip}}}", "ping")
	round := 0
	sweep := func(jobs string) float64 {
		round++
		return l.measure("sweep", "s.yaml", "--vary", "x=5,10", "--seeds", "3", "--jobs", jobs, "--out", fmt.Sprint("sweep", round)).wallS
	}
	testenv.ReportMedians(b, func() map[string]float64 { return map[string]float64{"speed-up": sweep("1") / sweep("2")} })
}
