// Package porttest puts attachments on a medium with no process and no namespace, for tests in engine time.
package porttest

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
)

// Air is a medium in free space, with its engine and loop.
type Air struct {
	*vradio.Medium
	Loop *clock.Loop
	// Frames holds every transmission so far. Outcomes counts the outcomes of those that are not ACKs.
	Frames   []vradio.Transmission
	Outcomes [vradio.NumOutcomes]int

	tb     testing.TB
	radios uint16
}

// NewAir returns an empty medium.
func NewAir(tb testing.TB, virtual bool) *Air {
	tb.Helper()
	engine := &vradio.Engine{}
	medium, err := vradio.NewMedium(engine, vradio.Config{Seed: 1})
	if err != nil {
		tb.Fatal(err)
	}
	loop, err := clock.New(engine, clock.ModeOf(virtual))
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(loop.Close)
	a := &Air{Medium: medium, Loop: loop, tb: tb}
	medium.Observe(observer{a})
	return a
}

// Pass advances engine time without running the loop.
func (a *Air) Pass(d time.Duration) { a.Engine().RunUntil(a.Engine().Now().Add(d)) }

// Add adds a cc2650 on channel 26 at 0 dBm, east metres east of the origin. It returns the port and the Host that
// records its reports.
func (a *Air) Add(name string, east float64) (*attach.Port, *Host) {
	a.tb.Helper()
	a.radios++
	chip, _ := vradio.ChipNamed("cc2650")
	s := chip.Settings(a.radios)
	s.Channel, s.PowerDBm = 26, 0
	radio, err := a.AddRadio(vradio.RadioConfig{Name: name, Chip: chip, Settings: s, Path: mobility.Fixed{Position: mobility.Vec{X: east}}})
	if err != nil {
		a.tb.Fatal(err)
	}
	host := &Host{Counts: map[string]int{}, loop: a.Loop}
	return &attach.Port{
		Host: host, Peer: attach.Peer{Name: name, Index: radio.Index(), PAN: s.PAN, Short: s.Short, Extended: s.Extended,
			CurrentExtended: func() uint64 { return radio.Settings().Extended }},
		Radio: radio, Settings: s, Loop: a.Loop, Dir: a.tb.TempDir(), Log: slog.New(slog.DiscardHandler), Exited: make(chan struct{}),
	}, host
}

type observer struct{ *Air }

func (o observer) Transmitted(t *vradio.Transmission, outcomes []vradio.Reception) {
	kept := *t
	kept.PSDU = append([]byte(nil), t.PSDU...)
	o.Frames = append(o.Frames, kept)
	for _, r := range outcomes {
		if !t.Ack {
			o.Outcomes[r.Outcome]++
		}
	}
}

func (o observer) Dropped(_ vradio.Time, _, _ *vradio.Radio, why vradio.Outcome) { o.Outcomes[why]++ }

func (observer) Changed(vradio.Time, *vradio.Radio, vradio.State) {}

// Host records what an attachment reports.
type Host struct {
	attach.Host
	Counts   map[string]int
	Warnings []string
	Console  []byte
	Err      error
	loop     *clock.Loop
}

// Count adds to Counts.
func (h *Host) Count(name string) { h.Counts[name]++ }

// Warn adds to Warnings.
func (h *Host) Warn(text string) { h.Warnings = append(h.Warnings, text) }

// Output adds to Console.
func (h *Host) Output(text []byte) { h.Console = append(h.Console, text...) }

// Fail adds to Err and stops the loop.
func (h *Host) Fail(err error) {
	h.Err = errors.Join(h.Err, err)
	h.loop.Stop()
}

// Sandbox provides only sockets, in the host's network namespace.
type Sandbox struct {
	attach.Sandbox
	TB testing.TB
}

// Isolated reports false.
func (Sandbox) Isolated() bool { return false }

// Socket makes a socket.
func (Sandbox) Socket(domain, typ, protocol int) (int, error) {
	return unix.Socket(domain, typ|unix.SOCK_CLOEXEC, protocol)
}

// Listen makes a listening Unix socket.
func (s Sandbox) Listen(name string, typ int) (int, string, error) {
	dir, err := os.MkdirTemp("", "port") //nolint:usetesting // a test's own folder may be too long for a socket
	if err != nil {
		return -1, "", err
	}
	s.TB.Cleanup(func() { _ = os.RemoveAll(dir) })
	fd, err := s.Socket(unix.AF_UNIX, typ|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return -1, "", err
	}
	path := filepath.Join(dir, name)
	return fd, path, errors.Join(unix.Bind(fd, &unix.SockaddrUnix{Name: path}), unix.Listen(fd, 1))
}
