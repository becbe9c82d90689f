// Package cooja runs the simulation files of Cooja. It converts a file to a scenario, and drives the run with the
// file's test script and plugins. docs/cooja.md is the manual.
package cooja

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/motebuild"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/script"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/topology"
)

// Simulation is a simulation file with the command line's changes.
type Simulation struct {
	// Scenario has the motes and the medium. Until Build is called, its motes run the latest libraries, if any.
	Scenario *topology.Scenario

	file      *csc.File
	program   *script.Program // nil without a script
	options   topology.Options
	settings  settings
	seed      int64
	libraries []string // for each type
}

// IsFile reports whether a path has the name of a simulation file.
func IsFile(path string) bool { return csc.IsFile(path) }

// Load reads and checks a simulation file. It runs no commands.
func Load(path string, o topology.Options) (*Simulation, error) {
	own, rest, err := takeSettings(o.Set)
	if err != nil {
		return nil, err
	}
	o.Set = rest
	f, err := csc.Read(path, own.contikiDir)
	if err != nil {
		return nil, err
	}
	s := &Simulation{file: f, options: o, settings: own, seed: f.Seed}
	if f.Script != nil {
		if s.program, err = script.Compile(f.Script); err != nil {
			return nil, err
		}
	}
	if s.libraries, err = motebuild.LatestPaths(f); err != nil {
		return nil, err
	}
	if o.Seed != nil {
		s.seed = int64(*o.Seed)
	} else if f.SeedGenerated {
		s.seed = rand.Int64N(math.MaxInt32)
	}
	if s.Scenario, err = s.convert(nil); err != nil {
		return nil, err
	}
	if seed := int64(s.Scenario.Seed); seed != s.seed { // --set has changed it, and the boot delays depend on it
		s.seed = seed
		s.Scenario, err = s.convert(nil)
	}
	return s, err
}

// Build builds the mote types with the file's commands, and makes Scenario use the new libraries.
func (s *Simulation) Build(ctx context.Context, builder motebuild.Builder) (err error) {
	if s.libraries, err = builder.Build(ctx, s.file); err != nil {
		return err
	}
	s.Scenario, err = s.convert(nil)
	return err
}

// Inputs returns the paths of the simulation file, and of the scripts and position files that it names.
func (s *Simulation) Inputs() []string { return s.file.Inputs }

// hasCommands reports whether a serial socket has commands, whose exit status decides the test.
func (s *Simulation) hasCommands() bool {
	return slices.ContainsFunc(s.file.Sockets, func(socket csc.Socket) bool { return len(socket.Commands) > 0 })
}

func (s *Simulation) hasTest() bool { return s.program != nil || s.hasCommands() }

// CheckRunnable refuses a simulation that nothing would end.
func (s *Simulation) CheckRunnable() error {
	if s.hasTest() || s.Scenario.Duration > 0 {
		return nil
	}
	return exit.BadInputf("%s: the file has no test script, so nothing would end the run or decide it; add a ScriptRunner plugin, "+
		`or give a length and a condition, as in --set duration=10min --set 'expect=[node("%s").received > 0]'`,
		s.file.Path, s.Scenario.Nodes[0].Name)
}

// DescribeTest returns a line about what decides a run.
func (s *Simulation) DescribeTest() string {
	switch {
	case s.program != nil:
		return fmt.Sprintf("test script: %s, with a timeout of %v", s.program.Where(), s.program.Timeout)
	case s.hasCommands():
		return "test: the commands of a serial socket"
	}
	return "no test script: a run needs --set duration, and cannot pass without --set expect"
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return err != nil
}

// Export returns a scenario that stands alone. It has events in place of the Mobility plugin, and its motes always
// run the latest libraries. The warnings say what it lacks.
func (s *Simulation) Export() (yaml []byte, warnings []string, err error) {
	warn := func(format string, args ...any) {
		warnings = append(warnings, s.file.Path+": warning: "+fmt.Sprintf(format, args...))
	}
	if s.hasTest() {
		warn("the scenario has no test script and no commands of serial sockets; write events and expectations in their place")
	}
	exported := *s
	if exported.libraries, err = motebuild.LatestPaths(s.file); err != nil {
		return nil, nil, err
	}
	if slices.ContainsFunc(exported.libraries, isMissing) {
		warn("the motes' libraries are not built yet; add --build, which runs the file's commands")
	}
	moves, incomplete := s.plannedMoves()
	if incomplete != "" {
		warn("%s", incomplete)
	}
	if len(moves) > 0 && slices.ContainsFunc(s.options.Set, func(setting string) bool { return strings.HasPrefix(setting, "events") }) {
		warn("--set events changes the events that stand for the Mobility plugin")
	}
	scenario, err := exported.convert(moves)
	if err != nil {
		return nil, nil, err
	}
	header := fmt.Sprintf("# Converted from %q, without its test. --seed changes the motes' seeds, but not these boot delays.\n", s.file.Name()+".csc")
	return append([]byte(header), scenario.Resolved()...), warnings, nil
}
