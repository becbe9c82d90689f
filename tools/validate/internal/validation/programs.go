package validation

import (
	"flag"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/protocols/dssrca"
	"github.com/emud-testbed/emud/protocols/rap"
	"github.com/emud-testbed/emud/protocols/tsmp"
	"github.com/emud-testbed/emud/protocols/uiwp"
)

type program = func(*sdk.Node) error

// declareProgram declares the flags of `emud node NAME`. It returns nil functions for a name that it does not know.
func declareProgram(name string, flags *flag.FlagSet) (check func() error, run program) {
	dssrcaRoles := map[string]dssrca.Role{"dssrca-member": dssrca.Member, "dssrca-head": dssrca.Head, "dssrca-uav": dssrca.UAV, "dssrca-sink": dssrca.Sink}
	if role, ok := dssrcaRoles[name]; ok {
		var p dssrca.Node
		p.Flags(role, flags)
		return p.Check, p.Run
	}
	rapRoles := map[string]rap.Role{"rap-sensor": rap.Sensor, "rap-relay": rap.Relay, "rap-gateway": rap.Gateway}
	if role, ok := rapRoles[name]; ok {
		var p rap.Node
		p.Flags(role, flags)
		return p.Check, p.Run
	}
	switch name {
	case "uiwp-sink":
		var p uiwp.Sink
		p.Flags(flags)
		return p.Check, func(n *sdk.Node) error { return p.Run(n, io.Discard) }
	case "uiwp-sensor":
		var p uiwp.Sensor
		p.Flags(flags)
		return p.Check, p.Run
	case "uiwp-probe":
		var p uiwp.Probe
		p.Flags(flags)
		return p.Check, p.Run
	case "tsmp-node":
		var p tsmp.Node
		p.Flags(flags)
		return p.Check, func(n *sdk.Node) error { return p.Run(n, io.Discard) }
	case "tsmp-mav":
		var p tsmp.MAV
		p.Flags(flags)
		return p.Check, func(n *sdk.Node) error { return p.Run(n, io.Discard) }
	}
	return nil, nil
}

// commandWords returns the words of a command. It returns nil for a shell command that uses more than variables.
func commandWords(c nodes.Command) []string {
	if c.Shell == "" {
		return c.Argv
	}
	text := c.Shell
	for _, pair := range c.ShellEnv {
		name, value, _ := strings.Cut(pair, "=")
		if len(strings.Fields(value)) != 1 {
			return nil
		}
		text = strings.NewReplacer(`"${`+name+`}"`, value, "${"+name+"}", value).Replace(text)
	}
	if strings.ContainsAny(strings.TrimSpace(text), "\n\"'`$\\;&|<>(){}[]*?~#") {
		return nil
	}
	return strings.Fields(strings.TrimPrefix(text, "exec "))
}

// builtInProgram returns the protocol's program that a process runs, with its files in dir. It returns nil if the
// process is anything else or has an invalid flag, and leaves it to `emud run` to report that.
func builtInProgram(p *nodes.Process, dir string) program {
	words := commandWords(p.Command)
	plain := p.Attach == "sdk" && p.Image == "" && len(p.Env)+len(p.Input)+len(p.Metrics) == 0
	if !plain || len(words) < 3 || !slices.Equal(words[:2], []string{"emud", "node"}) {
		return nil
	}
	flags := flag.NewFlagSet(words[2], flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	check, run := declareProgram(words[2], flags)
	if run == nil || flags.Parse(words[3:]) != nil || flags.NArg() > 0 || check() != nil {
		return nil
	}
	// A process would run in its node's folder. Here all programs share one working directory.
	for _, name := range []string{"out", "trace"} {
		f := flags.Lookup(name)
		if f == nil || !filepath.IsLocal(f.Value.String()) {
			continue
		}
		if os.MkdirAll(dir, 0o777) != nil || f.Value.Set(filepath.Join(dir, f.Value.String())) != nil {
			return nil
		}
	}
	return run
}
