// Package sdktest runs SDK programs in a unit test: on emud's own radios and air, in virtual time, and without
// processes, sockets or namespaces.
//
//	air := sdktest.New(t, sdktest.Config{Duration: time.Minute})
//	sink := air.Add(sdktest.Node{Name: "sink", Program: collect})
//	air.Add(sdktest.Node{Name: "mote", Position: sdk.Vec{X: 20}, Program: report})
//	air.SetLoss("mote", "sink", 0.4)
//	air.Run()
//	if sink.Metrics["readings"] != 60 { ...
//
// One program runs at a time, and none while the test does, so they can share variables and call t.Fatal.
package sdktest

import (
	"bytes"
	"cmp"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/internal/sdkhost"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/antenna"
	"github.com/emud-testbed/emud/vradio/channel"
)

// Config describes a run.
type Config struct {
	Duration time.Duration
	Seed     uint64
	Channel  channel.Config // the zero value is free space
}

// Node describes a node. Its addresses are those of a scenario: the first added has the short address 1.
type Node struct {
	Name string
	// Program, if nil, leaves a radio that listens and acknowledges.
	Program func(*sdk.Node) error
	// MayFail keeps the program's error from failing the test.
	MayFail bool

	Position sdk.Vec
	Path     mobility.Path // if not nil, used in place of Position
	Antenna  *antenna.Antenna

	Chip       string                 // "" is the default chip
	Configure  func(*vradio.Settings) // if not nil, edits the settings that the radio starts with
	DriftPPM   float64
	BatteryMAh float64
}

// Result is what a node has done so far.
type Result struct {
	Radio   *vradio.Radio
	Metrics map[string]float64
	Err     error // what the program returned, or why it was cut off
}

// Frame is one transmission. Its times are the run's.
type Frame struct {
	From       string
	Start, End time.Duration
	Channel    int
	PowerDBm   float64
	Ack        bool
	Bytes      []byte // without FCS
}

// Air is a run.
type Air struct {
	tb      testing.TB
	config  Config
	engine  vradio.Engine
	medium  *vradio.Medium
	members []*member
	peers   []sdkhost.Peer
	started bool
}

type member struct {
	Node
	Result
	vehicle *mobility.Steered
	session *sdkhost.Session
}

// New returns a run without nodes. Programs that still run when the test ends get their End event then.
func New(tb testing.TB, c Config) *Air {
	tb.Helper()
	if c.Duration <= 0 {
		tb.Fatal("sdktest: Config.Duration must be above 0")
	}
	a := &Air{tb: tb, config: c}
	var err error
	if a.medium, err = vradio.NewMedium(&a.engine, vradio.Config{Seed: c.Seed, Channel: c.Channel}); err != nil {
		tb.Fatal("sdktest:", err)
	}
	tb.Cleanup(a.finish)
	return a
}

// Add adds a node, before time first moves.
func (a *Air) Add(n Node) *Result {
	a.tb.Helper()
	chip, known := vradio.ChipNamed(cmp.Or(n.Chip, vradio.DefaultChip))
	switch {
	case a.started:
		a.tb.Fatalf("sdktest: node %q is added after the run has begun", n.Name)
	case n.Name == "" || a.index(n.Name) >= 0:
		a.tb.Fatalf("sdktest: the name %q is empty or taken", n.Name)
	case !known:
		a.tb.Fatalf("sdktest: node %q: there is no chip %q", n.Name, n.Chip)
	case !(n.DriftPPM >= -1e5 && n.DriftPPM <= 1e5):
		a.tb.Fatalf("sdktest: node %q: a drift of %g ppm is outside -100000..100000", n.Name, n.DriftPPM)
	}
	if n.Path == nil {
		n.Path = mobility.Fixed{Position: mobility.Vec(n.Position)}
	}
	s := chip.Settings(uint16(len(a.members) + 1))
	if n.Configure != nil {
		n.Configure(&s)
	}
	m := &member{Node: n, vehicle: mobility.Steer(n.Path)}
	radio, err := a.medium.AddRadio(vradio.RadioConfig{Name: n.Name, Chip: chip, Settings: s, Path: m.vehicle,
		Antenna: n.Antenna, BatteryMAh: n.BatteryMAh})
	if err != nil {
		a.tb.Fatal("sdktest:", err)
	}
	m.vehicle.OnChange(radio.PathChanged)
	m.Result = Result{Radio: radio, Metrics: map[string]float64{}}
	a.members = append(a.members, m)
	a.peers = append(a.peers, sdkhost.Peer{Name: n.Name, PAN: s.PAN, Short: s.Short, Extended: s.Extended})
	return &m.Result
}

