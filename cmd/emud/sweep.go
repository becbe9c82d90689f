package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/emud-testbed/emud/cmd/emud/internal/analysis/sweep"
	"github.com/emud-testbed/emud/cmd/emud/internal/cli/terminal"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/motebuild"
	"github.com/emud-testbed/emud/internal/exit"
)

func init() { subcommands = append(subcommands, newSweep) }

type sweepFlags struct {
	*scenarioFlags
	plan         sweep.Plan
	vary, sbatch []string
	out, shard   string
	jobs         int
	slurm        bool
	builder      func() motebuild.Builder
}

func newSweep() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep SCENARIO --vary NAME=A,B,C --seeds N --out DIR",
		Short: "Run a scenario over a grid of variables and seeds",
		Long: "Run a scenario over a grid of variables and seeds, and write results.csv, means.csv and report.html.\n" +
			"Repeat the command to resume a sweep. That also repeats the runs whose inputs have changed.",
		Example: "  emud sweep example:uiwp-pass --vary altitude=5..25:5 --vary speed=3,6,9 --seeds 5 --out study",
		Args:    cobra.ExactArgs(1),
	}
	f := &sweepFlags{scenarioFlags: addScenarioFlags(cmd), builder: addBuildFlags(cmd)}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.vary, "vary", nil, "a variable or a dotted path with its values, as `NAME=A,B,C` or NAME=FROM..TO:STEP")
	flags.IntVar(&f.plan.Seeds, "seeds", 1, "the number of seeds for each cell (each combination of values)")
	flags.StringVarP(&f.out, "out", "o", "", "the sweep's folder, `DIR`")
	flags.IntVarP(&f.jobs, "jobs", "j", 0, "the number of parallel runs (default: from the number of cores), or of tasks with --slurm (default: 100)")
	flags.StringVar(&f.plan.Best, "best", "", "the `METRIC` whose highest value picks the best cell (default: delivered, the scenario's first metric, or total_delivered)")
	flags.BoolVar(&f.plan.Lowest, "lowest", false, "pick the cell with the lowest value instead")
	flags.StringVar(&f.plan.Pace, "pace", "", "keep the virtual time of each run from running ahead of `N` times real time")
	flags.StringVar(&f.shard, "shard", "", "run only part `I/N`, and combine the parts later with emud merge")
	flags.BoolVar(&f.slurm, "slurm", false, "submit the runs to Slurm as a job array, and wait for it")
	flags.StringArrayVar(&f.sbatch, "sbatch", nil, "pass a `FLAG` to sbatch, as in --sbatch=--partition=short")
	cmd.MarkFlagsMutuallyExclusive("shard", "slurm")
	_ = cmd.MarkFlagRequired("out") // the flag exists, so this cannot fail
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) }
	return cmd
}

func (f *sweepFlags) run(cmd *cobra.Command, scenario string) error {
	shard, err := sweep.ParseShard(f.shard)
	for _, text := range f.vary {
		axis, errAxis := sweep.ParseAxis(text)
		f.plan.Axes, err = append(f.plan.Axes, axis), errors.Join(err, errAxis)
	}
	if f.jobs < 0 {
		err = exit.BadInputf("--jobs cannot be negative")
	}
	if err != nil {
		return err
	}
	f.plan.Scenario, f.plan.Set, f.plan.Clock = scenario, f.Set, f.Clock
	s, err := sweep.Open(&f.plan, f.options(cmd).Seed, f.out)
	if err != nil {
		return err
	}
	if err := s.BuildMotes(cmd.Context(), f.builder()); err != nil {
		return err
	}
	status, began := terminal.NewStatus(cmd.ErrOrStderr()), time.Now()
	s.Progress = func(done, total int) {
		left := time.Since(began) / time.Duration(max(done, 1)) * time.Duration(total-done)
		status.Show(float64(done), float64(total), "%d of %d runs, %v left", done, total, left.Round(time.Second))
	}
	s.Warn = func(text string) {
		status.Clear()
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", text)
	}
	var done int
	if f.slurm {
		done, err = s.Submit(cmd.Context(), f.jobs, f.sbatch)
	} else {
		done, err = s.Run(cmd.Context(), shard, f.jobs)
	}
	status.Clear()
	if err == nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "%d runs done in %.1f s\n", done, time.Since(began).Seconds())
	}
	if shard.N > 0 {
		return err
	} else if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	return cmp.Or(err, sweep.Gather(f.out, cmd.OutOrStdout()))
}
