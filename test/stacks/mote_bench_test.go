package stacks

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/internal/testenv"
)

// Cooja's CPU times for 25 motes, without its start-up, were measured on a host on which a round trip between two
// processes over a socket cost referenceRoundTrip. The benchmarks scale them by that cost on this host.
const (
	referenceRoundTrip = 34 * time.Microsecond
	coojaCSMA          = 7800 * time.Millisecond  // rpl-udp, 600 s
	coojaTSCH          = 11500 * time.Millisecond // 6tisch/simple-node, 120 s
)

func cpuOf(p *os.ProcessState) time.Duration { return p.UserTime() + p.SystemTime() }

// socketRoundTrip returns the CPU time that both processes spend on one exchange with cat.
func socketRoundTrip(b *testing.B) time.Duration {
	const trips = 10_000
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		b.Fatal(err)
	}
	far := os.NewFile(uintptr(pair[1]), "cat")
	defer far.Close()
	cat := exec.Command(testenv.Program(b, "cat"))
	cat.Stdin, cat.Stdout = far, far
	if err := cat.Start(); err != nil {
		b.Fatal(err)
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var before, after unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &before)
	message := make([]byte, 256)
	for done := 0; done < trips; done++ {
		if _, err := unix.Write(pair[0], message); err != nil {
			b.Fatal(err)
		}
		for size := 0; size <= 0; { // a signal may interrupt the read
			size, _ = unix.Read(pair[0], message)
		}
	}
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &after)
	_ = unix.Close(pair[0])
	if err := cat.Wait(); err != nil {
		b.Fatal(err)
	}
	return (time.Duration(after.Nano()-before.Nano()) + cpuOf(cat.ProcessState)) / trips
}

// treeKiB returns the memory of a process and its descendants, with their page tables. Shared pages count once.
func treeKiB(pid string) (total int) {
	for file, field := range map[string]string{"smaps_rollup": "\nPss:", "status": "\nVmPTE:"} {
		text, _ := os.ReadFile(filepath.Join("/proc", pid, file)) // the process may have ended
		_, value, _ := strings.Cut(string(text), field)
		var size int
		_, _ = fmt.Sscan(value, &size)
		total += size
	}
	lists, _ := filepath.Glob(filepath.Join("/proc", pid, "task/*/children"))
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for child := range strings.FieldsSeq(string(children)) {
			total += treeKiB(child)
		}
	}
	return total
}

// gridCost is what a whole emud command took, with all its processes.
type gridCost struct {
	record.Summary
	cpu, wall time.Duration
	peakKiB   int
}

func measureGrid(b *testing.B, set ...string) (c gridCost) {
	dir := filepath.Join(b.TempDir(), "out")
	defer os.RemoveAll(dir)
	args := []string{"run", "testdata/contiki-grid.yaml", "--out", dir}
	for _, s := range set {
		args = append(args, "--set", s)
	}
	var printed strings.Builder
	emud := exec.CommandContext(b.Context(), testenv.Emud(b), args...)
	emud.Stdout, emud.Stderr = &printed, &printed
	began := time.Now()
	if err := emud.Start(); err != nil {
		b.Fatal(err)
	}
	ended := make(chan error)
	go func() { ended <- emud.Wait() }()
	for c.wall == 0 {
		select {
		case <-time.After(time.Second):
			c.peakKiB = max(c.peakKiB, treeKiB(fmt.Sprint(emud.Process.Pid)))
		case err := <-ended:
			if err != nil {
				b.Fatalf("%v\n%s", err, printed.String())
			}
			c.wall, c.cpu = time.Since(began), cpuOf(emud.ProcessState)
		}
	}
	text, err := os.ReadFile(filepath.Join(dir, record.SummaryFile))
	if err == nil {
		err = json.Unmarshal(text, &c.Summary)
	}
	if err != nil {
		b.Fatal(err)
	}
	return c
}

// againstCooja measures a grid. The metric must reach a minimum, or the network has not done the work that Cooja's did.
func againstCooja(b *testing.B, cooja time.Duration, metric string, minimum float64, set ...string) {
	testenv.ReportMedians(b, func() map[string]float64 {
		trip, c := socketRoundTrip(b), measureGrid(b, set...)
		if c.Metrics[metric] < minimum {
			b.Fatalf("%s is only %v", metric, c.Metrics[metric])
		}
		scaled := cooja.Seconds() * float64(trip) / float64(referenceRoundTrip)
		return map[string]float64{"cpu-s": c.cpu.Seconds(), "round-trip-us": trip.Seconds() * 1e6, "of-cooja": c.cpu.Seconds() / scaled, metric: c.Metrics[metric]}
	})
}

func BenchmarkContikiCSMA(b *testing.B) {
	againstCooja(b, coojaCSMA, "responses", 1200, contiki(b, "root", udpServer), contiki(b, "other", udpClient))
}

func BenchmarkContikiTSCH(b *testing.B) {
	againstCooja(b, coojaTSCH, "associated", 20, contiki(b, "root", simpleNode), contiki(b, "other", simpleNode), "duration=120s")
}

// BenchmarkContikiThousand covers the time in which the network forms, which is its busiest.
func BenchmarkContikiThousand(b *testing.B) {
	const seconds = 60
	set := []string{contiki(b, "root", udpServer), contiki(b, "other", udpClient), "others=999", "stagger=1ms",
		"nodes.root.position=[1, 1]", fmt.Sprint("duration=", seconds)}
	testenv.ReportMedians(b, func() map[string]float64 {
		c := measureGrid(b, set...)
		if c.Metrics["responses"] == 0 {
			b.Fatal("no request was answered")
		}
		return map[string]float64{"x-real-time": seconds / c.wall.Seconds(), "cpu-s": c.cpu.Seconds(), "peak-MB": float64(c.peakKiB) * 1024 / 1e6}
	})
}
