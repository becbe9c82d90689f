package nodes

import (
	"fmt"
	"regexp"
	"slices"
)

// scriptLine is a line of the scenario's input, for one start of a node.
type scriptLine struct {
	Input
	index int // in Process.Input
}

// inputHistory is what a node has done with its input in earlier starts.
type inputHistory struct {
	typed int // how many lines, from the first, have been typed at least once
	// stuck holds the warnings about lines that waited in vain for output, by index.
	stuck map[int]string
}

// script returns the lines for a new start of a node. Those that set the program up are typed again. But a line with a
// time belongs to that time, and so do the lines that come after it, so these are typed only once.
func (h *inputHistory) script(input []Input) (lines []scriptLine) {
	var timed, afterOnce bool
	var inherited *regexp.Regexp
	for i, in := range input {
		timed = timed || in.At > 0
		switch {
		case i < h.typed && timed:
			afterOnce = false
		case i < h.typed && in.Once:
			if !afterOnce {
				afterOnce, inherited = true, in.After
			}
		default:
			if afterOnce && in.After != nil { // it would wait for the answer to a line that is not typed
				in.After = inherited
			}
			afterOnce = false
			lines = append(lines, scriptLine{in, i})
		}
	}
	return lines
}

// noteTyped also withdraws the warning that an earlier start did not reach the line.
func (n *node) noteTyped(line scriptLine) {
	h := &n.inputHistory
	if line.index < h.typed {
		return
	}
	h.typed = line.index + 1
	if warning, found := h.stuck[line.index]; found {
		n.status.Warnings = slices.DeleteFunc(slices.Clone(n.status.Warnings), func(w string) bool { return w == warning })
	}
}

// noteStuck warns of a line that was still waiting for output when the program stopped.
func (n *node) noteStuck(line scriptLine) {
	h := &n.inputHistory
	if line.index < h.typed {
		n.warn(fmt.Sprintf("input %q was not sent again after a restart, as no output matched %q", line.Line, line.After))
		return
	}
	if h.stuck == nil {
		h.stuck = map[int]string{}
	}
	h.stuck[line.index] = fmt.Sprintf("input %q was never sent, as no output matched %q", line.Line, line.After)
	if answer := lastError.FindStringSubmatch(n.log.Tail()); answer != nil {
		h.stuck[line.index] += fmt.Sprintf("; its last output was %q", answer[1])
	}
	n.warn(h.stuck[line.index])
}

// lastError matches the tail of a log that ends in an error message, and perhaps a prompt.
var lastError = regexp.MustCompile(`\| ((?i:error).*)(?:\n.{0,8})?$`)
