package emud

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/topology"
)

// finish stops the nodes, decides whether the run passed, and writes the summary.
func (r *run) finish(ctx context.Context) {
	r.endCounts()
	s := &r.summary
	s.Metrics = map[string]float64{}
	r.finishDriver()
	stopped := ctx.Err() != nil
	s.Timing = r.timing()
	if s.Timing.Late {
		s.Warnings = append(s.Warnings, r.latenessWarning())
	}
	if r.fleet != nil && r.watcher.AwaitsOutput() {
		r.fleet.AwaitOutput()
	}
	r.noteEarlyEnd(ctx)
	if r.err != nil && !s.Interrupted {
		r.watcher.CutShort(fmt.Sprintf("an error ended the run at %v", r.roundedNow()))
	}
	r.watcher.End()
	warning, err := r.recorder.close()
	r.recorder = nil
	r.abort(err)
	if warning != "" {
		s.Warnings = append(s.Warnings, warning)
	}
	if r.fleet != nil {
		r.abort(r.fleet.Close(ctx))
		maps.Copy(s.Metrics, r.fleet.Metrics())
		r.watcher.CheckShutdown(func(node int) bool { return r.fleet.Status(node).EndedBySignal })
	}
	r.noteEarlyEnd(ctx) // a signal during the shutdown takes away the programs' time for their last output
	r.judge()
	s.Version, s.Emud, s.Dir = record.Version, record.EmudVersion(), r.folder.Dir
	s.Name, s.Seed, s.Clock, s.Vars = r.scenario.Name, r.scenario.Seed, r.mode.String(), r.scenario.Vars
	s.DurationS, s.AirDigest = r.engine.Now().Elapsed().Seconds(), r.medium.Digest()
	r.judgeRepeatability(stopped)
	r.addTotals()
	r.warnOfProgramsInStep()
	if err := r.folder.WriteSummary(s); err != nil {
		r.abort(err)
		s.Passed = false
	}
}

func (r *run) roundedNow() time.Duration { return r.engine.Now().Elapsed().Round(time.Millisecond) }

// noteEarlyEnd marks the run as interrupted if ctx was cancelled, unless that was a deliberate stop. A run with
// neither a duration nor expectations has no other way to end, so it is never marked.
func (r *run) noteEarlyEnd(ctx context.Context) {
	cause := context.Cause(ctx)
	if cause == nil || errors.Is(cause, exit.ErrStopped) && r.clockStarted {
		return
	}
	r.summary.Interrupted = r.scenario.Duration != 0 || len(r.scenario.Expect) > 0
	how := "interrupted"
	if signal, ok := errors.AsType[exit.Signal](cause); ok {
		how = signal.Error()
	}
	r.watcher.CutShort(fmt.Sprintf("the run was %s at %v", how, r.roundedNow()))
}

// judge adds the expectations' results, the top-level metrics and the verdict to the summary.
func (r *run) judge() {
	s := &r.summary
	s.Passed = len(s.Failures) == 0 && r.clockStarted && (!s.Interrupted || len(r.scenario.Expect) == 0)
	for _, e := range r.watcher.Finish() {
		s.Expect = append(s.Expect, record.Expectation{Name: e.Name, Where: e.Where, Passed: e.Passed, Undecided: e.Undecided,
			AtS: e.At.Seconds(), Actual: e.Detail})
		if e.Warning != "" {
			s.Warnings = append(s.Warnings, e.Where+": "+e.Warning)
		}
	}
	s.Passed = s.Passed && !slices.ContainsFunc(s.Expect, func(e record.Expectation) bool { return !e.Passed })
	computed, warnings := r.watcher.Metrics()
	s.Warnings = append(s.Warnings, warnings...)
	for _, m := range r.scenario.Metrics {
		if _, reported := s.Metrics[m.Name]; reported {
			s.Warnings = append(s.Warnings, fmt.Sprintf("%s: the metric %q hides one that a node has reported; rename it", m.Where, m.Name))
			delete(s.Metrics, m.Name)
		}
	}
	maps.Copy(s.Metrics, computed)
	if len(s.Events) >= maxEventsKept {
		s.Warnings = append(s.Warnings, fmt.Sprintf("the summary lists only the first %d events", maxEventsKept))
	}
	if r.fleet != nil {
		if err := r.fleet.MetricProblem(""); err != nil {
			s.Warnings = append(s.Warnings, err.Error())
		}
	}
	if len(r.scenario.Expect) > 0 && !s.Interrupted && r.err == nil {
		r.warnOfEarlyStop()
	}
}

// warnOfEarlyStop says what the expectations did not cover, if the run was ended on purpose before its time.
func (r *run) warnOfEarlyStop() {
	s, scenario, now := &r.summary, r.scenario, r.engine.Now().Elapsed()
	next := slices.IndexFunc(scenario.Events, func(e topology.Event) bool { return e.At > now })
	switch {
	case now < scenario.Duration && !scenario.StopWhenMet:
		s.Warnings = append(s.Warnings, fmt.Sprintf("the run was stopped at %v of its %v, so its expectations cover only that time",
			r.roundedNow(), scenario.Duration))
	case next >= 0 && (scenario.Duration == 0 || scenario.Events[next].At <= scenario.Duration):
		s.Warnings = append(s.Warnings, fmt.Sprintf("the run ended at %v, so its expectations do not cover the event %q at %v or any later one",
			r.roundedNow(), scenario.Events[next].Do, scenario.Events[next].At))
	}
}

// latenessWarning names the most likely cause of a late run.
func (r *run) latenessWarning() string {
	late := r.loop.Lateness()
	worst := late.Max().Round(100 * time.Microsecond)
	where, slowest := r.watcher.SlowestCheck()
	switch {
	case slowest > lateP99 && slowest > late.Max()/4:
		return fmt.Sprintf("%s: checking this expectation delayed the run by up to %v, so times that programs measured cannot be trusted; "+
			"simplify it, raise its `every`, or use clock: virtual", where, slowest.Round(100*time.Microsecond))
	case late.Max() > lateMax && late.Quantile(0.5) < lateP99:
		return fmt.Sprintf("the host paused emud for up to %v (it was suspended, stopped or short of CPU). What programs sent meanwhile reached "+
			"the radios in one burst, so queue-full losses and measured times may be due to the pause; run again, or use clock: virtual", worst)
	}
	return fmt.Sprintf("the host ran up to %v late, so times that programs measured cannot be trusted; use clock: virtual, "+
		"use fewer nodes, reduce other load on the host, or allow real-time priority (ulimit -r 1)", worst)
}
