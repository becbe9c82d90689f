package sweep

import (
	"context"
	"io"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/motebuild"
	"github.com/emud-testbed/emud/topology"
)

// load reads the plan's scenario. For a simulation file of Cooja it builds nothing.
func (p *Plan) load(o topology.Options) (*topology.Scenario, error) {
	if !cooja.IsFile(p.Scenario) {
		return topology.Load(p.Scenario, o)
	}
	simulation, err := cooja.Load(p.Scenario, o)
	if err != nil {
		return nil, err
	}
	return simulation.Scenario, simulation.CheckRunnable()
}

// BuildMotes builds the mote types of a simulation file of Cooja once, so that the runs can reuse the libraries. It
// does nothing for other scenarios.
func (s *Sweep) BuildMotes(ctx context.Context, builder motebuild.Builder) error {
	if !cooja.IsFile(s.Scenario) {
		return nil
	}
	simulation, err := cooja.Load(s.Scenario, s.validOptions)
	if err != nil {
		return err
	}
	return simulation.Build(ctx, builder)
}

// inputsOf returns the hash of a run's inputs, or "" if they have an error, which the run itself will report.
func (s *Sweep) inputsOf(ctx context.Context, c Cell) string {
	if !cooja.IsFile(s.Scenario) {
		scenario, err := topology.Load(s.Scenario, s.options(c))
		if err != nil {
			return ""
		}
		return s.inputs.hash(scenario)
	}
	// The libraries are inputs, and only a build that is up to date says what they are.
	simulation, err := cooja.Load(s.Scenario, s.options(c))
	if err != nil || simulation.Build(ctx, motebuild.Builder{Reuse: true, Log: io.Discard}) != nil {
		return ""
	}
	return s.inputs.hash(simulation.Scenario, simulation.Inputs()...) + simulation.Settings()
}
