// Package mote builds a stand-in for a mote of Contiki-NG, for tests. The comment at the top of c/mote.c says what it
// does.
package mote

import (
	_ "embed"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/testenv"
)

// Source is the stand-in's only file. Build it with `cc -shared -fPIC -o NAME.cooja mote.c`.
//
//go:embed c/mote.c
var Source string

// Build compiles the stand-in with further options for the compiler, and returns the library's path.
func Build(tb testing.TB, options ...string) string {
	tb.Helper()
	if runtime.GOARCH != "amd64" {
		testenv.Missing(tb, "an x86-64 host")
	}
	path := filepath.Join(tb.TempDir(), "standin.cooja")
	cc := exec.Command(testenv.Program(tb, "cc"), append([]string{"-shared", "-fPIC", "-o", path, "-x", "c", "-"}, options...)...)
	cc.Stdin = strings.NewReader(Source)
	if output, err := cc.CombinedOutput(); err != nil {
		tb.Fatalf("build the stand-in mote: %v\n%s", err, output)
	}
	return path
}
