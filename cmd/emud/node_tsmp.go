package main

import (
	"flag"
	"os"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/protocols/tsmp"
)

func init() {
	nodePrograms = append(nodePrograms,
		nodeProgram{"tsmp-node", "Join a slotted, channel-hopping mesh, or be its base", func(flags *flag.FlagSet) (check, run func() error) {
			var c tsmp.Node
			c.Flags(flags)
			return c.Check, func() error { return sdk.Run(func(n *sdk.Node) error { return c.Run(n, os.Stdout) }) }
		}},
		nodeProgram{"tsmp-mav", "Fly through a TSMP mesh, and send through it slowly or in bursts", func(flags *flag.FlagSet) (check, run func() error) {
			var c tsmp.MAV
			c.Flags(flags)
			return c.Check, func() error { return sdk.Run(func(n *sdk.Node) error { return c.Run(n, os.Stdout) }) }
		}})
}
