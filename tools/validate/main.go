// Command validate reruns the published experiments and rewrites docs/validation.md. Run it from the module's root.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/emud-testbed/emud/tools/validate/internal/validation"
)

func main() {
	o := validation.Options{Corpus: os.Getenv("EMUD_CORPUS"), Out: os.Stdout}
	flag.StringVar(&o.Only, "only", "", "rerun only the experiment or protocol of this `name`")
	flag.StringVar(&o.Emud, "emud", "", "the `binary` to start for every run, which is much slower (default: this tree, with most runs in this process)")
	flag.StringVar(&o.Docs, "docs", "docs", "the `folder` of validation.md")
	flag.StringVar(&o.Keep, "keep", "", "keep the runs in this `folder`, and reuse those that the same binary has made")
	pageOnly := flag.Bool("page", false, "rerun nothing, and write the page from the last results")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	var err error
	if !*pageOnly {
		err = rerun(o)
	}
	if err == nil {
		err = validation.WritePage(o.Docs)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func rerun(o validation.Options) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	o.OnlyCommand = o.Emud != ""
	if o.Emud == "" {
		dir, err := os.MkdirTemp("", "emud-validate-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		o.Emud = filepath.Join(dir, "emud")
		build := exec.CommandContext(ctx, "go", "build", "-o", o.Emud, "./cmd/emud")
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if out, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("build emud, from the module's root: %w\n%s", err, out)
		}
	}
	return validation.Rerun(ctx, o)
}
