// Package emud runs a scenario. It puts the scenario's radios on a shared medium, starts the nodes, advances the
// clock and records what happens.
//
// Start with [Run]. Get its scenario from [topology.Load] or [topology.Parse], or build a [topology.Scenario] in Go.
// [Predict] computes a link budget without running anything. To control a running scenario from a Go test, use
// package emudtest.
//
// The fields Socket, Linger, EndLinger and Driver of [Options] exist for the emud command and for emudtest. Most
// programs leave them unset.
package emud

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/emud-testbed/emud/emud/internal/traffic"
	"github.com/emud-testbed/emud/internal/api"
	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/expect"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
)

// Summary is the result of a run, as stored in summary.json. docs/run-folder.md describes its fields.
type Summary = record.Summary

// Options control where a run writes its files and how it reports progress. The zero value is valid.
type Options struct {
	Dir   string // the run's folder; if empty, a new folder is created under emud-runs
	Force bool   // replace an earlier run in Dir
	Log   *slog.Logger
	// Emud is the executable that runs when a node calls the command "emud". If empty, it is the running binary, so
	// set it if nodes run emud's built-in programs.
	Emud string
	// Socket, if not empty, is the path of the Unix socket on which the run serves its API. It must be in a folder
	// that only this user can access.
	Socket string
	// Linger keeps a run that has no duration going after all its programs have exited.
	Linger bool
	// Closing EndLinger cancels Linger, so that the run ends when its programs have exited.
	EndLinger <-chan struct{}
	// Ready, if not nil, is called with the run's folder when the nodes are ready and the clock has started.
	Ready func(dir string)
	// Progress, if not nil, is called a few times per second, from a goroutine that the run starts.
	Progress func(Progress)
	// Driver, if not nil, controls the run from inside.
	Driver Driver
}

// Progress reports how far a run has advanced.
type Progress struct {
	Now, End       time.Duration // End is 0 if the run has no duration
	Sent, Received uint64
}

type run struct {
	*air
	Options
	scenario *topology.Scenario
	mode     clock.Mode
	loop     *clock.Loop
	folder   *record.Folder
	fleet    *nodes.Fleet
	sources  []*traffic.Source // indexed by node; nil for a node without generated traffic
	watcher  *expect.Watcher
	recorder *recorder
	hub      api.Hub
	driven   atomic.Bool // the Driver has started, and has not finished

	startTime      time.Time
	clockStarted   bool
	summary        Summary
	err            error               // the first error that ended the run
	batteryEmptyAt map[int]vradio.Time // the time at which each node's battery ran out, if it did
	pending        int                 // the number of events that are scheduled or still in progress
}

// Run runs a scenario until it ends or ctx is cancelled. It returns a summary if the run's folder was created, and an
// error if the run could not start or continue. Failed expectations are not an error: check Summary.Passed.
// If ctx is cancelled, the expectations that are still open stay undecided, and the run does not pass.
//
// Run fills in defaults and validates the scenario as [topology.Scenario.Validated] describes. It does not modify the
// scenario. Check Summary.Warnings, which includes likely errors in what a Go program has built or changed.
func Run(ctx context.Context, s *topology.Scenario, o Options) (*Summary, error) {
	s, err := s.Validated()
	if err != nil {
		return nil, err
	}
	release, err := reservePaths(s, usedByRun)
	if err != nil {
		return nil, err
	}
	defer release()
	if s.Virtual && s.Duration == 0 && s.Pace == 0 && !s.StopWhenMet && !slices.ContainsFunc(s.Nodes, hasProcess) {
		return nil, exit.BadInputf("a virtual run with no programs would never end; set Duration")
	}
	r := &run{Options: o, scenario: s, mode: clockMode(s, o), startTime: time.Now(), batteryEmptyAt: map[int]vradio.Time{}}
	r.summary.Warnings = goWarnings(s)
	r.summary.Warnings = append(r.summary.Warnings, warnOfOwnBinary(s, o)...)
	if r.Log == nil {
		r.Log = slog.New(slog.DiscardHandler)
	}
	if r.air, err = newAir(s); err != nil {
		return nil, err
	}
	if r.loop, err = clock.New(r.engine, r.mode); err != nil {
		return nil, exit.With(exit.Host, err)
	}
	defer r.loop.Close()
	r.watcher = r.newWatcher()
	config := r.nodeConfig()
	if err := config.Check(); err != nil {
		return nil, err
	}
	closePaths, err := r.openLivePaths()
	defer closePaths()
	if err != nil {
		return nil, err
	}
	if r.folder, err = record.Claim(o.Dir, s.Name, s.Resolved(), o.Force); err != nil {
		return nil, err
	}
	defer r.folder.Close()

	r.abort(r.start(ctx, config))
	r.summary.Timing.StartupS = time.Since(r.startTime).Seconds()
	if r.err == nil {
		stop, err := r.serve()
		defer stop()
		r.abort(err)
		if err == nil {
			r.abort(r.runClock(ctx))
		}
	}
	r.finish(ctx)
	return &r.summary, r.err
}

