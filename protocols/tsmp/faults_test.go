package tsmp

import (
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
)

func TestMetricsShowASourceThatFallsSilent(t *testing.T) {
	m := newMesh(t, "--slots 50")
	m.addNode("cut", "--every 2", m.base())
	m.addNode("slow", "--every 20", "base")
	m.addNode("relay", "", "base")
	m.At(60*time.Second, func() { m.isolate("cut") })
	got := m.run(90 * time.Second)
	if gap := got["longest_gap_s"]; gap < 30 || gap > 32 || got["joined"] != 3 || got["sources"] != 2 || got["silent_sources"] != 1 {
		t.Errorf("metrics %v", got)
	}
}

func TestDifferentFrameLengthsAreAnError(t *testing.T) {
	for flags, want := range map[string]string{
		"--slots 50":  `node "base" last 1s, and this node's last 500ms`,
		"--slots 101": "the same --slots and --slot",
		"--slot 20ms": "the same --slots and --slot",
	} {
		for _, p := range []program{&Node{}, &MAV{}} {
			m := newMesh(t, "")
			m.add(sdktest.Node{Name: "other"}, p, flags, m.base())
			if _, err := m.Run(5 * time.Minute); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%T with %s: %v", p, flags, err)
			}
		}
	}
}

func TestTheBaseLimitsCellsOnlyIfAsked(t *testing.T) {
	for flags, want := range map[string]float64{"--max-cells 1": 1, "--max-cells 2": 2, "": 10} {
		m := newMesh(t, "--slots 50")
		m.add(sdktest.Node{Name: "base"}, &Node{}, "--base --parents 1 "+flags)
		m.addNode("busy", "--every 1 --readings 100 --max-cells 10")
		if got := m.run(90 * time.Second); got["cells"] != want || m.logged("base", "--parents has no effect") != 1 {
			t.Errorf("with %q: %v\n%s", flags, got, &m.log)
		}
	}
}
