package validation

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
)

var errNeedsDaemon = errors.New("the scenario needs emud run")

// runInProcess runs a scenario with the nodes' programs as coroutines, which saves the switches between processes. It
// writes a summary with the metrics, the links, and the nodes' counts, times and energy. It returns errNeedsDaemon unless
// the scenario has a duration and record: summary, has no events, and runs only the protocols' programs.
func runInProcess(s *topology.Scenario, out string) error {
	if s.Duration == 0 || s.StopWhenMet || !s.SummaryOnly || len(s.Events)+len(s.Metrics)+len(s.Wires) > 0 {
		return errNeedsDaemon
	}
	air, err := sdktest.NewWithMedium(vradio.Config{Seed: s.Seed, Channel: s.Channel, NoCapture: s.NoCapture})
	if err != nil {
		return err
	}
	radios := make([]*vradio.Radio, len(s.Nodes))
	ranOut := false
	for i, n := range s.Nodes {
		if n.Process == nil || n.Late {
			return errNeedsDaemon
		}
		run := builtInProgram(n.Process, filepath.Join(out, record.NodesDir, n.Name))
		if run == nil {
			return errNeedsDaemon
		}
		if radios[i], err = air.AddRadio(n.Radio, n.Process.DriftPPM, run); err != nil {
			return err
		}
		radios[i].OnEmpty(func() { ranOut = true })
	}
	medium := air.Medium()
	for _, l := range s.Links {
		medium.Override(radios[l.From], radios[l.To], l.Override)
	}
	for _, interferer := range s.Interferers {
		if _, err := medium.AddInterferer(interferer); err != nil {
			return err
		}
	}
	metrics, err := air.Run(s.Duration)
	if ranOut { // the daemon would have ended the node's program
		return errNeedsDaemon
	}
	if err != nil {
		return err
	}
	summary := record.Summary{Seed: s.Seed, Vars: s.Vars, DurationS: s.Duration.Seconds(), AirDigest: medium.Digest(), Metrics: metrics,
		Nodes: map[string]record.Node{}}
	for _, radio := range radios {
		summary.Nodes[radio.Name()] = nodeTotals(radio.Stats(), summary.DurationS)
	}
	for l := range medium.Links() {
		summary.Links = append(summary.Links, record.NewLink(l))
	}
	text, err := json.Marshal(summary)
	if err != nil {
		return err
	}
	return errors.Join(os.MkdirAll(out, 0o777), os.WriteFile(filepath.Join(out, record.SummaryFile), text, 0o666))
}

func nodeTotals(stats vradio.Stats, durationS float64) record.Node {
	n := record.Node{Sent: stats.Sent, Received: stats.Received, EnergyMJ: stats.EnergyMJ,
		RadioOnS: (stats.Time[vradio.Listen] + stats.Time[vradio.Transmit]).Seconds(), TimeS: map[string]float64{}, ChargeMAs: map[string]float64{}}
	var chargeMAs float64
	for state := range vradio.NumStates {
		n.TimeS[state.String()], n.ChargeMAs[state.String()] = stats.Time[state].Seconds(), stats.ChargeMAs[state]
		chargeMAs += stats.ChargeMAs[state]
	}
	n.DutyCycle, n.MeanMA = n.RadioOnS/durationS, chargeMAs/durationS
	return n
}
