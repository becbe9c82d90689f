package nodes

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/console"
)

func TestInputAfterARestart(t *testing.T) {
	done, prompt := regexp.MustCompile("Done"), regexp.MustCompile("prompt")
	input := []Input{
		{Line: "create", After: prompt, Once: true}, {Line: "commit", After: done, Once: true},
		{Line: "up", After: done}, {Line: "start", After: done},
		{Line: "early", At: time.Second}, {Line: "follower", After: done},
		{Line: "late", At: time.Minute},
	}
	for typed, want := range map[int]string{
		0: "prompt:create Done:commit Done:up Done:start early Done:follower late",
		1: "prompt:commit Done:up Done:start early Done:follower late",
		4: "prompt:up Done:start early Done:follower late",
		6: "prompt:up Done:start late",
		7: "prompt:up Done:start",
	} {
		var got []string
		for _, line := range (&inputHistory{typed: typed}).script(input) {
			if line.After != nil {
				line.Line = line.After.String() + ":" + line.Line
			}
			got = append(got, line.Line)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("after %d lines a restart types %q, want %q", typed, got, want)
		}
	}
}

func TestWarningOfUnsentInputIsWithdrawn(t *testing.T) {
	log, err := console.Create(filepath.Join(t.TempDir(), "log"))
	if err == nil {
		defer log.Close()
		err = log.Write([]byte("> csl period 5\r\nError 7: InvalidArgs\r\n> "), nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	n, line := &node{log: log}, scriptLine{Input: Input{Line: "go", After: regexp.MustCompile("ready")}}
	n.noteStuck(line)
	if len(n.status.Warnings) != 1 || !strings.HasSuffix(n.status.Warnings[0], `was "Error 7: InvalidArgs"`) {
		t.Fatalf("warnings %q", n.status.Warnings)
	}
	n.noteTyped(line)
	n.noteStuck(line)
	if len(n.status.Warnings) != 1 || !strings.Contains(n.status.Warnings[0], "after a restart") {
		t.Errorf("after the line was typed once, the warnings are %q", n.status.Warnings)
	}
}
