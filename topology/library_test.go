package topology

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/testenv"
)

func TestALibraryIsNotRunAsAProgram(t *testing.T) {
	testenv.Program(t, "cc")
	dir := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	build := func(name, source string, flags ...string) {
		output, err := exec.CommandContext(t.Context(), "cc", append(flags, "-nostdlib", "-o", filepath.Join(dir, name), write("source.c", source))...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, output)
		}
	}
	build("renamed", "char simInDataBuffer[128];", "-shared")
	build("other.so", "char x;", "-shared")
	build("static", "char simInDataBuffer[128]; void _start(void) {}", "-static-pie")
	write("script.cooja", "#!/bin/sh\n")
	const hint = "`radio: {attach: contiki}`"
	for node, want := range map[string]string{
		"run: [./renamed]":                           hint,
		"run: ./renamed":                             hint,
		"run: exec './renamed' -v":                   hint,
		"run: [./renamed], radio: {attach: sdk}":     hint,
		"run: [not-built.cooja]":                     hint,
		"run: [./other.so]":                          "is a shared library and not a program",
		"run: [./renamed], radio: {attach: contiki}": "",
		"run: [./static]":                            "",
		"run: [./script.cooja]":                      "",
		"run: [ls, ./renamed]":                       "",
		"run: MOTE=./a.cooja ls":                     "",
	} {
		for _, clock := range []string{"real", "virtual"} {
			_, err := Load(write("s.yaml", fmt.Sprintf("clock: %s\nnodes: {m: {%s}}", clock, node)), Options{})
			if want == "" && err != nil || want != "" && (!strings.Contains(fmt.Sprint(err), want) || exit.Status(err) != exit.BadInput) {
				t.Errorf("%s on the %s clock: got %v, want %q", node, clock, err, want)
			}
		}
	}
	s := goodScenario(t, "nodes: {m: {run: [ls]}}")
	s.Nodes[0].Process.Argv = []string{filepath.Join(dir, "renamed")}
	if _, err := s.Validated(); !strings.Contains(fmt.Sprint(err), hint) {
		t.Errorf("a scenario that was changed in Go: %v", err)
	}
}
