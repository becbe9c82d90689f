package main

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/emud-testbed/emud/emud"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/channel"
)

func init() { subcommands = append(subcommands, newLink) }

func newLink() *cobra.Command {
	var (
		at     seconds
		bytes  int
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:     "link SCENARIO FROM TO",
		Short:   "Print the mean link budget at a given time",
		Long:    "Print the mean link budget at a given time, without running the scenario. It excludes shadowing, fading and interference.",
		Example: "  emud link example:flyover uav sensor --at 5s",
		Args:    cobra.ExactArgs(3),
	}
	flags := addScenarioFlags(cmd)
	cmd.Flags().Var(&at, "at", "the time since the start, as 12.5 or 1m30s")
	cmd.Flags().IntVar(&bytes, "bytes", 20, "the frame's length, with its header and FCS, for which the success rate is computed")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := flags.load(cmd, args[0])
		if err != nil {
			return err
		}
		p, err := emud.Predict(s, args[1], args[2], time.Duration(at), bytes)
		if err != nil {
			return err
		}
		if !p.Tuned {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s is not on the channel and PHY of %s, so it hears nothing\n", args[2], args[1])
		}
		if s.Channel.PathLoss.Law == channel.UnitDisk {
			fmt.Fprintln(cmd.ErrOrStderr(), describeDiskLink(s.Channel.PathLoss.Disk, p))
		}
		if p.Tuned && p.PSR == 0 && p.SignalPSR >= 0.01 {
			fmt.Fprintf(cmd.ErrOrStderr(), "nothing arrives at %v, although the signal is strong enough: a node or its radio is off, "+
				"or the link is cut or drops every frame; use --at for another time\n", &at)
		}
		return printBudget(cmd.OutOrStdout(), p, bytes, asJSON)
	}
	return cmd
}

// describeDiskLink explains a budget whose levels are conventions of the disk model, and not physical.
func describeDiskLink(disk channel.Disk, p vradio.Prediction) string {
	const roundingDB = 1e-6
	effect := "has no effect at the receiver"
	switch {
	case p.RSSIDBm >= channel.DiskEdgeDBm-roundingDB:
		effect = "is in range"
	case p.RSSIDBm >= channel.DiskInterferenceDBm-roundingDB:
		effect = "cannot be received, but destroys the frames that it overlaps"
	}
	return fmt.Sprintf("the channel is a disk with a range of %g m and an interference range of %g m; this signal %s",
		disk.RangeM, max(disk.RangeM, disk.InterferenceRangeM), effect)
}

func printBudget(w io.Writer, p vradio.Prediction, bytes int, asJSON bool) error {
	rows := []struct {
		key, label, unit string
		value            float64
	}{
		{"distance_m", "distance", "m", p.DistanceM},
		{"tx_power_dbm", "transmit power", "dBm", p.RSSIDBm - p.MeanGainDB()},
		{"tx_gain_dbi", "transmit gain", "dBi", p.TxGainDBi},
		{"pathloss_db", "path loss", "dB", p.PathLossDB},
		{"obstacle_loss_db", "obstacle loss", "dB", p.ObstacleLossDB},
		{"polarisation_loss_db", "polarisation loss", "dB", p.PolarisationLossDB},
		{"rx_gain_dbi", "receive gain", "dBi", p.RxGainDBi},
		{"rssi_dbm", "signal", "dBm", p.RSSIDBm},
		{"noise_dbm", "noise", "dBm", p.RSSIDBm - p.SNRDB},
		{"snr_db", "SNR", "dB", p.SNRDB},
		{"psr", "success rate", fmt.Sprintf("of %d-byte frames", bytes), p.PSR},
	}
	values := map[string]float64{}
	for _, r := range rows {
		values[r.key] = math.Round(r.value*1e6) / 1e6
		if !asJSON {
			fmt.Fprintf(w, "%-18s %9.2f %s\n", r.label, r.value, r.unit)
		}
	}
	if asJSON {
		return printJSON(w, values)
	}
	return nil
}

// seconds is a flag that parses a time as a scenario does: a number without a unit means seconds.
type seconds time.Duration

func (s *seconds) String() string { return time.Duration(*s).String() }
func (s *seconds) Type() string   { return "time" }

func (s *seconds) Set(text string) error {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return fmt.Errorf("give a time of 0 or more, such as 12.5 or 1m30s")
	}
	*s = seconds(d)
	return nil
}
