package e2e

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/internal/testenv"
)

// cost holds the time and memory that a command used.
type cost struct{ wallS, cpuS, peakMB float64 }

func (l *lab) measure(args ...string) cost {
	l.Helper()
	cmd, began := l.start(args...), time.Now()
	// Poll the peak memory, because the value that wait reports is never below that of this test process.
	peak := make(chan float64)
	go func() {
		var most float64
		for now := memoryMB(cmd.Process.Pid, "VmHWM"); now > 0; now = memoryMB(cmd.Process.Pid, "VmHWM") {
			most = now
			time.Sleep(20 * time.Millisecond)
		}
		peak <- most
	}()
	err := cmd.Wait()
	c := cost{time.Since(began).Seconds(), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), <-peak}
	if err != nil {
		l.Fatalf("emud %s: %v\n%s", strings.Join(args, " "), err, cmd.Stdout)
	}
	return c
}

// number returns the number that follows a label in a text.
func number(tb testing.TB, text, label string) float64 {
	tb.Helper()
	found := regexp.MustCompile(regexp.QuoteMeta(label) + `\s*([\d.e+]+)`).FindStringSubmatch(text)
	if found == nil {
		tb.Fatalf("no %q in:\n%s", label, text)
	}
	value, _ := strconv.ParseFloat(found[1], 64)
	return value
}

// memoryMB returns a field of /proc/PID/status, such as VmRSS, or 0 if the process has ended.
func memoryMB(pid int, line string) float64 {
	var kB float64
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), line+":")
	_, _ = fmt.Sscan(rest, &kB)
	return kB / 1024
}

func report(b *testing.B, figures map[string]float64) {
	b.ReportMetric(0, "ns/op")
	for unit, value := range figures {
		b.ReportMetric(value, unit)
	}
}

func receptionsPerFrame(s record.Summary) float64 {
	var sent, received uint64
	for _, n := range s.Nodes {
		sent, received = sent+n.Sent, received+n.Received
	}
	return float64(received) / float64(sent)
}

// buildNS3Grid compiles the ns-3 version of example:grid, and returns the program's path.
func buildNS3Grid(b *testing.B) string {
	binary := filepath.Join(b.TempDir(), "ns3_grid")
	build := exec.Command(testenv.Program(b, "g++"), "-O2", "-std=c++17", "testdata/ns3_grid.cc", "-o", binary,
		"-lns3-lr-wpan", "-lns3-spectrum", "-lns3-propagation", "-lns3-mobility", "-lns3-network", "-lns3-core")
	if out, err := build.CombinedOutput(); err != nil {
		testenv.Missing(b, fmt.Sprintf("Debian's libns3-dev (%.200s)", out))
	}
	return binary
}

const gridSeconds = 60

// gridCost runs example:grid. It measures the complete emud process, from reading the scenario to writing the summary.
func (l *lab) gridCost(sets ...string) cost {
	args := []string{"run", "example:grid", "--out", "out", "--force", "--set", fmt.Sprint("duration=", gridSeconds)}
	for _, set := range sets {
		args = append(args, "--set", set)
	}
	return l.measure(args...)
}

func BenchmarkGrid(b *testing.B) {
	b.Run("ns-3", benchmarkAgainstNS3)
	for _, c := range []struct {
		name string
		sets []string
	}{
		{"10000", []string{"nodes=10000"}},
		{"moving", []string{"environment.shadowing={sigma: 4, decorrelation: 20}", "environment.fading={model: rician, k: 10}", "nodes.mote.radio.antenna=dipole",
			"nodes.mote.mobility={random_waypoint: {area: [[-465, -465, 0], [465, 465, 0]]}, speed: 2}"}},
		{"bystander", []string{"nodes.bystander={position: [1000000, 0, 0], radio: {chip: sx1276, sf: 12}}"}},
	} {
		b.Run(c.name, func(b *testing.B) {
			l := newLab(b, "")
			testenv.ReportMedians(b, func() map[string]float64 {
				still, ours := l.gridCost(), l.gridCost(c.sets...)
				return map[string]float64{"ms-CPU/s": 1e3 * ours.cpuS / gridSeconds, "times-the-grid": ours.cpuS / still.cpuS,
					"MB": ours.peakMB, "x-real-time": gridSeconds / ours.wallS}
			})
		})
	}
}

