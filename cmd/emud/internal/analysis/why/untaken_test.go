package why_test

import (
	"testing"

	"github.com/emud-testbed/emud/internal/record"
)

func TestFramesThatAProgramDidNotAcceptAreNotASuccess(t *testing.T) {
	summary := runScenario(t, parse(t, "clock: virtual\nduration: 3s\nnodes: {a: {position: [9, 0, 0], traffic: {to: b, rate: 5}}, b: {}}"))
	b := summary.Nodes["b"]
	b.Dropped = map[string]uint64{"untaken": 4}
	summary.Nodes["b"] = b
	if err := (&record.Folder{Dir: summary.Dir}).WriteSummary(summary); err != nil {
		t.Fatal(err)
	}
	expectCause(t, summary.Dir, "a", "b", "unclear: every frame reached the radio of b, but its program did not accept 4 frames")
}
