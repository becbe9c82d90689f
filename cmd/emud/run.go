package main

import (
	"errors"
	"path/filepath"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/emud-testbed/emud/emud"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/live"
	"github.com/emud-testbed/emud/internal/terminal"
)

func init() { verbs = append(verbs, newRun) }

// runFlags are those of run and up.
type runFlags struct {
	*scenarioFlags
	emud.Options
	junit, name string
	background  bool
}

func addRunFlags(cmd *cobra.Command) *runFlags {
	f := &runFlags{scenarioFlags: addScenarioFlags(cmd)}
	cmd.Flags().StringVarP(&f.Dir, "out", "o", "", "write the results into `DIR` (default: a new folder under emud-runs)")
	cmd.Flags().BoolVar(&f.Force, "force", false, "replace an earlier run in that folder")
	cmd.Flags().StringVar(&f.junit, "junit", "", "write the verdict to `FILE` as JUnit XML")
	cmd.Flags().StringVar(&f.name, "name", "", "serve the API, and answer to exec, move and the like, under this `NAME`")
	return f
}

func newRun() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run SCENARIO",
		Short: "Run a scenario to its end",
		Long: "Run a scenario to its end. SCENARIO is a file, or example:NAME.\n\n" +
			"Exit status: 0 passed, 1 an expectation or a node failed, 2 bad input, 3 this host cannot do it.",
		Example: "  emud run example:flyover\n  emud run flight.yaml --set speed=9 --out results",
		Args:    cobra.ExactArgs(1),
	}
	flags := addRunFlags(cmd)
	cmd.Flags().BoolVar(&flags.background, "background", false, "leave the named run listed after its end, as up does")
	cmd.Flag("background").Hidden = true
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return flags.run(cmd, args[0]) }
	return cmd
}

func (f *runFlags) run(cmd *cobra.Command, scenario string) error {
	s, err := f.load(cmd, scenario)
	if err != nil {
		return err
	}
	status := terminal.NewStatus(cmd.ErrOrStderr())
	o := f.Options
	o.Log = status.Logger()
	o.Progress = func(p emud.Progress) {
		status.Show(float64(p.Now), float64(p.End), "%.1f s  %d frames sent, %d received", p.Now.Seconds(), p.Sent, p.Received)
	}
	if f.name != "" {
		named, err := live.Claim(f.name)
		if err != nil {
			return err
		}
		if !f.background {
			defer named.Forget()
		}
		o.Socket, o.Ready = named.Socket(), func(dir string) {
			dir, _ = filepath.Abs(dir) // the run has done so before
			if err := named.Ready(dir); err != nil {
				o.Log.Error(err.Error())
			}
		}
		defer runtime.KeepAlive(named) // and so its lock
	}
	summary, err := emud.Run(cmd.Context(), s, o)
	status.Clear()
	if summary == nil {
		return err
	}
	if err == nil || summary.DurationS > 0 {
		summary.Print(cmd.OutOrStdout())
	}
	if f.junit != "" {
		err = errors.Join(err, summary.WriteJUnit(f.junit))
	}
	if err == nil && !summary.Passed {
		return errReported
	}
	return err
}

// errReported fails the command where its output has said why.
var errReported = exit.With(exit.Failed, errors.New(""))
