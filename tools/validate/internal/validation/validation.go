// Package validation reruns published experiments in virtual time, and writes docs/validation.md from the results.
// Start with [Rerun] and [WritePage].
//
// Each experiment's file adds it to experiments in init. An experiment runs scenarios through its runner, and returns
// rows that compare emud's values with the published ones.
package validation

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/chart"
)

// protocols are the page's chapters. An experiment's name begins with one of them, in lower case, and a hyphen.
var protocols = []string{"UIWP", "DSSRCA", "TSMP", "RAP"}

// experiment is one section of the page.
type experiment struct {
	name  string // such as "uiwp-speed"
	title string
	order int // its position among the experiments of its protocol
	run   func(*runner) (result, error)
}

var experiments []experiment

// result is what an experiment found.
type result struct {
	Method string       `json:"method"` // the set-up, the inputs, the number of runs
	Rows   []row        `json:"rows"`
	Figure chart.Figure `json:"-"` // optional; the page shows it
}

// check returns an error if the result is incomplete, or if one of its rows fails [row.check].
func (r result) check(slackPoints float64) error {
	var errs []error
	if len(r.Rows) == 0 || r.Method == "" {
		errs = append(errs, errors.New("a result needs a method and rows"))
	}
	for _, row := range r.Rows {
		errs = append(errs, row.check(slackPoints))
	}
	return errors.Join(errs...)
}

// protocol returns the index in protocols of an experiment's chapter, or -1.
func (e experiment) protocol() int {
	prefix, _, _ := strings.Cut(e.name, "-")
	return slices.Index(protocols, strings.ToUpper(prefix))
}

// selectExperiments returns the experiments that match a name or a protocol, in the page's order. "" matches all.
func selectExperiments(only string) []experiment {
	list := slices.DeleteFunc(slices.Clone(experiments), func(e experiment) bool {
		return only != "" && e.name != only && !strings.HasPrefix(e.name, only+"-")
	})
	slices.SortStableFunc(list, func(a, b experiment) int {
		return cmp.Or(a.protocol()-b.protocol(), a.order-b.order)
	})
	return list
}

// Options say what to rerun, and where the results go.
type Options struct {
	Emud string // the binary under test
	// OnlyCommand makes every run use Emud. Otherwise most runs use the code that is linked into this process, which must
	// then be of the same version.
	OnlyCommand bool
	Docs        string // the folder of validation.md
	Corpus      string // the folder of the field data
	Only        string // an experiment or a protocol; "" is all
	// Keep, if not empty, is a folder that keeps the runs. A run that is already there is not repeated, provided that the
	// binary, the scenario and the seed are the same.
	Keep string
	Out  io.Writer
}

// Rerun runs experiments in full, and writes the rows and the plot of each into the folder validation under Docs.
// An experiment that fails leaves its files as they were, and does not stop the others.
func Rerun(ctx context.Context, o Options) error {
	list := selectExperiments(o.Only)
	if len(list) == 0 {
		var names []string
		for _, e := range selectExperiments("") {
			names = append(names, e.name)
		}
		return fmt.Errorf("there is no experiment %q; the experiments are %s", o.Only, strings.Join(names, ", "))
	}
	var errs []error
	for _, e := range list {
		if err := e.rerun(ctx, o); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", e.name, err))
		}
		if ctx.Err() != nil {
			break
		}
	}
	return errors.Join(errs...)
}

func (e experiment) rerun(ctx context.Context, o Options) error {
	dir, err := runsFolder(o)
	if err != nil {
		return err
	}
	if o.Keep == "" {
		defer os.RemoveAll(dir)
	}
	began := time.Now()
	r, err := e.run(&runner{ctx: ctx, emud: o.Emud, onlyCommand: o.OnlyCommand, dir: dir, corpusDir: o.Corpus})
	if err != nil {
		return err
	}
	fmt.Fprintf(o.Out, "%s (%.0f s)\n%s\n", e.name, time.Since(began).Seconds(), r.table())
	if err := r.check(0); err != nil {
		return err
	}
	return r.save(filepath.Join(o.Docs, sectionDir, e.name))
}

// runsFolder makes the folder for an experiment's runs. Each binary has its own folder under o.Keep.
func runsFolder(o Options) (string, error) {
	if o.Keep == "" {
		return os.MkdirTemp("", "emud-validation-")
	}
	binary, err := os.ReadFile(o.Emud)
	if err != nil {
		return "", err
	}
	dir, err := filepath.Abs(filepath.Join(o.Keep, fmt.Sprintf("%.8x", sha256.Sum256(binary))))
	if err != nil {
		return "", err
	}
	return dir, os.MkdirAll(dir, 0o777)
}
