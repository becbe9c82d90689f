package sweep

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/motebuild"
	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/topology"
)

// Shard is part I of N of a sweep, counted from 1. The zero Shard is the complete sweep.
type Shard struct{ I, N int }

// ParseShard reads I/N.
func ParseShard(text string) (s Shard, err error) {
	if _, err := fmt.Sscanf(text+"\n", "%d/%d\n", &s.I, &s.N); text != "" && (err != nil || s.I < 1 || s.I > s.N) {
		return s, exit.BadInputf("--shard %q: write I/N with I from 1 to N, such as 2/8", text)
	}
	return s, nil
}

// Sweep is a plan in its folder.
type Sweep struct {
	*Plan
	Dir string
	// Progress is called with the number of pending runs that are done. It may be called from any goroutine.
	Progress func(done, total int)
	// Warn is called with a warning that should not wait for the end of the sweep. It may be called from any goroutine.
	Warn func(text string)

	clock        clock.Mode
	inputs       inputs
	bestChecked  sync.Once
	validOptions topology.Options // of a cell that loads
}

// Open validates a plan before any run starts, and writes it into a folder. The folder may contain the runs of an
// earlier plan.
func Open(p *Plan, firstSeed *uint64, dir string) (*Sweep, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	// An invalid value fails only its own cell. If all the sampled cells are invalid, the error is reported
	// immediately.
	const tries = 24
	var s *topology.Scenario
	var o topology.Options
	var first error
	for cells, i := p.cells(), 0; s == nil && i < tries; i++ {
		o = p.options(cells[i*(len(cells)-1)/(tries-1)])
		o.Seed = firstSeed
		var err error
		s, err = p.load(o)
		first = cmp.Or(first, err)
	}
	if s == nil {
		return nil, first
	} else if s.Duration == 0 && !s.StopWhenMet && !hasProgram(s) {
		return nil, exit.BadInputf("%s would never end; give it a duration", p.Scenario)
	}
	if err := p.checkBest(); err != nil {
		return nil, err
	}
	p.Version, p.Name, p.FirstSeed = record.Version, s.Name, s.Seed
	if err := prepareFolder(dir, p); err != nil {
		return nil, err
	}
	return &Sweep{Plan: p, Dir: dir, Progress: func(int, int) {}, Warn: func(string) {}, clock: clock.ModeOf(s.Virtual),
		validOptions: o}, nil
}

func hasProgram(s *topology.Scenario) bool {
	return slices.ContainsFunc(s.Nodes, func(n topology.Node) bool { return n.Process != nil && n.Process.HasProgram() })
}

func prepareFolder(dir string, p *Plan) error {
	for _, name := range []string{resultsFile, meansFile, record.ReportFile} {
		if _, err := os.Stat(filepath.Join(dir, name)); err == nil && !IsSweep(dir) {
			return exit.BadInputf("%s already exists, and is not from a sweep; choose another folder with --out", filepath.Join(dir, name))
		}
	}
	if old, err := readPlan(dir); err == nil && old.Name != p.Name {
		return exit.BadInputf("%s contains a sweep of %s; choose another folder with --out", dir, old.Name)
	}
	if err := os.MkdirAll(filepath.Join(dir, runsDir), 0o777); err != nil {
		return exit.BadInputf("make the sweep's folder: %w; choose another with --out", err)
	}
	return writeJSON(filepath.Join(dir, planFile), p)
}

// task is a run that is not done yet.
type task struct {
	Cell
	inputs string
}

// pending returns the runs of a shard that have no result for their present inputs, and removes stale results.
func (s *Sweep) pending(ctx context.Context, shard Shard) (tasks []task) {
	for i, c := range s.cells() {
		if shard.N > 0 && i%shard.N != shard.I-1 || ctx.Err() != nil {
			continue
		}
		t := task{Cell: c}
		if r := readResult(s.Dir, c); r != nil {
			t.inputs = s.inputsOf(ctx, c)
			if r.Inputs == t.inputs && !r.Retry {
				continue
			}
			_ = os.Remove(resultPath(s.Dir, c))
		}
		tasks = append(tasks, t)
	}
	return tasks
}

// Run executes the remaining runs of a shard, jobs at a time, and returns their number. If jobs is 0, it uses one core
// for each virtual-time run and two for each real-time run, and repeats late runs one at a time.
func (s *Sweep) Run(ctx context.Context, shard Shard, jobs int) (int, error) {
	workers := cmp.Or(jobs, runtime.GOMAXPROCS(0))
	if jobs == 0 && s.clock.CanBeLate() {
		workers = max(1, workers/2)
	}
	tasks := s.pending(ctx, shard)
	err := s.runAll(ctx, tasks, workers)
	if err == nil && jobs == 0 && workers > 1 {
		late := slices.DeleteFunc(slices.Clone(tasks), func(t task) bool { r := readResult(s.Dir, t.Cell); return r == nil || !r.Late })
		err = s.runAll(ctx, late, 1)
	}
	return len(tasks), err
}

func (s *Sweep) runAll(ctx context.Context, tasks []task, workers int) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next, done atomic.Int64
	var busy sync.WaitGroup
	for range min(workers, len(tasks)) {
		busy.Go(func() {
			runtime.LockOSThread() // a child's parent-death signal follows the thread that started it
			defer runtime.UnlockOSThread()
			for i := next.Add(1) - 1; i < int64(len(tasks)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				if r := s.runOne(ctx, tasks[i]); r != nil {
					if err := writeJSON(resultPath(s.Dir, tasks[i].Cell), r); err != nil {
						cancel(err)
					}
					s.warnIfBestIsMissing(r)
				}
				s.Progress(int(done.Add(1)), len(tasks))
			}
		})
	}
	busy.Wait()
	return context.Cause(ctx)
}

// runOne runs a cell in a process of its own. It returns nil if that was interrupted.
func (s *Sweep) runOne(ctx context.Context, t task) *result {
	dir, o := filepath.Join(s.Dir, runsDir, t.ID), s.options(t.Cell)
	r := &result{Inputs: t.inputs}
	if r.Inputs == "" {
		r.Inputs = s.inputsOf(ctx, t.Cell)
	}
	args := []string{"run", "--out=" + dir, fmt.Sprint("--seed=", t.Seed), "--clock=" + o.Clock, "--pace=" + o.Pace, "--reuse-builds"}
	for _, set := range o.Set {
		args = append(args, "--set="+set)
	}
	self, _ := os.Executable() // the run fails without it
	cmd := exec.CommandContext(ctx, self, append(args, "--", s.Scenario)...)
	var stderr bytes.Buffer
	cmd.Stderr, cmd.SysProcAttr = &stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 10*time.Second
	err := os.RemoveAll(dir)
	if err == nil {
		err = cmd.Run()
	}
	summary, errSummary := record.ReadSummary(dir)
	if ctx.Err() != nil || errSummary == nil && summary.Interrupted {
		return nil
	}
	if errSummary != nil || cmd.ProcessState.ExitCode() > exit.Failed {
		r.Retry, r.Error = true, firstLine(cmp.Or(motebuild.WithoutProgress(stderr.String()), fmt.Sprint(cmp.Or(err, errSummary))))
		return r
	}
	r.fillFrom(summary)
	r.Backlogged = backloggedMetrics(summary, dir)
	return r
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	return line
}
