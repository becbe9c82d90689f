package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/emud-testbed/emud/topology"
)

func init() { verbs = append(verbs, newCheck) }

func newCheck() *cobra.Command {
	var (
		o        topology.Options
		resolved bool
	)
	cmd := &cobra.Command{
		Use:   "check SCENARIO",
		Short: "Report every mistake in a scenario, and start nothing",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := topology.Load(args[0], o)
			if err != nil {
				return err
			}
			for _, warning := range s.Warnings {
				fmt.Fprintln(cmd.ErrOrStderr(), warning)
			}
			if resolved {
				_, err = cmd.OutOrStdout().Write(s.Resolved())
			} else {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: ok: %v\n", args[0], s)
			}
			return err
		},
	}
	cmd.Flags().StringArrayVar(&o.Set, "set", nil, "change a var or a dotted path, as `NAME=VALUE`")
	cmd.Flags().StringVar(&o.Clock, "clock", "", "check for this `clock`, real or virtual")
	cmd.Flags().BoolVar(&resolved, "resolved", false, "print the scenario with its vars and defaults worked in")
	return cmd
}
