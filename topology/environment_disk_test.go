package topology

import (
	"strings"
	"testing"

	"github.com/emud-testbed/emud/vradio/channel"
)

func TestDiskKeys(t *testing.T) {
	for text, want := range map[string]channel.Disk{
		"disk":                    {RangeM: 50, InterferenceRangeM: 100},
		"{model: disk, range: 0}": {},
		"{model: disk, range: 1km, interference_range: 0, success_ratio_tx: 75%, success_ratio_rx: 0}": {
			RangeM: 1000, TxLossRatio: 0.25, EdgeLossRatio: 1},
	} {
		got := mustLoadChannel(t, "environment: {pathloss: "+text+"}", "isotropic").Channel.PathLoss
		if got != (channel.PathLoss{Law: channel.UnitDisk, Disk: want}) {
			t.Errorf("%s gave %+v", text, got)
		}
	}
}

func TestDiskWarnsOfWhatItIgnores(t *testing.T) {
	const plain = "{radio: {chip: sx1276, sf: 12, antenna: isotropic}}"
	for _, c := range []struct{ environment, node, want string }{
		{"capture: false, fading: none", plain, ""},
		{"shadowing: 4", plain, "shadowing has no effect"},
		{"fading: rayleigh", plain, "fading has no effect"},
		{"walls: [{points: [[0, 1], [1, 1]]}]", plain, "walls has no effect"},
		{"capture: true", plain, "capture has no effect"},
		{"", "{radio: {antenna: dipole}}", `the antenna of node "a"`},
		{"", "{radio: {power: -9}}", `the transmit power of node "a"`},
		{"", "{radio: {sensitivity: -80}}", `the sensitivity or noise floor of node "a"`},
	} {
		s, err := Parse([]byte("version: 1\nduration: 1s\nenvironment: {pathloss: disk, " + c.environment + "}\nnodes: {a: " + c.node + "}"))
		if err != nil {
			t.Fatal(err)
		}
		got := strings.Join(s.Warnings, "\n")
		if !strings.Contains(got, c.want) || len(s.Warnings) != min(1, len(c.want)) {
			t.Errorf("%s, %s: the warnings are %q, want %q", c.environment, c.node, got, c.want)
		}
	}
}
