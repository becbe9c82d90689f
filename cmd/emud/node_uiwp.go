package main

import (
	"flag"
	"os"

	"github.com/emud-testbed/emud/cmd/emud/internal/uiwpfile"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/protocols/uiwp"
)

func init() {
	nodePrograms = append(nodePrograms,
		nodeProgram{"uiwp-sink", "Find UIWP sensors from the air, and collect their samples", func(flags *flag.FlagSet) (check, run func() error) {
			var s uiwp.Sink
			s.Flags(flags)
			flags.Func("tour", "visit the sensors in this CSV `file` instead of flying the scenario's route, and then return to base", func(path string) error {
				tour, err := uiwpfile.ReadTour(path)
				s.Tour = append(s.Tour, tour...)
				return err
			})
			flags.Func("passes", "choose the course and the height of each pass from the packet counts in this CSV `file`", func(path string) error {
				passes, err := uiwpfile.ReadPasses(path)
				s.Passes = append(s.Passes, passes...)
				return err
			})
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