func (a *Air) index(name string) int {
	return slices.IndexFunc(a.members, func(m *member) bool { return m.Name == name })
}

// SetLoss loses a share of the frames between two nodes, in both directions, from now on. The radios' own ACKs
// are spared. At 1 the link is cut, and carries no energy either.
func (a *Air) SetLoss(one, other string, share float64) {
	a.tb.Helper()
	i, j := a.index(one), a.index(other)
	if i < 0 || j < 0 {
		a.tb.Fatalf("sdktest: %q and %q are not both nodes", one, other)
	}
	for _, ends := range [][2]int{{i, j}, {j, i}} {
		from, to := a.members[ends[0]].Radio, a.members[ends[1]].Radio
		o := a.medium.Overridden(from, to)
		o.Cut, o.DropRatio = share >= 1, func(time.Duration) float64 { return share }
		a.medium.Override(from, to, o)
	}
}

// Medium returns the air itself, for link totals, delays, interferers and the digest.
func (a *Air) Medium() *vradio.Medium { return a.medium }

// OnFrame has each transmission shown to a function as it ends. It takes the medium's one observer.
func (a *Air) OnFrame(see func(Frame)) { a.medium.Observe(sniffer(see)) }

type sniffer func(Frame)

func (see sniffer) Transmitted(t *vradio.Transmission, _ []vradio.Reception) {
	see(Frame{From: t.From.Name(), Start: t.Start.Elapsed(), End: t.End.Elapsed(), Channel: t.Channel,
		PowerDBm: t.PowerDBm, Ack: t.Ack, Bytes: bytes.Clone(t.Frame())})
}

func (sniffer) Dropped(vradio.Time, *vradio.Radio, *vradio.Radio, vradio.Outcome) {}

func (sniffer) Changed(vradio.Time, *vradio.Radio, vradio.State) {}

// RunUntil moves on to a time, so that the test can look at the nodes or change the air.
func (a *Air) RunUntil(t time.Duration) {
	if !a.started {
		a.started = true
		for i, m := range a.members {
			if m.Program != nil {
				a.start(i, m)
			}
		}
	}
	a.engine.RunUntil(vradio.Time(min(t, a.config.Duration)))
}

// Run moves on to the end, gives each program its End event, and lets it return.
func (a *Air) Run() {
	a.RunUntil(a.config.Duration)
	a.finish()
}

func (a *Air) start(i int, m *member) {
	fail := func(err error) {
		if m.Err = err; err != nil && !m.MayFail {
			a.tb.Errorf("node %q, at %v: %v", m.Name, a.engine.Now().Elapsed(), err)
		}
	}
	conn := newPipe(func(conn io.ReadWriter) { fail(sdk.RunOn(conn, m.Program)) })
	m.session = sdkhost.Start(sdkhost.Config{
		Engine: &a.engine, Radio: m.Radio, Vehicle: m.vehicle, Virtual: true, Seed: a.config.Seed,
		Duration: a.config.Duration, DriftPPM: m.DriftPPM, Index: i, Peers: a.peers,
		Metric: func(name string, value float64) { m.Metrics[name] = value }, Count: func(string) {}, Fail: fail,
	}, conn)
}

func (a *Air) finish() {
	for _, m := range a.members {
		if m.session != nil {
			m.session.Finish()
		}
	}
}
