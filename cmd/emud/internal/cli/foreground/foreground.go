// Package foreground runs a scenario for the command line. It adds a progress line, the run's name, the web view and
// the printed verdict.
package foreground

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"github.com/emud-testbed/emud/cmd/emud/internal/cli/namedrun"
	"github.com/emud-testbed/emud/cmd/emud/internal/cli/terminal"
	"github.com/emud-testbed/emud/cmd/emud/internal/webview"
	"github.com/emud-testbed/emud/emud"
	"github.com/emud-testbed/emud/internal/api"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/topology"
)

// Config is what the command line adds to a scenario.
type Config struct {
	Dir, JUnit, Name string
	Force, Web       bool
	Port             int
	Background       bool // keep the named run in the list after it ends
	Driver           emud.Driver
}

// Run runs a scenario, and reports whether it passed.
func (c *Config) Run(ctx context.Context, s *topology.Scenario, stdout, stderr io.Writer) (passed bool, err error) {
	status := terminal.NewStatus(stderr)
	o := emud.Options{Dir: c.Dir, Force: c.Force, Log: status.Logger(), Linger: c.Name != "", Driver: c.Driver}
	var page *webview.Server
	if c.Web {
		if page, err = webview.Listen(c.Port); err != nil {
			return false, err
		}
		defer page.Close()
	}
	o.Progress = func(p emud.Progress) {
		status.Show(float64(p.Now), float64(p.End), "%.1f s  %d frames sent, %d received", p.Now.Seconds(), p.Sent, p.Received)
		if page != nil {
			page.Advance(p.Now)
		}
	}
	if c.Name != "" || c.Web {
		var named *namedrun.Run
		named, err = c.serve(&o, page, stderr)
		if err != nil {
			return false, err
		}
		defer runtime.KeepAlive(named) // garbage collection would close its file, and so release the lock
		if !c.Background {
			defer named.Forget()
		}
		defer func() {
			if err != nil {
				named.Fail(err)
			}
		}()
		ctx = named.UntilDown(ctx)
	}
	if s.Virtual {
		preferHugePages(len(s.Nodes))
	} else {
		reduceSchedulerDelays()
	}
	summary, err := emud.Run(ctx, s, o)
	status.Clear()
	if summary == nil {
		return false, err
	}
	show := err == nil || summary.DurationS > 0
	if c.JUnit != "" { // this comes first, because printing to a closed pipe ends the process
		err = errors.Join(err, summary.WriteJUnit(c.JUnit))
	}
	if show {
		summary.Print(stdout)
	}
	signal, signalled := errors.AsType[exit.Signal](context.Cause(ctx))
	if err == nil && signalled && summary.Interrupted && (!summary.Passed || c.JUnit != "") {
		return false, signal
	}
	if page != nil && err == nil && ctx.Err() == nil && status.OnTerminal() {
		page.End(summary)
		fmt.Fprintf(stderr, "The replay is available at %s until you press Ctrl-C.\n", page.URL)
		<-ctx.Done()
	}
	return summary.Passed, err
}

// reduceSchedulerDelays keeps the clock's thread from waiting for Go's scheduler. On a busy host, threads that the kernel has
// preempted can occupy all of the scheduler's processors, and each garbage collection pauses the program until those
// threads have run.
func reduceSchedulerDelays() {
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 4)
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
}

// serve gives the run a name and an API socket. The web view needs the API too.
func (c *Config) serve(o *emud.Options, page *webview.Server, stderr io.Writer) (*namedrun.Run, error) {
	name := c.Name
	if name == "" {
		name = fmt.Sprint("web-", os.Getpid())
	}
	named, err := namedrun.Claim(name)
	if err != nil {
		return nil, err
	}
	o.Socket = named.Socket()
	o.Ready = func(dir string) {
		dir, err := filepath.Abs(dir)
		if err == nil && page != nil {
			err = page.Serve(dir, api.NewClient(o.Socket))
			fmt.Fprintf(stderr, "view: %s\n", page.URL)
		}
		if err = errors.Join(err, named.Ready(dir)); err != nil {
			o.Log.Error(err.Error())
		}
	}
	return named, nil
}
