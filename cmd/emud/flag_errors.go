package main

import (
	"flag"
	"fmt"
	"regexp"
	"time"
)

// bareParseError matches the error of package flag for a value of a built-in type, which does not say what is wrong.
var bareParseError = regexp.MustCompile(`^(.* for (?:flag )?-(\S+)): parse error$`)

// explainFlagError replaces "parse error" with the form that the flag's value must have, and the flag's description.
func explainFlagError(flags *flag.FlagSet, err error) error {
	match := bareParseError.FindStringSubmatch(err.Error())
	if match == nil {
		return err
	}
	f := flags.Lookup(match[2])
	if f == nil {
		return err
	}
	getter, ok := f.Value.(flag.Getter)
	if !ok {
		return err
	}
	form := "a whole number without a unit"
	switch getter.Get().(type) {
	case bool:
		return fmt.Errorf("%s: write true or false", match[1])
	case float64:
		form = "a number without a unit"
	case time.Duration:
		form = "a time with its unit, such as 20ms, 10s or 5m"
	}
	_, usage := flag.UnquoteUsage(f)
	return fmt.Errorf("%s: write %s; --%s is described as %q", match[1], form, f.Name, usage)
}
