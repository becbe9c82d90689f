package tsmp

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
)

// addNode adds a stationary node, which takes no readings unless the flags say so.
func (m *mesh) addNode(name, flags string, hears ...string) {
	m.add(sdktest.Node{Name: name}, &Node{}, "--every 0 "+flags, hears...)
}

// isolate cuts all links of a node, which to the others is the same as its death.
func (m *mesh) isolate(name string) {
	for _, other := range m.names {
		if other != name {
			m.SetLoss(name, other, 1)
		}
	}
}

func (m *mesh) logged(name, text string) int { return strings.Count(m.logs[name].String(), text) }

// firstParent returns the name of the node under which a node joined.
func (m *mesh) firstParent(name string) string {
	var seconds float64
	var address int
	if _, err := fmt.Sscanf(m.logs[name].String(), "%f s: joined under node %d", &seconds, &address); err != nil {
		m.t.Fatalf("%s has not joined: %v\n%s", name, err, &m.log)
	}
	return m.names[address-1]
}

// readingsSent returns the number of different readings that a node put on the air.
func (m *mesh) readingsSent(name string) float64 {
	sent := map[record]bool{}
	for _, f := range m.frames {
		x, _ := parseMessage(f.Bytes)
		for _, r := range unpack(x.words) {
			if f.From == name && x.kind == data && r.kind == reading {
				sent[r] = true
			}
		}
	}
	return float64(len(sent))
}

// diamond builds a base, two relays that do not hear each other, and a leaf that hears only the relays. A frame lasts a
// second.
func diamond(t *testing.T, leafFlags string) *mesh {
	m := newMesh(t, "")
	m.addNode("a", "", m.base())
	m.addNode("b", "", "base")
	m.addNode("leaf", "--every 1 "+leafFlags, "a", "b")
	return m
}

func TestReadingsKeepArrivingWhenAParentDies(t *testing.T) {
	const death, end = 3 * time.Minute, 6 * time.Minute
	for _, victim := range []string{"a", "b"} {
		m := diamond(t, "")
		m.At(death, func() { m.isolate(victim) })
		got := m.run(end)
		if gap := got["longest_gap_s"]; gap > 3 || got["readings"] < m.readingsSent("leaf")-2 {
			t.Errorf("without %s: a gap of %g s, and %g of %g readings", victim, gap, got["readings"], m.readingsSent("leaf"))
		}
		if m.logged("leaf", "joined") != 1 || m.logged("leaf", "lost") != 1 || got["links"] != 2 || got["cells"] != 2 {
			t.Errorf("without %s: %v\n%s", victim, got, &m.log)
		}
	}
}

func TestATreeStopsUntilTheNodeHasJoinedAgain(t *testing.T) {
	const death, end = 3 * time.Minute, 6 * time.Minute
	m := diamond(t, "--parents 1")
	m.At(death, func() { m.isolate(m.firstParent("leaf")) })
	gap := m.run(end)["longest_gap_s"]
	if gap < linkTimeout || gap > 120 || m.logged("leaf", "joined") != 2 {
		t.Errorf("a gap of %g s\n%s", gap, &m.log)
	}
}

// A relay that is cut off from the base still acknowledges, while its clock drifts away. Frames of three seconds make
// that drift larger than the guard time before the relay gives up.
func TestANodeAvoidsAParentThatHasLostTheBase(t *testing.T) {
	const cut, end = 9 * time.Minute, 14 * time.Minute
	for _, victim := range []string{"a", "b"} {
		m := newMesh(t, "--slots 300")
		m.addNode("a", "", m.base())
		m.addNode("b", "", "base")
		m.addNode("leaf", "--every 1", "a", "b")
		m.At(cut, func() { m.SetLoss(victim, "base", 1) })
		m.At(cut+linkTimeout*3*time.Second, func() { m.isolate(victim) })
		got := m.run(end)
		if got["readings"] < m.readingsSent("leaf")-staleFrames-3 || m.logged("leaf", "joined") != 1 {
			t.Errorf("%s cut off: %g of %g readings\n%s", victim, got["readings"], m.readingsSent("leaf"), &m.log)
		}
		for _, f := range m.frames {
			x, _ := parseMessage(f.Bytes)
			if x.kind != ack || x.to != 4 || f.From == victim || f.Start < cut {
				continue
			}
			if early := parseAck(x.words).early; early.Abs() > 500*time.Microsecond {
				t.Fatalf("%s cut off: at %v the leaf is %v early for its other parent", victim, f.Start, early)
			}
		}
	}
}

