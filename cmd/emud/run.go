package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/emud-testbed/emud/cmd/emud/internal/cli/foreground"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/motebuild"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/topology"
)

func init() { subcommands = append(subcommands, newRun) }

// runFlags are the flags that run and up share.
type runFlags struct {
	*scenarioFlags
	foreground.Config
	builder func() motebuild.Builder
}

func addRunFlags(cmd *cobra.Command) *runFlags {
	f, flags := &runFlags{scenarioFlags: addScenarioFlags(cmd), builder: addBuildFlags(cmd)}, cmd.Flags()
	flags.StringVarP(&f.Dir, "out", "o", "", "write the results into `DIR` (default: a new folder under emud-runs)")
	flags.StringVar(&f.Pace, "pace", "", "keep virtual time from running ahead of `N` times real time")
	flags.BoolVar(&f.Force, "force", false, "replace an earlier run in the --out folder")
	flags.StringVar(&f.JUnit, "junit", "", "write the verdict to `FILE` as JUnit XML")
	flags.StringVar(&f.Name, "name", "", "give the run a `NAME` and serve its API, so that exec, move and similar subcommands can reach it")
	flags.BoolVar(&f.Web, "web", false, "show the run in the browser; this sets record=full")
	flags.IntVar(&f.Port, "port", 0, "serve the web view on this loopback port (default: a free one)")
	return f
}

func newRun() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run SCENARIO",
		Short: "Run a scenario to its end",
		Long: "Run a scenario to its end. SCENARIO is a YAML file, example:NAME, or a simulation file of Cooja (.csc),\n" +
			"whose mote types are built with its commands and whose test script decides the run.\n\n" +
			"Exit status: 0 passed, 1 an expectation or a node failed, 2 bad input, 3 this host lacks something that the run needs,\n" +
			"128+N signal N interrupted a run that has expectations. A second Ctrl-C ends emud at once.",
		Example: "  emud run example:flyover\n  emud run flight.yaml --set speed=9 --out results",
		Args:    cobra.ExactArgs(1),
	}
	f := addRunFlags(cmd)
	cmd.Flags().BoolVar(&f.Background, "background", false, "keep the named run in the list after it ends, as up does")
	cmd.Flag("background").Hidden = true
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if f.Web {
			f.Set = append(f.Set, "record=full")
		}
		return f.Attempt(args[0], func() error { return f.loadAndRun(cmd, args[0]) })
	}
	return cmd
}

func (f *runFlags) loadAndRun(cmd *cobra.Command, scenario string) error {
	s, err := f.prepare(cmd, scenario)
	if err != nil {
		return err
	}
	passed, err := f.Run(cmd.Context(), s, cmd.OutOrStdout(), cmd.ErrOrStderr())
	if err == nil && !passed {
		return errReported
	}
	return err
}

// prepare loads a scenario. For a simulation file of Cooja, it also builds the motes and sets the run's driver.
func (f *runFlags) prepare(cmd *cobra.Command, scenario string) (*topology.Scenario, error) {
	if !cooja.IsFile(scenario) {
		return f.load(cmd, scenario)
	}
	simulation, err := f.loadSimulation(cmd, scenario)
	if err != nil {
		return nil, err
	}
	if err := simulation.CheckRunnable(); err != nil {
		return nil, err
	}
	if err := simulation.Build(cmd.Context(), f.builder()); err != nil {
		return nil, err
	}
	f.Driver = simulation.Driver()
	return simulation.Scenario, nil
}

// errReported makes the command fail without a message, when its output has already given the reason.
var errReported = exit.With(exit.Failed, errors.New(""))
