package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os/signal"

	"github.com/spf13/cobra"

	"github.com/emud-testbed/emud/internal/exit"
)

// nodeProgram is a program that `emud node` can run.
type nodeProgram struct {
	name    string
	summary string
	// setup declares the program's flags. After they are parsed, check rejects invalid values, and then run runs the
	// program. check may be nil.
	setup func(flags *flag.FlagSet) (check, run func() error)
}

// nodePrograms holds the built-in node programs. Each node_NAME.go file adds its own.
var nodePrograms []nodeProgram

func init() { subcommands = append(subcommands, newNode) }

func newNode() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "node PROGRAM [flags]",
		Short: "Run a built-in node program",
		Long:  "Run a built-in node program. A scenario names one in a node's run key, as in `run: [emud, node, udp-echo]`.",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	for _, program := range nodePrograms {
		cmd.AddCommand(&cobra.Command{
			Use:                program.name,
			Short:              program.summary,
			DisableFlagParsing: true,
			RunE:               func(cmd *cobra.Command, args []string) error { return program.start(args, cmd.OutOrStdout()) },
		})
	}
	return cmd
}

func (p nodeProgram) start(args []string, help io.Writer) error {
	flags := flag.NewFlagSet(p.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	check, run := p.setup(flags)
	err := flags.Parse(args)
	if err != nil {
		err = explainFlagError(flags, err)
	}
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprintf(help, "%s\n\nUsage:\n  emud node %s [flags]\n\nFlags:\n", p.summary, p.name)
		flags.SetOutput(help)
		flags.PrintDefaults()
		return nil
	case err == nil && flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case err == nil && check != nil:
		err = check()
	}
	if err != nil {
		return exit.BadInputf("%s: %w\nSee 'emud node %[1]s --help'", p.name, err)
	}
	signal.Reset() // a node program needs no clean-up, so a signal may end it immediately
	return run()
}
