package sdk_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/emud"
	"github.com/emud-testbed/emud/internal/testenv"
)

const (
	virtual  = "clock: virtual; isolation: none; "
	realTime = "clock: real; isolation: none; "
)

func TestGoAndCExchangeFrames(t *testing.T) {
	t.Parallel()
	peer := filepath.Join(t.TempDir(), "peer")
	build := exec.Command(testenv.Program(t, "gcc"), "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Ic", "-o", peer, "testdata/peer.c")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for name, head := range map[string]string{"virtual": virtual, "real": realTime, "namespaces": "clock: virtual; "} {
		t.Run(name, func(t *testing.T) {
			if name == "namespaces" {
				testenv.Namespaces(t)
			}
			const untilDone = "duration: 2m; stop_when_met: true; expect: ['(metrics.c_acked ?? 0) >= 10 && (metrics.go_answers ?? 0) >= 10']"
			s := mustPass(t, head+untilDone, "go: {run: [emud, program, caller]}", fmt.Sprintf("c: {position: [5, 0, 0], run: [%q]}", peer))
			for _, metric := range []string{"go_acked", "go_answers", "c_acked"} {
				expect(t, metric, s.Metrics[metric], 10)
			}
		})
	}
	s := mustPass(t, virtual+"duration: 1s", fmt.Sprintf(`c: {run: [%q, "27"]}`, peer))
	if log, _ := os.ReadFile(filepath.Join(s.Dir, "nodes", "c.log")); !strings.Contains(string(log), "channel 27 is outside") {
		t.Errorf("a refused command left %q", log)
	}
}

func TestFiftyProcessesRepeat(t *testing.T) {
	digest := func(seed, procs int) string {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
		s := mustPass(t, fmt.Sprintf(virtual+"duration: 2s; seed: %d; environment: {fading: {model: rayleigh}}", seed),
			fmt.Sprintf(`n: {count: 50, layout: {grid: {spacing: 150}}, drift: 20, env: {GOMAXPROCS: "%d"}, run: [emud, program, gossip]}`, procs))
		if len(s.Links) < 100 {
			t.Fatalf("only %d links carried a frame", len(s.Links))
		}
		return s.AirDigest
	}
	first := digest(1, 2)
	load, stop := context.WithCancel(t.Context())
	defer stop()
	for i := 1; i < 10; i++ {
		if i == 7 {
			for range 2 {
				busy := exec.CommandContext(load, "/bin/sh", "-c", "while :; do :; done")
				if err := busy.Start(); err != nil {
					t.Fatal(err)
				}
				defer func() { stop(); _ = busy.Wait() }()
			}
		}
		expect(t, fmt.Sprint("the digest of run ", i), digest(1, 1+i%3), first)
	}
	stop()
	if digest(2, 2) == first {
		t.Error("another seed gave the same digest")
	}
}

// The frames are scheduled in advance, so the host's delays cannot move them, and the results must be equal.
func TestDeliveryAgreesOnBothClocks(t *testing.T) {
	t.Parallel()
	aloha := func(head string, start time.Duration) *emud.Summary {
		return mustPass(t, head+"environment: {fading: {model: rayleigh}}", "sink: {radio: {attach: none}}",
			fmt.Sprintf("n: {count: 5, layout: {circle: {radius: 700}}, env: {START: %v}, run: [emud, program, aloha]}", start))
	}
	totals := func(s *emud.Summary) (sent, delivered uint64) {
		for _, l := range s.Links {
			sent += l.Sent
			delivered += l.Delivered
		}
		return sent, delivered
	}
	for start := time.Second; start < 2*time.Minute; start *= 4 {
		inRealTime := aloha(realTime, start)
		if inRealTime.Metrics["too_late"] > 0 {
			continue
		}
		sent, delivered := totals(aloha(virtual, start))
		if sent != 5*150 || delivered < sent/5 || delivered > sent*4/5 {
			t.Errorf("%d of %d frames arrived in virtual time; want 20%% to 80%% of 750", delivered, sent)
		}
		realSent, realDelivered := totals(inRealTime)
		expect(t, "frames sent in real time", realSent, sent)
		expect(t, "frames delivered in real time", realDelivered, delivered)
		return
	}
	t.Error("the programs never scheduled their frames in time")
}

