package validation

import (
	"strings"
	"testing"
)

func TestRowsAreScoredAndChecked(t *testing.T) {
	measured := quantity{measurement, "a", " ms", 0}
	measuredShare := quantity{measurement, "a", "%", 0}
	modelled := quantity{publishedModel, "a", "", 0}
	shape := quantity{trend, "a", "", 0}
	own := quantity{selfCheck, "a", "", 0}
	against100 := func(q quantity, value float64) row { return q.compare("", 100, exact(value)) }
	for name, c := range map[string]struct {
		row     row
		slack   float64
		met     bool
		failure string
	}{
		"measurement at its limit":     {against100(measured, 75), 0, true, ""},
		"measurement beyond it":        {against100(measured, 126), 0, false, "is missed"},
		"model at its limit":           {against100(modelled, 110), 0, true, ""},
		"model beyond it":              {against100(modelled, 89), 0, false, "is missed"},
		"self-check at its limit":      {against100(own, 105), 0, true, ""},
		"self-check beyond it":         {against100(own, 106), 0, false, "is missed"},
		"within the slack":             {against100(measured, 129), quickPoints, false, ""},
		"beyond the slack":             {against100(measured, 131), quickPoints, false, "is missed"},
		"small share":                  {measuredShare.compare("", 1, exact(0)), 0, true, ""},
		"small share, far off":         {measuredShare.compare("", 1, exact(4)), 0, false, "is missed"},
		"small number":                 {measured.compare("", 1, exact(0)), 0, false, "is missed"},
		"above a lower limit":          {modelled.atLeast("", 75, exact(200)), 0, true, ""},
		"below a lower limit":          {modelled.atLeast("", 75, exact(60)), 0, false, "is missed"},
		"below an upper limit":         {modelled.atMost("", 75, exact(0)), 0, true, ""},
		"above an upper limit":         {modelled.atMost("", 75, exact(90)), 0, false, "is missed"},
		"the same":                     {shape.same("", exact(100), exact(91)), 0, true, ""},
		"not the same":                 {shape.same("", exact(100), exact(111)), 0, false, "is missed"},
		"a rise":                       {shape.rises("", estimate{1, 0, 2}, estimate{4, 3, 5}), 0, true, ""},
		"a rise within the intervals":  {shape.rises("", estimate{1, 0, 3}, estimate{4, 2, 5}), quickPoints, false, "is missed"},
		"a fall":                       {shape.falls("", exact(2), exact(1)), 0, true, ""},
		"no fall":                      {shape.falls("", exact(2), exact(2)), 0, false, "is missed"},
		"a false claim":                {claim(trend, "a", "x", "y", false), quickPoints, false, "is missed"},
		"known miss":                   {against100(measured, 58).knownMiss(-40, "Wind."), 0, false, ""},
		"known miss, worse":            {against100(measured, 56).knownMiss(-40, "Wind."), 0, false, "become worse"},
		"known miss, worse when quick": {against100(measured, 51).knownMiss(-40, "Wind."), quickPoints, false, "become worse"},
		"known miss, other side":       {against100(measured, 140).knownMiss(-40, "Wind."), 0, false, "does not explain"},
		"known miss, hit":              {against100(measured, 76).knownMiss(-40, "Wind."), 0, true, "become a hit"},
		"known miss, hit by the slack": {against100(measured, 76).knownMiss(-26, "Wind."), quickPoints, true, ""},
		"known miss, no cause":         {against100(measured, 60).knownMiss(-40, ""), 0, false, "needs its cause"},
		"wrong direction, worse":       {shape.falls("", exact(10), exact(15)).knownMiss(20, "Wind."), 0, false, "become worse"},
		"claim that has become true":   {claim(trend, "a", "x", "x", true).knownMiss(0, "Wind."), quickPoints, true, "become a hit"},
		"no value":                     {measured.compare("", 1, mean(nil)).knownMiss(50, "Wind."), 0, false, "no value"},
		"no kind":                      {row{What: "a", Met: true}, 0, true, "no kind"},
		"a number as a trend":          {against100(shape, 100), 0, true, "not a trend"},
		"a claim as a measurement":     {claim(measurement, "a", "5", "9", true), 0, true, "needs a published number"},
	} {
		err := c.row.check(c.slack)
		if c.row.Met != c.met || (err == nil) != (c.failure == "") || err != nil && !strings.Contains(err.Error(), c.failure) {
			t.Errorf("%s: met is %t and the error %v; want %t and %q", name, c.row.Met, err, c.met, c.failure)
		}
	}
}
