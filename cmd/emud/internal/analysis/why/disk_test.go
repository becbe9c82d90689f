package why_test

import "testing"

func TestCausesOnADisk(t *testing.T) {
	const hidden = "a: {position: [-45, 0, 0], traffic: {to: b, rate: 80}}, c: {position: [45, 0, 0], traffic: {to: b, rate: 80}}"
	for name, c := range map[string]struct{ disk, nodes, rest, want string }{
		"just out of range": {"", "a: {position: [50.2, 0, 0], traffic: {to: b}}", "",
			`cause: +out of range: the nodes were 50.2 m apart, and the range of the disk is 50 m`},
		"broadcasts from far away": {"", "a: {position: [400, 0, 0], traffic: {to: broadcast}}", "",
			`cause: +out of range: the nodes were 400 m apart`},
		"an antenna is not blamed": {"", "a: {position: [0, 0, 60], radio: {antenna: monopole}, traffic: {to: b}}", "",
			`power and antennas have no effect`},
		"a range of zero": {"range: 0", "a: {position: [1, 0, 0], traffic: {to: b}}", "", `nothing arrives at any distance`},
		"lossy receivers": {"success_ratio_rx: 0.1", "a: {position: [50, 0, 0], traffic: {to: broadcast, rate: 9}}", "",
			`cause: +marginal link: the disk loses frames at random, with success_ratio_tx 1 and success_ratio_rx 0.1; at 50 m`},
		"lossy senders": {"success_ratio_tx: 0.3", "a: {position: [5, 0, 0], traffic: {to: broadcast, rate: 9}}", "",
			`cause: +marginal link: .* success_ratio_tx 0.3`},
		"extra loss": {"", "a: {position: [40, 0, 0], traffic: {to: b}}", "links: [{between: [a, b], extra_loss: 20}]",
			`cause: +link override: extra_loss cost up to 20 dB`},
		"hidden terminal": {"", hidden, "", `cause: +hidden terminal`},
	} {
		t.Run(name, func(t *testing.T) {
			scenario := "clock: virtual\nduration: 20s\nenvironment: {pathloss: {model: disk, " + c.disk + "}}\nnodes: {b: {}, " + c.nodes + "}\n" + c.rest
			expectOutput(t, explain(t, folderOf(t, scenario), "a", "b"), c.want)
		})
	}
}
