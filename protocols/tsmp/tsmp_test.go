package tsmp

import (
	"bytes"
	"encoding/hex"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/quick"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
	"github.com/emud-testbed/emud/vradio"
)

var seed = flag.Uint64("seed", 1, "the seed of the simulated meshes")

type program interface {
	Flags(*flag.FlagSet)
	Check() error
	Run(*sdk.Node, io.Writer) error
}

type mesh struct {
	*sdktest.Air
	t      *testing.T
	shared string
	names  []string
	radios map[string]*vradio.Radio
	logs   map[string]*bytes.Buffer // by node
	log    bytes.Buffer
	frames []sdktest.Frame
}

func newMesh(t *testing.T, shared string) *mesh {
	m := &mesh{Air: sdktest.New(*seed), t: t, shared: shared, logs: map[string]*bytes.Buffer{}, radios: map[string]*vradio.Radio{}}
	m.OnFrame(func(f sdktest.Frame) { m.frames = append(m.frames, f) })
	return m
}

// add adds a node with a drifting clock. Of the nodes added before, it hears those named in hears, or all if hears is
// empty.
func (m *mesh) add(n sdktest.Node, p program, flags string, hears ...string) {
	set := flag.NewFlagSet(n.Name, flag.ContinueOnError)
	p.Flags(set)
	if set.Parse(strings.Fields(m.shared+" "+flags)) != nil || p.Check() != nil {
		m.t.Fatalf("bad flags %q: %v", flags, p.Check())
	}
	n.Position, n.DriftPPM = sdk.Vec{X: float64(len(m.names)), Y: 20}, 20*float64(len(m.names)%3-1)
	m.logs[n.Name] = &bytes.Buffer{}
	m.radios[n.Name] = m.Add(n, func(radio *sdk.Node) error { return p.Run(radio, io.MultiWriter(&m.log, m.logs[n.Name])) })
	for _, other := range m.names {
		if len(hears) > 0 && !slices.Contains(hears, other) {
			m.SetLoss(n.Name, other, 1)
		}
	}
	m.names = append(m.names, n.Name)
}

// chain adds nodes that each hear the one before, and returns the last.
func (m *mesh) chain(prefix, from string, n int) string {
	for i := range n {
		name := fmt.Sprint(prefix, i+1)
		m.add(sdktest.Node{Name: name}, &Node{}, "--every 10", from)
		from = name
	}
	return from
}

func (m *mesh) base() string {
	m.add(sdktest.Node{Name: "base"}, &Node{}, "--base")
	return "base"
}

func (m *mesh) run(d time.Duration) map[string]float64 {
	metrics, err := m.Run(d)
	if err != nil {
		m.t.Fatal(err)
	}
	return metrics
}

var exampleAck = acknowledgement{-10 * time.Microsecond, 1, gradient{3, 5, 9}, []record{{grant, linkID{2, 1, 8}, 99, 4}}}