func benchmarkAgainstNS3(b *testing.B) {
	const ns3Seconds = 10 // its start-up is not counted, so a shorter run gives the same cost per second
	l, binary := newLab(b, ""), buildNS3Grid(b)
	testenv.ReportMedians(b, func() map[string]float64 {
		out, err := exec.Command(binary, "1000", strconv.Itoa(ns3Seconds)).Output()
		if err != nil {
			b.Fatal(err)
		}
		oursS, theirsS := l.gridCost().cpuS/gridSeconds, number(b, string(out), "CPU seconds:")/ns3Seconds
		ourReceptions := receptionsPerFrame(l.summary("out"))
		theirReceptions := number(b, string(out), "received:") / number(b, string(out), "sent:")
		if math.Abs(ourReceptions/theirReceptions-1) > 0.05 {
			b.Fatalf("a frame has %.2f receptions in emud and %.2f in ns-3, so the times are not comparable", ourReceptions, theirReceptions)
		}
		return map[string]float64{"ms-CPU/s": 1e3 * oursS, "ns-3-ms-CPU/s": 1e3 * theirsS, "times-less-CPU": theirsS / oursS,
			"receptions/frame": ourReceptions, "ns-3-receptions/frame": theirReceptions}
	})
}

// pingers returns a scenario of nodes 30 m apart, each of which pings the next once a second.
func pingers(n int, head string) string {
	text := head + "\nenvironment: {pathloss: {model: log-distance, exponent: 3, reference_loss: 46.6777}}\nnodes:\n"
	for i := range n {
		text += fmt.Sprintf("  n%d: {position: [%d, %d, 1], exit: any, run: [ping, -n, n%d]}\n", i, 30*(i%20), 30*(i/20), i^1)
	}
	return text
}

// unshareS returns the time that it takes to create a number of network namespaces, one after another.
func unshareS(b *testing.B, count int) float64 {
	unshare, began := testenv.Program(b, "unshare"), time.Now()
	for range count {
		if err := exec.Command(unshare, "-n", "true").Run(); err != nil {
			testenv.Missing(b, "root, for unshare -n")
		}
	}
	return time.Since(began).Seconds()
}

func BenchmarkPings(b *testing.B) {
	const nodes, seconds = 250, 12
	const cleanUpTime = 2 * time.Second // in which the kernel removes the namespaces of the previous step
	testenv.Program(b, "ping")
	testenv.ReportMedians(b, func() map[string]float64 {
		l := newLab(b, pingers(nodes, fmt.Sprint("duration: ", seconds)))
		time.Sleep(cleanUpTime)
		bareStartS := unshareS(b, nodes)
		time.Sleep(cleanUpTime)
		cmd := l.start("run", "s.yaml", "--out", "out")
		l.await("the first frame", func() bool { return strings.Count(l.read("out/receptions.csv"), "\n") > 1 })
		ctx, cancel := context.WithTimeout(b.Context(), (seconds-2)*time.Second)
		defer cancel()
		bareUS := clock.BareTimer(ctx, time.Millisecond).Quantile(0.99).Seconds() * 1e6
		peakMB := memoryMB(cmd.Process.Pid, "VmHWM")
		if err := cmd.Wait(); err != nil {
			b.Fatal(err, cmd.Stdout)
		}
		timing := l.summary("out").Timing
		return map[string]float64{"p99-µs": timing.LatenessP99US, "times-timerfd": timing.LatenessP99US / bareUS, "MB": peakMB,
			"start-s": timing.StartupS, "times-unshare": timing.StartupS / bareStartS}
	})
}

// BenchmarkRecording compares a full record with a summary for lateness in real time. It also measures memory in
// virtual time.
func BenchmarkRecording(b *testing.B) {
	b.Run("lateness", func(b *testing.B) {
		l := newLab(b, "")
		p99US := func(record string) float64 {
			l.gridCost("clock=real", "duration=6", "record="+record)
			s := l.summary("out")
			if slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, "missing from the record") }) {
				b.Fatalf("the record is incomplete: %q", s.Warnings)
			}
			return s.Timing.LatenessP99US
		}
		testenv.ReportMedians(b, func() map[string]float64 {
			summary, full := p99US("summary"), p99US("full")
			return map[string]float64{"summary-p99-µs": summary, "full-p99-µs": full, "times-summary": full / summary}
		})
	})
	b.Run("memory", func(b *testing.B) {
		l := newLab(b, "")
		testenv.ReportMedians(b, func() map[string]float64 {
			short, long := l.gridCost("record=full", "duration=15"), l.gridCost("record=full", "duration=150")
			return map[string]float64{"MB": long.peakMB, "times-the-short-run": long.peakMB / short.peakMB}
		})
	})
}

func BenchmarkSweepWorkers(b *testing.B) {
	testenv.ReportMedians(b, func() map[string]float64 {
		l := newLab(b, "")
		wallS := func(jobs string) float64 {
			return l.measure("sweep", "example:grid", "--vary", "nodes=300..340:10", "--seeds", "4", "--jobs", jobs, "--out", jobs).wallS
		}
		one, two := wallS("1"), wallS("2")
		return map[string]float64{"two-workers-s": two, "times-as-fast": one / two}
	})
}