func TestLostACKsCauseNoLossAndNoDuplicate(t *testing.T) {
	m := diamond(t, "")
	m.SetLoss("leaf", "a", 0.3)
	m.SetLoss("leaf", "b", 0.3)
	got := m.run(6 * time.Minute)
	if sent := m.readingsSent("leaf"); got["readings"] > sent || got["readings"] < sent-recordsInData || got["links"] != 4 {
		t.Errorf("%g readings sent: %v\n%s", sent, got, &m.log)
	}
}

// Of two nodes at the same depth only one can be the other's parent. It carries no records until it is needed, and
// then it carries bursts too.
func TestANeighbourAtTheSameDepthIsAReserve(t *testing.T) {
	const cut = 3 * time.Minute
	m := newMesh(t, "")
	m.addNode("a", "--parents 1", m.base())
	m.addNode("b", "--every 1", "base", "a")
	m.add(sdktest.Node{Name: "mav"}, &MAV{}, "--mode burst --after 200s", "b")
	m.At(cut, func() { m.SetLoss("b", "base", 1) })
	got := m.run(5 * time.Minute)
	if got["burst_hops"] != 3 || got["burst_packets"] < 500 || m.logged("b", "joined") != 1 || m.readingsSent("a") < 100 {
		t.Errorf("%v\n%s", got, &m.log)
	}
	m.frames = slices.DeleteFunc(m.frames, func(f sdktest.Frame) bool { return f.Start < cut-time.Minute || f.Start > cut })
	if relayed := m.readingsSent("a"); relayed > 0 {
		t.Errorf("%g readings took the longer route", relayed)
	}
}

func TestADenseMeshGivesNodesTwoParentsAndNoCellIsShared(t *testing.T) {
	const nodes = 8
	m := newMesh(t, "--slots 40")
	m.base()
	for i := range nodes {
		m.addNode(fmt.Sprint("n", i), "--every 5")
	}
	got := m.run(3 * time.Minute)
	if got["links"] != 2*nodes-1 { // without a loop, one node can have only the base
		t.Errorf("%v\n%s", got, &m.log)
	}
	ends := map[int]time.Duration{}
	for _, f := range m.frames {
		if x, _ := parseMessage(f.Bytes); x.kind == data {
			if f.Start < ends[f.Channel] {
				t.Fatalf("%s collides at %v on channel %d", f.From, f.Start, f.Channel)
			}
			ends[f.Channel] = f.End
		}
	}
}

func TestANodeThatIsRefusedJoinsUnderAnother(t *testing.T) {
	m := newMesh(t, fmt.Sprint("--parents 1 --slots ", firstCell+4))
	m.base()
	for i := range 6 {
		m.addNode(fmt.Sprint("n", i), "")
	}
	if got := m.run(time.Minute); got["joined"] != 6 { // the base has four slots
		t.Errorf("%v\n%s", got, &m.log)
	}
}

// A source takes 20 readings in each frame, and one cell carries 9. Its relay needs the extra cells too.
func TestExtraCellsCarryAHeavyLoad(t *testing.T) {
	for _, c := range []struct {
		maxCells int
		perFrame float64
	}{{1, recordsInData}, {8, 20}} {
		m := newMesh(t, fmt.Sprint("--slots 50 --max-cells ", c.maxCells))
		m.addNode("relay", "", m.base())
		m.addNode("source", "--every 1 --readings 20", "relay")
		got := m.run(4 * time.Minute)
		m.frames = slices.DeleteFunc(m.frames, func(f sdktest.Frame) bool { return f.Start < 3*time.Minute })
		if rate := m.readingsSent("relay") / 120; math.Abs(rate-c.perFrame) > 0.5 {
			t.Errorf("%+v: %.1f readings in a frame\n%s", c, rate, &m.log)
		}
		if c.maxCells == 1 && got["source.lost"] == 0 || got["cells"] != 2*math.Ceil(c.perFrame/recordsInData) {
			t.Errorf("%+v: %v\n%s", c, got, &m.log)
		}
	}
}