func TestAnACKSurvivesEncoding(t *testing.T) {
	same := func(earlyMicros int16, accepted uint8, g [3]uint16, answer [wordsInRecord]uint16) bool {
		a := acknowledgement{time.Duration(earlyMicros) * time.Microsecond, int(accepted), gradient{g[0], g[1], g[2]}, unpack(answer[:])}
		return reflect.DeepEqual(parseAck(a.words()), a) && slices.Equal(pack(a.answers...), answer[:])
	}
	if err := quick.Check(same, &quick.Config{Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

func TestFrames(t *testing.T) {
	for want, b := range map[string][]byte{
		"41980723 00ffff0200 20 0201 0000 0300 0500 5802 0000 f401":                message{adv, 2, 0xffff, []uint16{0x102, 0, 3, 5, 600, 0, 500}}.frame(0x23, 7),
		"41980823 0001000200 22 0000 0200 0000 0900 0100":                          message{data, 2, 1, pack(record{reading, linkID{2, 0, 9}, 1, 0})}.frame(0x23, 8),
		"41980923 0002000100 23 f6ff 0100 0300 0500 0900 0504 0200 0100 0800 6300": message{ack, 1, 2, exampleAck.words()}.frame(0x23, 9),
		"41980a23 0001000200 26 0400 0100 0200":                                    message{notify, 2, 1, path{4, 1, 2}.words()}.frame(0x23, 10),
		"01202a" + strings.Repeat("00", burstBytes-3):                              burstFrame(42),
	} {
		if got := hex.EncodeToString(b); got != strings.ReplaceAll(want, " ", "") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// A node must keep running whatever frame it receives, and whenever it receives it.
func FuzzHostileFrames(f *testing.F) {
	for k := adv; k <= lastKind+1; k++ {
		f.Add(message{k, 9, 2, []uint16{0xffff, 0, 0xffff, 1, 3, 2, 0, 0}}.frame(0x23, 0))
		f.Add(message{k, 9, 0xffff, []uint16{1, 1, 2, 0, 0, 0, 0xffff}}.frame(0x23, 0))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m := newMesh(t, "--slots 20 --mesh-channels 1 --mav-channels 1")
		m.add(sdktest.Node{Name: "mav"}, &MAV{}, "--mode two-path", m.chain("n", m.base(), 1))
		m.Add(sdktest.Node{Name: "other"}, func(n *sdk.Node) error {
			for len(b) > 0 && len(b) <= 125 && n.Pause(time.Duration(n.Rand().IntN(20e6))) {
				n.Send(sdk.Tx{Frame: b, Access: sdk.Direct, IgnoreAck: true, Channel: sdk.On([]int{16, 21}[n.Rand().IntN(2)])})
			}
			return nil
		})
		m.run(10 * time.Second)
	})
}

func TestMeshJoinsKeepsTimeHopsAndRoutes(t *testing.T) {
	m := newMesh(t, "")
	m.chain("n", m.base(), 4)
	got := m.run(20 * time.Minute) // long enough for the clocks to drift apart by 40 guard times
	if got["joined"] != 4 || got["readings"] < 4*100 || strings.Contains(m.log.String(), "lost") || !strings.Contains(m.log.String(), "under node 4 at depth 4") {
		t.Errorf("%v\n%s", got, &m.log)
	}
	channels := map[int]bool{}
	for _, f := range m.frames {
		channels[f.Channel] = true
	}
	if len(channels) != 6 {
		t.Errorf("channels %v", channels)
	}
}

func TestANodeFindsAnotherParent(t *testing.T) {
	m := newMesh(t, "")
	m.chain("a", m.base(), 1)
	m.add(sdktest.Node{Name: "b"}, &Node{}, "--parents 1", "base", "a1")
	m.At(5*time.Minute, func() { m.SetLoss("b", "base", 1); m.SetLoss("a1", "base", 0.3) })
	m.run(10 * time.Minute)
	if !strings.Contains(m.log.String(), "lost node 1") || !strings.Contains(m.log.String(), "under node 2 at depth 2") {
		t.Error(&m.log)
	}
}

func TestOneADVIsSentPerFrameAtAnyDensity(t *testing.T) {
	for _, n := range []int{2, 12} {
		m := newMesh(t, "--slots 30")
		m.base()
		for i := 1; i < n; i++ {
			m.add(sdktest.Node{Name: fmt.Sprint("n", i)}, &Node{}, "")
		}
		m.run(6 * time.Minute)
		advs := slices.DeleteFunc(m.frames, func(f sdktest.Frame) bool {
			x, _ := parseMessage(f.Bytes)
			return x.kind != adv || f.Start < 3*time.Minute
		})
		if rate := float64(len(advs)) / 600; math.Abs(rate-1) > 0.2 {
			t.Errorf("%d nodes send %.2f ADVs a frame", n, rate)
		}
	}
}

// Another radio fills the ADV slot with frames that the base detects but cannot decode, as colliding ADVs would.
func TestUnheardNeighboursCountOnlyIfAsked(t *testing.T) {
	const frame, noiseFrom = 200 * time.Millisecond, 10 * time.Second
	advs := func(countUnheard bool) (count int) {
		m := newMesh(t, fmt.Sprint("--slots 20 --mesh-channels 1 --count-unheard=", countUnheard))
		m.chain("n", m.base(), 1)
		m.Add(sdktest.Node{Name: "other", Position: sdk.Vec{X: -0.1, Y: 20}, DriftPPM: -20}, func(n *sdk.Node) error {
			tx := sdk.Tx{Frame: make([]byte, 60), Access: sdk.Direct, Channel: sdk.On(hopping[0]), At: noiseFrom + 12*time.Millisecond}
			for n.Await(n.Send(tx)).Kind != sdk.End {
				tx.At += frame
			}
			return nil
		})
		m.SetLoss("other", "base", 0.999)
		m.run(noiseFrom + 200*frame)
		for _, f := range m.frames {
			if x, _ := parseMessage(f.Bytes); x.kind == adv && f.From == "base" && f.Start > noiseFrom {
				count++
			}
		}
		return count
	}
	if with, without := advs(true), advs(false); with > 20 || without < 80 { // with one neighbour, 100 are expected
		t.Errorf("%d ADVs with the estimate, and %d without", with, without)
	}
}

func TestTwoMAVsBackOffAndShareLowThroughput(t *testing.T) {
	m := newMesh(t, "")
	last := m.chain("n", m.base(), 2)
	// They are equally far from the last node, so their requests destroy each other.
	m.add(sdktest.Node{Name: "one", Path: mobility.Fixed{Position: mobility.Vec{X: 2, Y: 10}}}, &MAV{}, "", last)
	m.add(sdktest.Node{Name: "two", Path: mobility.Fixed{Position: mobility.Vec{X: 2, Y: 30}}}, &MAV{}, "", last)
	if got := m.run(10 * time.Minute); got["mav_records"] < 300 || m.Metrics("one")["requests_unanswered"]+m.Metrics("two")["requests_unanswered"] == 0 {
		t.Errorf("%v", got)
	}
	senders := map[string]int{}
	for _, f := range m.frames {
		if x, _ := parseMessage(f.Bytes); x.kind == data && slices.Index(hopping[:], f.Channel) >= 6 {
			senders[f.From]++
		}
	}
	if len(senders) != 2 || min(senders["one"], senders["two"]) < 10 {
		t.Errorf("on the MAVs' channels: %v", senders)
	}
}

func TestBursts(t *testing.T) {
	for _, c := range []struct {
		mode     string
		channels int
		want     float64
	}{{"burst", 3, 0.5}, {"burst", 2, 1.0 / 3}, {"two-path", 6, 1}} {
		m := newMesh(t, fmt.Sprint("--mav-channels ", c.channels))
		m.base()
		m.add(sdktest.Node{Name: "mav"}, &MAV{}, "--after 5m --mode "+c.mode, m.chain("a", "base", 5), m.chain("b", "base", 5))
		if got := m.run(6 * time.Minute); got["burst_hops"] != 6 || math.Abs(got["packets_per_slot"]-c.want) > 0.02 || got["burst_packets"] < 500 {
			t.Errorf("%+v: %v", c, got)
		}
		ends := map[int]time.Duration{}
		for _, f := range m.frames {
			if len(f.Bytes) == burstBytes {
				if f.Start < ends[f.Channel] || slices.Index(hopping[:], f.Channel) < 16-c.channels {
					t.Fatalf("%+v: %s at %v on channel %d", c, f.From, f.Start, f.Channel)
				}
				ends[f.Channel] = f.End
			}
		}
	}
}

func TestMAVDropsRelaysAndStaysConnected(t *testing.T) {
	flight := func() mobility.Path {
		route, _ := mobility.Waypoints([]mobility.Waypoint{{}, {Position: mobility.Vec{X: 3000}}}, 5)
		path, _ := route.Fly(mobility.Flight{})
		return path
	}
	m := newMesh(t, "--slots 30")
	m.base()
	m.add(sdktest.Node{Name: "mav", Path: flight()}, &MAV{}, "--drops relay --drop-below -90")
	for i := range 6 {
		m.add(sdktest.Node{Name: fmt.Sprint("relay-", i+1), Path: flight()}, &Node{}, "--carried")
	}
	if got := m.run(10 * time.Minute); got["dropped"] < 4 || got["dropped"] > 5 || got["joined"] < 4 || got["mav_records"] < 1000 {
		t.Errorf("%v\n%s", got, &m.log)
	}
}
