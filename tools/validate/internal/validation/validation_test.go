package validation

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/emud-testbed/emud/internal/testenv"
)

func newRunner(t *testing.T) *runner {
	return &runner{quick: true, ctx: t.Context(), emud: testenv.Emud(t), dir: t.TempDir(), corpusDir: os.Getenv("EMUD_CORPUS")}
}

// cpuTime returns the processor time of this process and of its children that have ended.
func cpuTime() (total time.Duration) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		if syscall.Getrusage(who, &usage) == nil {
			total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		}
	}
	return total
}

func TestQuick(t *testing.T) {
	fresh := map[string][]row{}
	for _, e := range selectExperiments("") {
		t.Run(e.name, func(t *testing.T) {
			testenv.Namespaces(t)
			l := newRunner(t)
			before := cpuTime()
			r, err := e.run(l)
			t.Logf("%.1f s of CPU", (cpuTime() - before).Seconds())
			if errors.Is(err, errNoCorpus) {
				testenv.Missing(t, "the corpus ("+err.Error()+")")
			}
			if err == nil {
				t.Log("\n" + r.table())
				fresh[e.name] = r.Rows
				err = errors.Join(r.check(quickPoints), r.save(filepath.Join(t.TempDir(), e.name)))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	if len(fresh) == len(experiments) { // the median of only a few short runs is too noisy
		checkSavedMedian(t, fresh)
	}
}

func TestRunnerRunsEachSeedAndReportsAFailure(t *testing.T) {
	const scenario = "version: 1\nduration: 1s\nvars: {rate: 1}\nnodes:\n  a: {position: [0, 0, 1]}\n" +
		"  b: {position: [5, 0, 1], traffic: {to: a, payload: 10, rate: \"${rate}\"}}\n" +
		"expect: ['link(\"b\", \"a\").delivered < 0']\n"
	l := newRunner(t)
	all, err := l.run(2, trial{scenario, nil}, trial{scenario, []string{"rate=100"}})
	if err != nil {
		t.Fatal(err)
	}
	if s := all[1][1]; s.Seed != 2 || s.Nodes["b"].Sent < 50 || all[0][1].Nodes["b"].Sent > 10 {
		t.Errorf("seed %d sent %d frames at 100 a second, and %d at 1", s.Seed, s.Nodes["b"].Sent, all[0][1].Nodes["b"].Sent)
	}
	if _, err := l.run(2, trial{scenario, []string{"rate=often"}}); err == nil || !strings.Contains(err.Error(), "trial.yaml:") {
		t.Errorf("a bad scenario gave %v", err)
	}
}

func TestIntervals(t *testing.T) {
	for _, c := range []struct {
		got  estimate
		want string
	}{
		{mean([]float64{1, 2, 3, 4, 5}), "3.000 (1.037 to 4.963)"}, // t = 2.776 with four degrees of freedom
		{mean([]float64{7}), "7.000"},
		{share(81, 263), "0.308 (0.255 to 0.366)"}, // Newcombe 1998
		{share(0, 20), "0.000 (0.000 to 0.161)"},
	} {
		if got := c.got.format(3, ""); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
