package sdk_test

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/emud-testbed/emud/internal/testenv"
)

// BenchmarkWakeUp runs processes that each wake eight times a second, and compares the cost of a wake-up with a plain
// socket round trip. That cost does not include the start and the end of the run.
func BenchmarkWakeUp(b *testing.B) {
	const wakeUps, processes = 40_000, 50
	testenv.ReportMedians(b, func() map[string]float64 {
		roundTripS := roundTrip(b, wakeUps)
		s := mustPass(b, fmt.Sprintf(virtual+"duration: %ds", wakeUps/8/processes),
			fmt.Sprintf("n: {count: %d, layout: {grid: {spacing: 30}}, run: [emud, program, duty]}", processes))
		wakeUpS := s.Metrics["wall_s"] / s.Metrics["wakes"] / processes
		return map[string]float64{"µs/wake-up": 1e6 * wakeUpS, "round-trips/wake-up": wakeUpS / roundTripS}
	})
}

// roundTrip returns the seconds that it takes to pass a short message to another process and back.
func roundTrip(b *testing.B, times int) float64 {
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		b.Fatal(err)
	}
	theirs := os.NewFile(uintptr(fds[1]), "echo")
	child := exec.Command(os.Args[0], "echo")
	child.Stdin = theirs
	if err := child.Start(); err != nil {
		b.Fatal(err)
	}
	defer func() { syscall.Close(fds[0]); _ = child.Wait() }()
	theirs.Close()
	var began time.Time
	for i := range times + 1 {
		if i == 1 { // the child is up
			began = time.Now()
		}
		if !exchange(fds[0], syscall.Write, syscall.Read) {
			b.Fatal("the other process has exited")
		}
	}
	return time.Since(began).Seconds() / float64(times)
}

func echo() {
	for alive := true; alive; {
		alive = exchange(0, syscall.Read, syscall.Write)
	}
}

var echoBuffer [48]byte

func exchange(fd int, first, second func(int, []byte) (int, error)) bool {
	n, _ := first(fd, echoBuffer[:])
	if n > 0 {
		n, _ = second(fd, echoBuffer[:])
	}
	return n > 0
}
