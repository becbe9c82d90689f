package csc

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
)

const (
	maxProblems = 100
	// maxCommandBytes is the limit of a path, and of the commands in one element.
	maxCommandBytes = 16 << 10
	// maxLengthM is the limit of a coordinate and of a range.
	maxLengthM = 1e7
)

// reader fills in a File from its elements, and collects the errors.
type reader struct {
	*File
	errs    []error
	idLines map[int]int // the line of the mote that has each ID
}

func (r *reader) errorf(e *element, format string, args ...any) {
	r.addError(fmt.Errorf("%s: %s", r.Where(e.line), fmt.Sprintf(format, args...)))
}

func (r *reader) addError(err error) {
	switch {
	case len(r.errs) < maxProblems:
		r.errs = append(r.errs, err)
	case len(r.errs) == maxProblems:
		r.errs = append(r.errs, fmt.Errorf("... and more after these %d", maxProblems))
	}
}

func (r *reader) warnf(e *element, format string, args ...any) {
	if len(r.Warnings) < maxProblems {
		r.Warnings = append(r.Warnings, r.Where(e.line)+": warning: "+fmt.Sprintf(format, args...))
	}
}

// allow reports the children of an element whose names are not listed. Cooja skips them, but a misspelt name would
// then give a default value without a word.
func (r *reader) allow(parent *element, names ...string) {
	for _, e := range parent.children {
		if !slices.Contains(names, e.name) && len(r.errs) <= maxProblems {
			r.errorf(e, "emud does not support <%s> in <%s>%s", textfile.Clip(e.name), parent.name, textfile.DidYouMean(e.name, names))
		}
	}
}

// optional returns the child that has one of the names, or nil. A second such child is an error.
func (r *reader) optional(parent *element, names ...string) (found *element) {
	for _, e := range parent.children {
		switch {
		case !slices.Contains(names, e.name):
		case found != nil:
			r.errorf(e, "<%s> repeats what line %d says; remove one", e.name, found.line)
		default:
			found = e
		}
	}
	return found
}

// required is like optional, and reports a missing child.
func (r *reader) required(parent *element, names ...string) *element {
	found := r.optional(parent, names...)
	if found == nil {
		r.errorf(parent, "<%s> has no <%s>; add one", parent.name, names[0])
	}
	return found
}

func (r *reader) isShort(e *element) bool {
	short := len(e.text()) <= maxCommandBytes
	if !short {
		r.errorf(e, "<%s> is longer than the limit of %d KiB", e.name, maxCommandBytes>>10)
	}
	return short
}

// number parses a value of an element, which must be between least and most.
func (r *reader) number(e *element, name, text string, least, most float64) float64 {
	value, err := textfile.ParseNumber(strings.TrimSpace(text))
	if err != nil {
		r.errorf(e, "%s: %v", name, err)
	} else if value < least || value > most {
		r.errorf(e, "%s is %v; it must be from %v to %v", name, value, least, most)
	}
	return value
}

// readNumber sets value from a child of parent, if there is one.
func (r *reader) readNumber(value *float64, parent *element, name string, least, most float64) {
	if e := r.optional(parent, name); e != nil {
		*value = r.number(e, name, e.text(), least, most)
	}
}

// integer parses an element's text. It returns least after an error.
func (r *reader) integer(e *element, least, most int64) int64 {
	value, err := strconv.ParseInt(e.text(), 10, 64)
	if err != nil || value < least || value > most {
		r.errorf(e, "<%s> is %q; it must be a whole number from %d to %d", e.name, textfile.Clip(e.text()), least, most)
		return least
	}
	return value
}

// nonEmptyLines splits text into lines, and trims them.
func nonEmptyLines(text string) (lines []string) {
	for _, line := range strings.FieldsFunc(text, func(c rune) bool { return c == '\n' || c == '\r' }) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}