func TestSlotsStayOnTimeWhileTheProgramIsBusy(t *testing.T) {
	t.Parallel()
	s := mustPass(t, realTime+"seed: 1", "a: {run: [emud, program, slots]}", "b: {position: [5, 0, 0], radio: {attach: none}}")
	expect(t, "frames on time", s.Metrics["exact"], 40)
}

func TestFailingNodeIsNamed(t *testing.T) {
	t.Parallel()
	for run, want := range map[string]string{
		"[emud, program, hang]":        "has hung at 250ms",
		"[emud, program, poll]":        "has hung at 0s",
		"[emud, program, hang-at-end]": "has hung at the end",
		"[emud, program, crash]":       "SIGKILL",
		"[emud, program, flood]":       "sent over 100000 messages",
		`[sleep, "1000"]`:              "has not connected",
		`"exit 3"`:                     "status 3",
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			// On a busy host a healthy program can exceed a short limit too. The run is then repeated with a longer one.
			var s *emud.Summary
			for _, limit := range []string{"1s", "5s", "30s"} {
				s = runScenario(t.Context(), t, t.TempDir(), virtual+"duration: 1s; hang_limit: "+limit,
					"bad: {run: "+run+"}", "good: {run: [emud, program, ticker]}")
				unexpectedHang := slices.ContainsFunc(s.Failures, func(failure string) bool {
					expected := strings.Contains(failure, `"bad"`) && strings.Contains(failure, want)
					return !expected && (strings.Contains(failure, "has hung") || strings.Contains(failure, "has not connected"))
				})
				if !unexpectedHang {
					break
				}
			}
			if s.Passed || !strings.Contains(s.Failures[0], `"bad"`) || !strings.Contains(s.Failures[0], want) || strings.Contains(fmt.Sprint(s.Failures), `"good"`) {
				t.Errorf("the failures are %q", s.Failures)
			}
			if ticks, reported := s.Metrics["ticks"]; !reported || ticks != math.Floor(s.DurationS*10) {
				t.Errorf("the other node reported %v in %g s", s.Metrics, s.DurationS)
			}
		})
	}
}

func TestRealTimeFloodIsThrottled(t *testing.T) {
	t.Parallel()
	s := mustPass(t, realTime+"seed: 1", "bad: {run: [emud, program, flood-until-witnessed]}", "good: {run: [emud, program, witness]}")
	if s.Nodes["bad"].Dropped["sdk-throttled"] == 0 || s.Metrics["ticks"] != 3 {
		t.Errorf("the flooder has %v, and the other node %v", s.Nodes["bad"].Dropped, s.Metrics)
	}
}

func TestInterruptWhileANodeHangs(t *testing.T) {
	t.Parallel()
	// After an interrupt, the healthy node has one second of real time to report. A busy host can take that from it.
	const tries = 3
	var s *emud.Summary
	for range tries {
		s = interruptHangingRun(t)
		if s.Interrupted && s.DurationS == 0.25 && s.Metrics["ticks"] == 2 {
			return
		}
	}
	t.Errorf("interrupted %v at %g s, with the metrics %v", s.Interrupted, s.DurationS, s.Metrics)
}

func interruptHangingRun(t *testing.T) *emud.Summary {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	dir := t.TempDir()
	go func() {
		for ctx.Err() == nil {
			if _, err := os.Stat(filepath.Join(dir, "run", "nodes", "bad", "hanging")); err == nil {
				interrupt()
			}
			time.Sleep(10 * ms)
		}
	}()
	return runScenario(ctx, t, dir, virtual+"duration: 1s; hang_limit: 1h", "bad: {run: [emud, program, hang]}", "good: {run: [emud, program, ticker]}")
}

func TestRestartsRepeat(t *testing.T) {
	t.Parallel()
	var digests [2]string
	for i := range digests {
		s := mustPass(t, virtual+"duration: 3s; events: [{at: 1s, node: n-1, do: kill}, {at: 2s, node: n-1, do: start}]",
			"n: {count: 4, layout: {grid: {spacing: 10}}, run: [emud, program, gossip]}")
		expect(t, "starts", s.Nodes["n-1"].Starts, 2)
		expect(t, "seconds off", math.Round(s.Nodes["n-1"].TimeS["off"]*100), 100)
		digests[i] = s.AirDigest
	}
	expect(t, "the second digest", digests[1], digests[0])
}
