package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology"
)

func init() { subcommands = append(subcommands, newCheck) }

func newCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check SCENARIO",
		Short: "Report every error in a scenario, without running it",
		Args:  cobra.ExactArgs(1),
	}
	flags := addScenarioFlags(cmd)
	resolved := cmd.Flags().Bool("resolved", false, "print the scenario with its vars and defaults applied")
	build := cmd.Flags().Bool("build", false, "for a .csc file, also run the commands that build its mote types")
	builder := addBuildFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cooja.IsFile(args[0]) {
			simulation, err := flags.loadSimulation(cmd, args[0])
			if err == nil && *build {
				err = simulation.Build(cmd.Context(), builder())
			}
			if err != nil {
				return err
			}
			return printSimulation(cmd, args[0], simulation, *resolved)
		}
		s, err := flags.load(cmd, args[0])
		if err != nil {
			return err
		}
		if *resolved {
			_, err = cmd.OutOrStdout().Write(s.Resolved())
		} else {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: ok: %v\n%s", args[0], s, describeRoutes(s))
		}
		return err
	}
	return cmd
}

func printSimulation(cmd *cobra.Command, path string, simulation *cooja.Simulation, resolved bool) error {
	if !resolved {
		s := simulation.Scenario
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s: ok: %v\n%s%s\n", path, s, describeRoutes(s), simulation.DescribeTest())
		return err
	}
	text, warnings, err := simulation.Export()
	if err != nil {
		return err
	}
	printWarnings(cmd, warnings)
	_, err = cmd.OutOrStdout().Write(text)
	return err
}

// describeRoutes returns a line for each route that ends. Members of a group whose routes take the same time share
// one line.
func describeRoutes(s *topology.Scenario) string {
	endOf := func(i int) time.Duration {
		end, _ := mobility.RouteEnd(s.Nodes[i].Radio.Path)
		return end
	}
	var text strings.Builder
	for i := 0; i < len(s.Nodes); i++ {
		first, end := s.Nodes[i], endOf(i)
		if end == 0 {
			continue
		}
		names := first.Name
		for i+1 < len(s.Nodes) && first.Group != "" && s.Nodes[i+1].Group == first.Group && endOf(i+1) == end {
			i++
			names = first.Name + " to " + s.Nodes[i].Name
		}
		fmt.Fprintf(&text, "route of %s: %.1f s", names, end.Seconds())
		if s.Duration > 0 && end > s.Duration {
			fmt.Fprintf(&text, ", but the run ends at %.1f s; `duration: route` runs it to its end", s.Duration.Seconds())
		}
		text.WriteByte('\n')
	}
	return text.String()
}
