package validation

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"

	"github.com/emud-testbed/emud/internal/builtin"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/topology"
)

// runner runs an experiment's scenarios: in this process if [runInProcess] can, and otherwise with `emud run`.
type runner struct {
	// quick selects a short form of the experiment, which takes a few seconds. Its rows are checked with quickPoints of
	// slack, and not saved.
	quick bool
	// onlyCommand makes every run use `emud run`.
	onlyCommand bool

	ctx                  context.Context
	emud, dir, corpusDir string
}

// pick returns the first value in a full experiment, and the second in a quick one.
func pick[T any](l *runner, full, quick T) T {
	if l.quick {
		return quick
	}
	return full
}

var errNoCorpus = errors.New("field data is missing")

// corpus returns the path of a file of field data, such as "measurements/uiwp_rssi_by_angle.csv".
func (l *runner) corpus(name string) (string, error) {
	path, err := filepath.Abs(filepath.Join(l.corpusDir, name))
	if _, missing := os.Stat(path); l.corpusDir == "" || missing != nil {
		return "", fmt.Errorf("%w: $EMUD_CORPUS/%s", errNoCorpus, name)
	}
	return path, err
}

// trial is a scenario with its settings.
type trial struct {
	scenario string   // "example:NAME", or a scenario's text
	set      []string // as for --set
}

// runs holds the summaries of one trial, by seed. Their run folders exist until the experiment ends.
type runs []*record.Summary

// each returns one value for each run.
func (r runs) each(figure func(*record.Summary) float64) []float64 {
	values := make([]float64, len(r))
	for i, s := range r {
		values[i] = figure(s)
	}
	return values
}

// metric returns the mean of a metric over the runs that report it.
func (r runs) metric(name string) estimate {
	var values []float64
	for _, s := range r {
		if v, ok := s.Metrics[name]; ok {
			values = append(values, v)
		}
	}
	return mean(values)
}

// run runs each trial in virtual time with the seeds 1 to seeds, with one run per processor at a time. A node that
// fails is an error. A failed expectation of the scenario is not, because the experiment has its own rows.
func (l *runner) run(seeds int, trials ...trial) ([]runs, error) {
	ctx, stop := context.WithCancelCause(l.ctx)
	defer stop(nil)
	var wg sync.WaitGroup
	slots := make(chan struct{}, runtime.GOMAXPROCS(0))
	all := make([]runs, len(trials))
	for i, t := range trials {
		all[i] = make(runs, seeds)
		for seed := 0; seed < seeds && ctx.Err() == nil; seed++ {
			slots <- struct{}{}
			wg.Go(func() {
				defer func() { <-slots }()
				var err error
				if all[i][seed], err = l.runOnce(ctx, t, seed+1); err != nil {
					stop(fmt.Errorf("trial %d %q, seed %d: %w", i+1, t.set, seed+1, err))
				}
			})
		}
	}
	wg.Wait()
	return all, context.Cause(ctx)
}

// runOnce returns the summary of one run. It reuses a run that has finished in l.dir before.
func (l *runner) runOnce(ctx context.Context, t trial, seed int) (*record.Summary, error) {
	kept := filepath.Join(l.dir, fmt.Sprintf("%.12x", sha256.Sum256(fmt.Appendf(nil, "%q %q %d", t.scenario, t.set, seed))))
	if s, err := readSummary(kept); err == nil {
		return s, nil
	}
	dir, err := os.MkdirTemp(l.dir, "")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	scenario, out := t.scenario, filepath.Join(dir, "run")
	if !strings.HasPrefix(scenario, builtin.Prefix) {
		scenario = filepath.Join(dir, "trial.yaml")
		if err := os.WriteFile(scenario, []byte(t.scenario), 0o666); err != nil {
			return nil, err
		}
	}
	err = errNeedsDaemon
	if !l.onlyCommand {
		err = loadAndRun(scenario, t.set, uint64(seed), out)
	}
	if errors.Is(err, errNeedsDaemon) {
		err = l.runCommand(ctx, scenario, t.set, seed, out)
	}
	if err != nil {
		return nil, err
	}
	// If two trials are equal, the other one may have been kept in the meantime.
	if err := os.Rename(out, kept); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return readSummary(kept)
}

func loadAndRun(scenario string, set []string, seed uint64, out string) error {
	s, err := topology.Load(scenario, topology.Options{Set: set, Seed: &seed, Clock: "virtual"})
	if err != nil {
		return err
	}
	return runInProcess(s, out)
}

func (l *runner) runCommand(ctx context.Context, scenario string, set []string, seed int, out string) error {
	if err := os.RemoveAll(out); err != nil { // runInProcess may have left files before it gave up
		return err
	}
	args := []string{"run", scenario, "--clock", "virtual", "--seed", strconv.Itoa(seed), "--out", out}
	for _, pair := range set {
		args = append(args, "--set", pair)
	}
	cmd := exec.CommandContext(ctx, l.emud, args...)
	output, err := cmd.CombinedOutput()
	s, readErr := readSummary(out)
	if readErr != nil || len(s.Failures) > 0 || s.Interrupted || err != nil && cmd.ProcessState.ExitCode() != exit.Failed {
		return fmt.Errorf("%w\n%s", errors.Join(err, readErr), output)
	}
	return nil
}

func readSummary(dir string) (*record.Summary, error) {
	text, err := os.ReadFile(filepath.Join(dir, record.SummaryFile))
	if err != nil {
		return nil, err
	}
	s := &record.Summary{}
	err = json.Unmarshal(text, s)
	s.Dir = dir
	return s, err
}
