package main

import (
	"flag"
	"os"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/protocols/uiwp"
)

func init() {
	nodePrograms = append(nodePrograms,
		nodeProgram{"uiwp-sink", "Find UIWP sensors from the air, and collect their samples", func(flags *flag.FlagSet) (check, run func() error) {
			var s uiwp.Sink
			s.Flags(flags)
			return s.Check, func() error { return sdk.Run(func(n *sdk.Node) error { return s.Run(n, os.Stdout) }) }
		}},
		nodeProgram{"uiwp-sensor", "Take samples, and sleep until a UIWP sink calls", func(flags *flag.FlagSet) (check, run func() error) {
			var s uiwp.Sensor
			s.Flags(flags)
			return s.Check, func() error { return sdk.Run(s.Run) }
		}},
		nodeProgram{"uiwp-probe", "Send or count numbered frames over UIWP-MAC or ContikiMAC", func(flags *flag.FlagSet) (check, run func() error) {
			var p uiwp.Probe
			p.Flags(flags)
			return p.Check, func() error { return sdk.Run(p.Run) }
		}})
}
