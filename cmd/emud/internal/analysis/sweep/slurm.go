package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja"
	"github.com/emud-testbed/emud/internal/exit"
)

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// script returns the batch script of a job array of n tasks, each of which runs a shard.
func (s *Sweep) script(n int) (string, error) {
	self, err := os.Executable()
	words := []string{self, "sweep", "--jobs=1", "--out=" + s.Dir, "--clock=" + s.Clock, "--pace=" + s.Pace, fmt.Sprint("--seed=", s.FirstSeed),
		fmt.Sprint("--seeds=", s.Seeds), "--best=" + s.Best, fmt.Sprint("--lowest=", s.Lowest)}
	if cooja.IsFile(s.Scenario) {
		words = append(words, "--reuse-builds")
	}
	for _, set := range s.Set {
		words = append(words, "--set="+set)
	}
	for _, a := range s.Axes {
		words = append(words, "--vary="+a.Name+"="+strings.Join(a.Values, ","))
	}
	for i, word := range words {
		words[i] = quote(word)
	}
	return fmt.Sprintf("#!/bin/sh\nexec %s --shard=\"$SLURM_ARRAY_TASK_ID\"/%d -- %s\n", strings.Join(words, " "), n, quote(s.Scenario)), err
}

func slurm(cmd *exec.Cmd) (string, error) {
	out, err := cmd.Output()
	if failed, ok := errors.AsType[*exec.ExitError](err); ok {
		err = errors.New(strings.TrimSpace(string(failed.Stderr)))
	}
	if err != nil {
		return "", exit.Hostf("%s: %w", cmd.Args[0], err)
	}
	return strings.TrimSpace(string(out)), nil
}

// Submit sends the remaining runs to Slurm as a job array of at most the given number of tasks. It waits for the job,
// and returns the number of runs. The cluster must see emud, the scenario and the folder at the same paths as this
// machine.
func (s *Sweep) Submit(ctx context.Context, tasks int, sbatchArgs []string) (int, error) {
	const defaultTasks = 100
	left := s.pending(ctx, Shard{})
	total := len(left)
	if total == 0 || ctx.Err() != nil {
		return 0, ctx.Err()
	}
	tasks = min(cmp.Or(tasks, defaultTasks), total)
	script, err := s.script(tasks)
	logs := filepath.Join(s.Dir, "slurm")
	if err = cmp.Or(err, os.MkdirAll(logs, 0o777)); err != nil {
		return 0, exit.With(exit.Host, err)
	}
	args := []string{"--parsable", "--job-name=emud", fmt.Sprint("--array=1-", tasks), "--output=" + strings.ReplaceAll(logs, "%", "%%") + "/%A-%a.log"}
	if s.clock.CanBeLate() {
		args = append(args, "--cpus-per-task=2")
	}
	sbatch := exec.Command("sbatch", append(args, sbatchArgs...)...)
	sbatch.Stdin = strings.NewReader(script)
	answer, err := slurm(sbatch)
	if err != nil {
		return 0, err
	}
	job, _, _ := strings.Cut(answer, ";") // the cluster's name may follow
	for pause, failedPolls := time.Second/2, 0; ; pause = min(pause*5/4, 15*time.Second) {
		select {
		case <-ctx.Done():
			_, err := slurm(exec.Command("scancel", job))
			return total, cmp.Or(err, ctx.Err())
		case <-time.After(pause):
		}
		queued, err := slurm(exec.Command("squeue", "--noheader", "--format=%i", "--jobs="+job))
		left = slices.DeleteFunc(left, func(t task) bool { return readResult(s.Dir, t.Cell) != nil })
		s.Progress(total-len(left), total)
		failedPolls++
		switch {
		case len(left) == 0:
			return total, nil
		case err == nil && queued != "":
			failedPolls = 0
		case err == nil || failedPolls > 20 || strings.Contains(err.Error(), "Invalid job id"): // Slurm soon forgets a job
			return total, fmt.Errorf("job %s has left the queue with %d runs not done; see the logs in %s", job, len(left), logs)
		}
	}
}
