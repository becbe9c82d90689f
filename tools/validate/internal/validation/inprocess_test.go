package validation

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/emud-testbed/emud/internal/testenv"
	"github.com/emud-testbed/emud/nodes"
)

func TestInProcessRunEqualsThatOfTheCommand(t *testing.T) {
	testenv.Namespaces(t)
	const interferer = "interferers=[{frequency: 2442 MHz, bandwidth: 84 MHz, power: 0, position: [10, 0, 1], duty: 0.01}]"
	trials := []trial{
		{"example:uiwp-pass", []string{"record=summary", "stop_when_met=false", "duration=route", "speed=60", interferer}},
		{"example:tsmp-adv", []string{"record=summary", "nodes=3", "settle=10s", "duration=30"}},
		{"example:rap-tanks", []string{"record=summary", "duration=90"}},
		dssrcaDownload(dssrcaLink{0.2, 0, 25}, 2, 300, 3),
	}
	inProcess, command := newRunner(t), newRunner(t)
	inProcess.emud = "" // a run that needed the command would fail
	command.onlyCommand = true
	got, err := inProcess.run(1, trials...)
	if err != nil {
		t.Fatal(err)
	}
	want, err := command.run(1, trials...)
	if err != nil {
		t.Fatal(err)
	}
	for i := range trials {
		g, w := got[i][0], want[i][0]
		if w.Emud == "" || len(w.Metrics) == 0 || g.AirDigest != w.AirDigest || !maps.Equal(g.Metrics, w.Metrics) {
			t.Errorf("trial %d: in process %s %v, and with the command %s %v", i, g.AirDigest, g.Metrics, w.AirDigest, w.Metrics)
		}
		for name, n := range w.Nodes {
			if m := g.Nodes[name]; m.Sent != n.Sent || m.DutyCycle != n.DutyCycle || math.Abs(m.EnergyMJ-n.EnergyMJ) > 1e-6 {
				t.Errorf("trial %d, node %s: in process %+v, and with the command %+v", i, name, m, n)
			}
		}
	}
}

func TestShellSyntaxIsLeftToTheShell(t *testing.T) {
	for shell, want := range map[string][]string{
		`exec emud node x --rate "${V}"`: {"emud", "node", "x", "--rate", "4"},
		"emud node x > log":              nil,
		"emud node x; true":              nil,
		"emud node x --to $HOME":         nil,
	} {
		if got := commandWords(nodes.Command{Shell: shell, ShellEnv: []string{"V=4"}}); !slices.Equal(got, want) {
			t.Errorf("%s gave %q", shell, got)
		}
	}
}