// The relay hears a neighbour that never hears it, and so keeps asking it to be a parent.
func TestAnUnansweredRequestDoesNotDelayExtraCells(t *testing.T) {
	m := newMesh(t, "--slots 50")
	m.addNode("deaf", "--parents 1", m.base())
	m.addNode("relay", "--every 60 --readings 100", "base", "deaf")
	oneWay := m.Medium().Overridden(m.radios["relay"], m.radios["deaf"])
	oneWay.Cut = true
	m.Medium().Override(m.radios["relay"], m.radios["deaf"], oneWay)
	m.run(35 * time.Second)
	var asked, extra bool
	for _, f := range m.frames {
		x, _ := parseMessage(f.Bytes)
		// The first readings are taken at 28.5 s, and need 12 frames with one cell.
		if f.From == "relay" && x.kind == join && f.Start < 34*time.Second {
			asked = asked || x.to == 2
			extra = extra || x.to == 1 && f.Start > 28*time.Second
		}
	}
	if !asked || !extra {
		t.Errorf("asked the neighbour: %v; asked the base for a cell in time: %v\n%s", asked, extra, &m.log)
	}
}

// A relay with a full queue must not drop what its child sends, or lose the child. Its extra cells go back to the
// manager when the child is gone.
func TestAFullRelayHoldsBackItsChildAndCellsAreReturned(t *testing.T) {
	m := newMesh(t, "--slots 50")
	m.addNode("relay", "--max-cells 2", m.base())
	m.addNode("source", "--every 1 --readings 30", "relay")
	m.At(2*time.Minute, func() {
		if m.logged("relay", "has 2 cells") != 1 || m.logged("source", "lost") > 0 {
			t.Error(&m.log)
		}
		m.isolate("source")
	})
	got := m.run(3 * time.Minute)
	if sent := m.readingsSent("source"); got["readings"] < sent-recordsInData || got["cells"] != 1 {
		t.Errorf("%g readings sent: %v\n%s", sent, got, &m.log)
	}
}

// Only the base is told of the slow frame. A node and a MAV that come later must learn of it too.
func TestSlowingTheFrameSavesEnergyAndKeepsTheMesh(t *testing.T) {
	const slowdown, period = 2 * time.Minute, 2 * time.Minute
	m := newMesh(t, "--slots 30")
	m.addNode("base", "--base --slow-after 2m --slow-slots 150")
	last := m.chain("n", "base", 3)
	m.addNode("late", "", "n1")
	m.add(sdktest.Node{Name: "mav"}, &MAV{}, "--after 4m", last)
	m.SetLoss("late", "n1", 1)
	m.At(slowdown+period, func() { m.SetLoss("late", "n1", 0) })
	var energyMJ []float64
	for _, at := range []time.Duration{slowdown - period/5, slowdown, slowdown + period} {
		m.At(at, func() { energyMJ = append(energyMJ, m.radios["n2"].Stats().EnergyMJ) })
	}
	got := m.run(10 * time.Minute)
	fast, slow := energyMJ[1]-energyMJ[0], energyMJ[2]-energyMJ[1]
	if math.Abs(slow/fast-1) > 0.1 {
		t.Errorf("%.1f mJ in %v before, and %.1f mJ in five times as long after", fast, period/5, slow)
	}
	if got["joined"] != 4 || got["mav_records"] < 100 || m.logged("n3", "slows down to 150") != 1 || strings.Contains(m.log.String(), "lost") {
		t.Errorf("%v\n%s", got, &m.log)
	}
}

func TestBadFlagsAreRefused(t *testing.T) {
	for flags, want := range map[string]string{
		"--parents 0":                               "--parents must be 1 to 8",
		"--max-cells 0":                             "--max-cells must be 1 or more",
		"--readings 101":                            "--readings must be 1 to 100",
		"--slow-after 1m --slow-slots 200":          "only to the base",
		"--base --slow-slots 200":                   "--slow-after must be above 0",
		"--base --slow-after 1m":                    "--slow-slots must be more than --slots (100)",
		"--base --slow-after 1m --slow-slots 10001": "at most 10000",
	} {
		var n Node
		set := flag.NewFlagSet("", flag.ContinueOnError)
		n.Flags(set)
		if err := set.Parse(strings.Fields(flags)); err != nil {
			t.Fatal(err)
		}
		if err := n.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", flags, err, want)
		}
	}
}
