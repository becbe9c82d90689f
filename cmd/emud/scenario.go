package main

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/motebuild"
	"github.com/emud-testbed/emud/internal/builtin"
	"github.com/emud-testbed/emud/topology"
)

// scenarioFlags are the flags of every subcommand that reads a scenario.
type scenarioFlags struct {
	topology.Options
	seed uint64
}

func addScenarioFlags(cmd *cobra.Command) *scenarioFlags {
	f := &scenarioFlags{}
	cmd.Flags().StringArrayVar(&f.Set, "set", nil, "override a variable, or a key given by its dotted path, as `NAME=VALUE`")
	cmd.Flags().Uint64Var(&f.seed, "seed", 0, "use seed `N` in place of the scenario's")
	cmd.Flags().StringVar(&f.Clock, "clock", "", "use this `clock`, real or virtual, in place of the scenario's")
	cmd.ValidArgsFunction = func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		var names []string
		for _, name := range builtin.Names() {
			if len(args) == 0 {
				names = append(names, builtin.Prefix+name)
			}
		}
		return names, cobra.ShellCompDirectiveDefault
	}
	return f
}

func (f *scenarioFlags) options(cmd *cobra.Command) topology.Options {
	o := f.Options
	if cmd.Flags().Changed("seed") {
		o.Seed = &f.seed
	}
	return o
}

// load reads a scenario file, an example or a simulation file of Cooja, and prints its warnings.
func (f *scenarioFlags) load(cmd *cobra.Command, scenario string) (*topology.Scenario, error) {
	if cooja.IsFile(scenario) {
		simulation, err := f.loadSimulation(cmd, scenario)
		if err != nil {
			return nil, err
		}
		return simulation.Scenario, nil
	}
	s, err := topology.Load(scenario, f.options(cmd))
	if err != nil {
		return nil, err
	}
	printWarnings(cmd, s.Warnings)
	return s, nil
}

// loadSimulation reads a simulation file of Cooja, and prints its warnings.
func (f *scenarioFlags) loadSimulation(cmd *cobra.Command, path string) (*cooja.Simulation, error) {
	simulation, err := cooja.Load(path, f.options(cmd))
	if err != nil {
		return nil, err
	}
	printWarnings(cmd, simulation.Scenario.Warnings)
	return simulation, nil
}

// addBuildFlags adds the flags of a subcommand that builds the mote types of a simulation file. The function that it
// returns gives the builder.
func addBuildFlags(cmd *cobra.Command) func() motebuild.Builder {
	reuse := cmd.Flags().Bool("reuse-builds", false, "for a .csc file, skip the build of a mote type if none of its inputs has changed")
	return func() motebuild.Builder { return motebuild.Builder{Reuse: *reuse, Log: cmd.ErrOrStderr()} }
}

func printWarnings(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), warning)
	}
}

func printJSON[T any](w io.Writer, value T) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(value)
}
