package topology

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/topology/internal/keys"
)

type inputKeys struct {
	keys.At
	Send  string        `key:"send" is:"required,short,raw" doc:"The line to type."`
	Time  time.Duration `key:"at" doc:"The earliest time in the run at which the line is typed."`
	After string        `key:"after" doc:"Wait until a line of output that follows the previous input matches this regular expression."`
	Delay time.Duration `key:"delay" doc:"An extra delay after the other conditions are met."`
	Once  bool          `key:"once" doc:"Do not type the line again when the node restarts."`
}

type metricKeys struct {
	keys.At
	Match string `key:"match" is:"required,short" doc:"A regular expression for a line of output, whose first group is the number."`
	Take  string `key:"take" enum:"last,first,count,sum,mean,min,max,time" doc:"How to combine the matches. The default is last, or count if the expression has no group."`
}

// maxPattern is the maximum length of a regular expression, in bytes.
const maxPattern = 4096

// pattern compiles a regular expression, and caches it for other nodes. It returns nil after an error.
func (l *loader) pattern(at keys.At, text string) *regexp.Regexp {
	if re := l.patterns[text]; re != nil {
		return re
	}
	if len(text) > maxPattern {
		at.Errorf("the regular expression is longer than the limit of %d bytes; shorten it", maxPattern)
		return nil
	}
	re, err := regexp.Compile(text)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		at.Errorf(`%q is not a regular expression: %s; put \ before a special character to match it literally`, textfile.Clip(text), bad.Code)
	}
	l.patterns[text] = re
	return re
}

func (l *loader) input(lines []inputKeys) []nodes.Input {
	var all []nodes.Input
	for i := range lines {
		k := &lines[i]
		in := nodes.Input{Line: k.Send, At: k.Time, Delay: k.Delay, Once: k.Once}
		if k.After != "" {
			in.After = l.pattern(k.Key("after"), k.After)
		}
		if k.Send != "" {
			l.checkReferences(k.At, k.Send, true)
		}
		if l.duration > 0 && k.Time > l.duration {
			k.Key("at").Warnf("the input at %v comes after the run's end at %v", k.Time, l.duration)
		}
		all = append(all, in)
	}
	return all
}

func (l *loader) metrics(written keys.Dict[metricKeys]) []nodes.Metric {
	var all []nodes.Metric
	for _, e := range written {
		k := &e.Value
		m := nodes.Metric{Name: e.Name, Pattern: l.pattern(k.Key("match"), k.Match), Take: k.Take}
		switch {
		case e.Name == "" || len(e.Name) > 100:
			e.At.Errorf("a metric's name has 1 to 100 characters; rename it")
		case m.Pattern == nil || k.Failed():
		case m.Take == "" && m.Pattern.NumSubexp() == 0:
			m.Take = "count"
		case m.Take == "":
			m.Take = "last"
		case m.Take != "count" && m.Take != "time" && m.Pattern.NumSubexp() == 0:
			k.Key("match").Errorf(`take %s needs a number; put parentheses around it, as in 'time=([\d.]+)'`, m.Take)
		}
		all = append(all, m)
	}
	return all
}
