package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/emud-testbed/emud/internal/standin/mote"
	"github.com/emud-testbed/emud/internal/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"emud": main})
}

// TestScripts runs testdata/*.txtar. In addition to testscript's own commands, a script has:
//
//	needs namespaces | tracing | corpus | tun | xbee-api | mote | PROGRAM ...   skip the test if one is missing
//	status N COMMAND ...                                       run a command that must exit with status N
func TestScripts(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txtar")
	if err != nil {
		t.Fatal(err)
	}
	testscript.RunT(scriptT{t}, testscript.Params{
		Files:               files,
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Values[scriptT{}] = env.T()
			env.Setenv("HOME", env.WorkDir)
			env.Setenv("EMUD_RUNTIME_DIR", filepath.Join(env.WorkDir, "runtime")) // so that run names cannot clash with another test's
			env.Setenv("PATH", env.Getenv("PATH")+":/usr/sbin:/sbin")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"needs": needs, "status": status},
	})
}

// scriptT lets a script's commands reach the script's own *testing.T.
type scriptT struct{ *testing.T }

func (s scriptT) Verbose() bool { return false }

func (s scriptT) Run(name string, f func(testscript.T)) {
	s.T.Run(name, func(t *testing.T) { f(scriptT{t}) })
}

func needs(ts *testscript.TestScript, _ bool, args []string) {
	t := ts.Value(scriptT{}).(scriptT).T
	for _, what := range args {
		switch what {
		case "namespaces":
			testenv.Namespaces(t)
		case "tracing":
			testenv.Tracing(t)
		case "corpus":
			testenv.Corpus(t, ".")
			ts.Setenv("EMUD_CORPUS", os.Getenv("EMUD_CORPUS"))
		case "mote": // the stand-in for a mote of Contiki-NG, as standin.cooja
			library, err := os.ReadFile(mote.Build(t))
			ts.Check(err)
			ts.Check(os.WriteFile(ts.MkAbs("standin.cooja"), library, 0o666))
		case "tun":
			tun, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
			if err != nil {
				testenv.Missing(t, "access to /dev/net/tun")
			}
			_ = tun.Close()
		case "xbee-api":
			if os.Getenv("EMUD_XBEE_API") == "" {
				testenv.Missing(t, "the folder of the npm package xbee-api in $EMUD_XBEE_API")
			}
			ts.Setenv("EMUD_XBEE_API", os.Getenv("EMUD_XBEE_API"))
		default:
			testenv.Program(t, what)
		}
	}
}

func status(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	err = ts.Exec(args[1], args[2:]...)
	if exited, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exited.ExitCode()
	} else {
		ts.Check(err)
	}
	if got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}