// abort ends the run if err is not nil. Call it only on the engine goroutine.
func (r *run) abort(err error) {
	if err != nil && !errors.Is(err, context.Canceled) {
		r.err = cmp.Or(r.err, err)
		r.fail(err)
		r.loop.Stop()
	}
}

// fail marks the run as failed, but lets it continue.
func (r *run) fail(err error) {
	const maxFailures = 1000
	if text := err.Error(); len(r.summary.Failures) < maxFailures && !slices.Contains(r.summary.Failures, text) {
		r.summary.Failures = append(r.summary.Failures, text)
	}
}

func (r *run) nodeConfig() nodes.Config {
	s := r.scenario
	c := nodes.Config{
		Wires: s.Wires, Ports: s.Ports, Loop: r.loop, Log: r.Log, ScenarioDir: s.Dir, Emud: r.Emud, NoIsolation: s.NoIsolation,
		Seed: s.Seed, Duration: s.Duration, HangLimit: s.HangLimit, Site: s.Site, Ended: r.programEnded, Fail: r.abort,
		Epoch: cmp.Or(s.StartTime, defaultStartTime),
	}
	if dir, err := api.SocketDir(); err == nil { // if there is no such folder, there are no sockets to hide
		c.Hide = append(c.Hide, dir)
	}
	if r.Socket != "" {
		c.Hide = slices.Compact(append(c.Hide, filepath.Dir(r.Socket)))
	}
	c.Output = func(node int, text []byte) {
		r.watcher.Output(node, text)
		r.hub.Output(node, text)
		if r.driven.Load() {
			r.Driver.Output(node, text)
		}
	}
	for i, n := range s.Nodes {
		c.Members = append(c.Members, nodes.Member{Name: n.Name, Radio: r.radios[i], Path: r.paths[i], Process: n.Process, Late: n.Late})
	}
	return c
}

// openLivePaths connects to the autopilots that nodes follow.
func (r *run) openLivePaths() (closeAll func(), err error) {
	var open []*mobility.Live
	closeAll = func() {
		for _, path := range open {
			path.Close()
		}
	}
	for _, n := range r.scenario.Nodes {
		if path, ok := n.Radio.Path.(*mobility.Live); ok {
			if err := path.Open(r.Log.With("node", n.Name)); err != nil {
				return closeAll, exit.Hostf("node %q: %w", n.Name, err)
			}
			open = append(open, path)
		}
	}
	return closeAll, nil
}

