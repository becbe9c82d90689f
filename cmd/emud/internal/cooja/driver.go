package cooja

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/script"
	"github.com/emud-testbed/emud/emud"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// driver plays the part of Cooja's plugins in one run. It implements emud.Driver and script.World.
type driver struct {
	*Simulation
	run    emud.Controls
	engine *vradio.Engine
	random *script.Random
	runner *script.Runner // nil without a script
	log    *testLog

	places  []place // for each node
	motes   []*script.Mote
	states  map[*script.Mote]*moteState
	changes []func() // what the script has asked for in its turn

	lines     []script.Message // printed, and not yet delivered
	deliver   *vradio.Timer
	generated int // the number of messages that wait for their time

	stopCommands context.CancelFunc
	commands     sync.WaitGroup

	logLine []byte // the incomplete last line of the script's log, if there are metrics
	metrics map[string]float64

	result   *script.Result // nil until the test is decided
	warnings []string
}

// Driver returns the driver of one run of Scenario.
func (s *Simulation) Driver() emud.Driver {
	return &driver{Simulation: s, metrics: map[string]float64{}}
}

func (d *driver) Start(run emud.Controls) (err error) {
	d.run, d.engine, d.random = run, run.Loop.Engine(), script.NewRandom(d.seed)
	d.deliver = d.engine.NewTimer(d.deliverLines)
	if err := d.guardRecordedScenario(); err != nil {
		return exit.Hostf("complete the run's %s: %w", record.ScenarioFile, err)
	}
	if err := d.placeMotes(); err != nil {
		return err
	}
	if d.log, err = createTestLog(run.Dir, d.seed); err != nil {
		return err
	}
	for _, plugin := range d.file.Mobility {
		d.followMoves(plugin)
	}
	if d.program != nil {
		d.runner = d.program.Start(d, script.Config{File: d.file, Seed: d.seed, Random: d.random, Epoch: run.Epoch, HangLimit: d.Scenario.HangLimit})
		d.engine.At(vradio.Time(d.program.Timeout), func() { d.takeTurn(d.runner.TimeOut) })
	}
	d.startCommands()
	return nil
}

// takeTurn lets the script run until it yields, and then does what it has asked for.
func (d *driver) takeTurn(turn func() *script.Result) {
	if d.result != nil {
		return
	}
	if result := turn(); result != nil {
		d.decide(result)
		return
	}
	d.applyChanges()
}

func (d *driver) applyChanges() {
	changes := d.changes
	d.changes = nil
	for _, change := range changes {
		change()
	}
}

// decide ends the run with the first result.
func (d *driver) decide(result *script.Result) {
	if d.result != nil {
		return
	}
	d.result = result
	if result.Outcome == script.Refused {
		d.run.Abort(exit.BadInputf("%s: %s", result.Where, result.Detail))
	}
	d.run.Loop.Stop()
}

func (d *driver) Finish(summary *emud.Summary) {
	if d.stopCommands != nil {
		d.stopCommands()
		d.commands.Wait()
	}
	if d.runner != nil {
		d.runner.Close()
	}
	if d.hasCommands() {
		summary.UnrepeatableReasons = append(summary.UnrepeatableReasons, "the commands of a serial socket ran in real time")
	}
	verdict := d.verdict()
	switch {
	case d.settings.verdictIsMetric && verdict.Passed:
		summary.Metrics[verdictMetric] = 1
	case d.settings.verdictIsMetric && !verdict.Undecided:
		summary.Metrics[verdictMetric] = 0
		summary.Warnings = append(summary.Warnings, fmt.Sprintf("the test failed, but --set expect=[] keeps it from failing the run: %s: %s",
			verdict.Where, verdict.Actual))
	case d.hasTest() || len(d.Scenario.Expect) == 0:
		summary.Expect = append(summary.Expect, verdict)
	}
	d.addMetrics(summary)
	if d.log != nil {
		if err := d.log.close(d.hasTest(), verdict.Passed && len(summary.Failures) == 0, d.Now()); err != nil {
			d.Warn(err.Error())
		}
	}
	summary.Warnings = append(summary.Warnings, d.warnings...)
}

// verdict returns the test as an expectation. It is undecided unless the script or the commands have decided it.
func (d *driver) verdict() record.Expectation {
	e := record.Expectation{Name: "the test passes", Where: d.file.Path, Undecided: true}
	if d.engine != nil {
		e.AtS = d.Now().Seconds()
	}
	switch {
	case d.result != nil:
		e.Where, e.Actual = cmp.Or(d.result.Where, e.Where), d.result.Detail
		e.Passed = d.result.Outcome == script.Passed
		e.Undecided = !e.Passed && d.result.Outcome != script.Failed
	case d.hasTest():
		e.Actual = fmt.Sprintf("the run ended at %.4g s, before the test had a verdict", e.AtS)
	default:
		e.Actual = "the file has no test script, so nothing was tested; add a ScriptRunner plugin, or --set expect"
	}
	return e
}

func (d *driver) Now() time.Duration { return d.engine.Now().Elapsed() }

func (d *driver) Stopping() bool { return d.run.Loop.Stopping() }

func (d *driver) Log(text string) {
	d.log.write(text)
	d.matchLog(text)
}

func (d *driver) Warn(text string) {
	const maxWarnings = 20
	if len(d.warnings) < maxWarnings && !slices.Contains(d.warnings, text) {
		d.warnings = append(d.warnings, text)
	}
}

func (d *driver) SetSpeedLimit(limit float64) {
	// Like Cooja, make up for the host's stalls within a second. The commands of a serial socket wait by the real clock.
	const catchUp = time.Second
	if d.Scenario.Pace == 0 { // the command line takes precedence
		d.changes = append(d.changes, func() { d.run.Loop.SetPace(limit, catchUp) })
	}
}

func (d *driver) Generate(message script.Message, delay time.Duration) error {
	const maxWaiting = 1_000_000
	if d.generated == maxWaiting {
		return fmt.Errorf("more than %d generated messages are waiting; generate each one when the one before it arrives", maxWaiting)
	}
	d.generated++
	d.changes = append(d.changes, func() {
		d.engine.At(d.engine.Now().Add(delay), func() {
			d.generated--
			d.takeTurn(func() *script.Result { return d.runner.Deliver(message) })
		})
	})
	return nil
}
