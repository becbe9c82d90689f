// Package script runs the test scripts of Cooja, which are JavaScript with a few macros. A script takes turns with
// the simulation: it runs from one line of a mote's output to its next YIELD, and no simulated time passes meanwhile.
package script

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"time"

	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/internal/exit"
)

// sourceName marks the user's code in the engine's stack traces.
const sourceName = "script"

// Program is a compiled script.
type Program struct {
	Timeout time.Duration

	source          *source
	body, onTimeout *goja.Program
	timeoutLine     int
}

// Compile checks and compiles a script. Its errors have the file and the line.
func Compile(parts []csc.Source) (*Program, error) {
	s := newSource(parts)
	x, err := s.expandMacros()
	if err != nil {
		return nil, exit.With(exit.BadInput, err)
	}
	p := &Program{Timeout: x.timeout, source: s, timeoutLine: x.timeoutLine}
	// As in Cooja, the script starts at the first line of output, and waits for the timeout after its last statement.
	// It is the body of a function, so the code of TIMEOUT sees only the variables that it does not declare.
	var errs [3]error
	p.body, errs[0] = s.compile("(function () { YIELD(); " + x.body + "; for (;;) { YIELD(); } })()")
	p.onTimeout, errs[1] = s.compile("(function () { " + x.timeoutCode + "\n})()")
	errs[2] = s.refuseUnknownCalls()
	if err := errors.Join(errs[:]...); err != nil {
		return nil, exit.With(exit.BadInput, err)
	}
	return p, nil
}

func (s *source) compile(text string) (*goja.Program, error) {
	tree, err := goja.Parse(sourceName, text, parser.WithDisableSourceMaps)
	var program *goja.Program
	if err == nil {
		program, err = goja.CompileAST(tree, false)
	}
	if err == nil {
		return program, nil
	}
	problem := goja.CompilerError{Message: err.Error()}
	if syntax, ok := errors.AsType[*goja.CompilerSyntaxError](err); ok {
		problem = syntax.CompilerError
	}
	line := 1
	if problem.File != nil {
		line = problem.File.Position(problem.Offset).Line
	}
	return nil, fmt.Errorf("%s: the script has a syntax error: %s", s.where(line), problem.Message)
}

// Where returns the file and the line at which the script begins.
func (p *Program) Where() string { return p.source.where(1) }

var (
	setMoteIDCall = regexp.MustCompile(`\bsetMoteID\s*\(\s*(?:([1-9]\d{0,4})\s*\))?`)
	addMoteCall   = regexp.MustCompile(`\baddMote\b`)
)

// AddedIDs returns the IDs that the script's text gives to the motes that it adds, and whether it computes others.
func (p *Program) AddedIDs() (ids []int, computed bool) {
	if !addMoteCall.MatchString(p.source.code) {
		return nil, false
	}
	for _, match := range setMoteIDCall.FindAllStringSubmatch(p.source.code, -1) {
		id, err := strconv.Atoi(match[1])
		if err != nil {
			computed = true
		} else if id <= csc.MaxID {
			ids = append(ids, id)
		}
	}
	return ids, computed
}