// start does all the setup that comes before engine time 0.
func (r *run) start(ctx context.Context, config nodes.Config) (err error) {
	s := r.scenario
	r.sources = make([]*traffic.Source, len(s.Nodes))
	for i, n := range s.Nodes {
		if t := n.Traffic; t != nil {
			var to *vradio.Radio
			if t.To != topology.Broadcast {
				to = r.radios[t.To]
			}
			r.sources[i] = traffic.New(r.engine, s.Seed, *t, r.radios[i], to)
		}
		r.radios[i].OnEmpty(func() { r.batteryEmpty(i) })
		r.setPower(i, !n.Late)
	}
	if config.Dir, err = filepath.Abs(r.folder.Path(record.NodesDir)); err != nil {
		return err
	}
	if err := r.startRecorder(); err != nil {
		return err
	}
	r.observeNodes(&config)
	if r.fleet, err = nodes.Open(ctx, config); err != nil {
		return err
	}
	r.announcePorts()
	r.schedule(s.Events)
	r.watcher.Start()
	r.warnOfEndlessRun()
	if s.StopWhenMet {
		r.watcher.OnMet = r.loop.Stop
	}
	return r.startDriver()
}

func (r *run) newWatcher() *expect.Watcher {
	return expect.NewWatcher(r.scenario.Expect, r.scenario.Metrics, expect.Run{
		Medium: r.medium, Radios: r.radios, Flows: r.packets, RealTime: r.mode.CanBeLate(),
		Metrics:       func() map[string]float64 { return r.fleet.Metrics() },
		MetricProblem: func(name string) error { return r.fleet.MetricProblem(name) },
		Program: func(i int) (bool, int) {
			status := r.fleet.Status(i)
			return status.Running, status.ExitCode
		},
	})
}

// runClock runs the engine until the run ends. A second goroutine flushes the record and reports progress at fixed
// intervals of real time.
func (r *run) runClock(ctx context.Context) error {
	const tick = 200 * time.Millisecond
	ended, ticking := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ticking)
		ticker := time.NewTicker(tick)
		defer ticker.Stop()
		endLinger := r.EndLinger
		for {
			select {
			case <-ended:
				return
			case <-endLinger:
				endLinger = nil
				r.loop.Post(r.endLinger)
				continue
			case <-ticker.C:
			}
			var p Progress
			if r.loop.Call(func() { p = r.tick() }) && r.Progress != nil {
				r.Progress(p)
			}
		}
	}()
	r.clockStarted = true
	epoch := r.mode.CaptureEpoch()
	r.recorder.begin(epoch)
	r.hub.SetEpoch(epoch)
	if r.mode.CanBeLate() {
		r.engine.At(0, r.medium.Prepare) // this runs after the attachments have configured their radios
	}
	if r.Ready != nil {
		r.engine.At(0, func() { r.Ready(r.folder.Dir) })
	}
	err := r.loop.Run(ctx, cmp.Or(vradio.Time(r.scenario.Duration), vradio.Never))
	close(ended)
	<-ticking
	return exit.With(exit.Host, err)
}

func (r *run) tick() Progress {
	r.recorder.flush()
	p := Progress{Now: r.engine.Now().Elapsed(), End: r.scenario.Duration}
	p.Sent, p.Received = r.medium.Totals()
	return p
}

func (r *run) programEnded(node int, err error) {
	name, code := r.scenario.Nodes[node].Name, r.fleet.Status(node).ExitCode
	r.hub.Tell(api.Message{Type: "exit", TimeS: r.engine.Now().Elapsed().Seconds(), Node: name, ExitCode: &code})
	if err != nil {
		r.fail(err)
		r.Log.With("node", name).Error(fmt.Sprintf("its program ended with status %d", code))
	}
	r.engine.At(r.engine.Now(), r.endIfIdle) // first let other nodes start that are due at this same time
}

func (r *run) endLinger() {
	r.Linger = false
	r.engine.At(r.engine.Now(), r.endIfIdle) // first let the nodes start that are due at this time
}

// endIfIdle ends a run that has no duration when all its programs have exited and no remaining event could start one.
func (r *run) endIfIdle() {
	if r.scenario.Duration != 0 || r.pending > 0 || r.Linger {
		return
	}
	programs := false
	for i, n := range r.scenario.Nodes {
		if r.fleet.Status(i).Running {
			return
		}
		programs = programs || n.Process != nil && n.Process.HasProgram()
	}
	if programs {
		r.loop.Stop()
	}
}
