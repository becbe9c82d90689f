package script

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// defaultTimeout is Cooja's.
	defaultTimeout = 20 * time.Minute
	maxTimeout     = 20 * 365 * 24 * time.Hour
	// maxNesting keeps the parser's recursion within its stack.
	maxNesting = 200
)

var (
	macroCall        = regexp.MustCompile(`\b(TIMEOUT|WAIT_UNTIL|YIELD_THEN_WAIT_UNTIL|for\s+each)\s*\(`)
	timeoutArguments = regexp.MustCompile(`^\s*(\d+)\s*(,|$)`)
	keywordIn        = regexp.MustCompile(`\bin\b`)
)

// expansion is a script as plain JavaScript. Every statement stays on its line.
type expansion struct {
	body        string
	timeout     time.Duration
	timeoutLine int    // 0 if the script has no TIMEOUT
	timeoutCode string // runs at the timeout
}

// edit replaces a range of the text.
type edit struct {
	from, to int
	text     string
}

// expandMacros replaces Cooja's macros, and the `for each` of its JavaScript engine.
func (s *source) expandMacros() (*expansion, error) {
	if err := s.checkNesting(); err != nil {
		return nil, err
	}
	x := &expansion{timeout: defaultTimeout}
	var edits []edit
	var timeoutCall, timeoutCode edit
	for _, match := range macroCall.FindAllStringSubmatchIndex(s.code, -1) {
		start, name, open := match[0], s.code[match[2]:match[3]], match[1]-1
		end := s.closing(open)
		if end < 0 {
			return nil, s.errorAt(start, "the parenthesis after %s is not closed", name)
		}
		switch name {
		case "TIMEOUT":
			codeStart, err := s.readTimeout(x, open, end)
			if err != nil {
				return nil, err
			}
			timeoutCall, timeoutCode = edit{from: start, to: end + 1}, edit{from: codeStart, to: end}
		case "WAIT_UNTIL":
			edits = append(edits, edit{start, open, "while (!"}, edit{end, end + 1, ")) { YIELD(); }"})
		case "YIELD_THEN_WAIT_UNTIL":
			edits = append(edits, edit{start, open, "YIELD(); while (!"}, edit{end, end + 1, ")) { YIELD(); }"})
		default:
			if in := keywordIn.FindStringIndex(s.code[open:end]); in != nil {
				edits = append(edits, edit{start, open, "for "}, edit{open + in[0], open + in[1], "of"})
			}
		}
	}
	slices.SortFunc(edits, func(a, b edit) int { return cmp.Compare(a.from, b.from) })
	x.body = s.edited(0, len(s.text), edits)
	if x.timeoutLine > 0 {
		x.body = s.edited(0, timeoutCall.from, edits) + ";" + s.newlinesIn(timeoutCall.from, timeoutCall.to) + s.edited(timeoutCall.to, len(s.text), edits)
		x.timeoutCode = s.newlinesIn(0, timeoutCode.from) + s.edited(timeoutCode.from, timeoutCode.to, edits)
	}
	return x, nil
}

// readTimeout reads the time between the parentheses of TIMEOUT, and returns the offset of the code after it.
func (s *source) readTimeout(x *expansion, open, end int) (codeStart int, err error) {
	if x.timeoutLine > 0 {
		return 0, s.errorAt(open, "a script can have only one TIMEOUT, and the first is at %s; remove one", s.where(x.timeoutLine))
	}
	arguments := timeoutArguments.FindStringSubmatch(s.code[open+1 : end])
	if arguments == nil {
		return 0, s.errorAt(open, "TIMEOUT needs its milliseconds as plain digits, as in TIMEOUT(60000) or TIMEOUT(60000, log.testOK())")
	}
	ms, err := strconv.ParseInt(arguments[1], 10, 64)
	if err != nil || ms > maxTimeout.Milliseconds() {
		return 0, s.errorAt(open, "the timeout is longer than the limit of 20 years; give it in milliseconds")
	}
	x.timeout, x.timeoutLine = time.Duration(ms)*time.Millisecond, s.lineAt(open)
	return open + 1 + len(arguments[0]), nil
}

// edited returns a range of the text, with those of the sorted edits that are inside it.
func (s *source) edited(from, to int, edits []edit) string {
	var text strings.Builder
	for _, e := range edits {
		if e.from >= from && e.to <= to {
			text.WriteString(s.text[from:e.from] + e.text + s.newlinesIn(e.from, e.to))
			from = e.to
		}
	}
	return text.String() + s.text[from:to]
}

func (s *source) newlinesIn(from, to int) string {
	return strings.Repeat("\n", strings.Count(s.text[from:to], "\n"))
}

// checkNesting also refuses a bracket that closes nothing, which could end the function that the script is put in.
func (s *source) checkNesting() error {
	depth := 0
	for i, c := range []byte(s.code) {
		switch c {
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth--
		}
		if depth > maxNesting {
			return s.errorAt(i, "the script is nested deeper than the limit of %d levels", maxNesting)
		}
		if depth < 0 {
			return s.errorAt(i, "the script has a syntax error: this %c closes nothing", c)
		}
	}
	return nil
}
