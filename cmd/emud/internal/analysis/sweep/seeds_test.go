package sweep

import (
	"regexp"
	"strings"
	"testing"
)

func TestCopiesOfOneRunAreNotASample(t *testing.T) {
	// Each letter is the air digest of one run.
	cell := func(digests string, values ...float64) []*result {
		runs := row(values...)
		for i, r := range runs {
			r.AirDigest = digests[i : i+1]
		}
		return runs
	}
	const untested, significant = `cannot be tested, because the seeds did not change the runs of either cell.$`, ` is statistically significant`
	for name, c := range map[string]struct {
		results       *Results
		note, verdict string
	}{
		"both cells":          {resultsOf(false, cell("aaa", 5, 5, 5), cell("bbb", 727, 727, 727)), "in 2 of 2 cells", untested},
		"the lowest is best":  {resultsOf(true, cell("aaa", 5, 5, 5), cell("bbb", 727, 727, 727)), "in 2 of 2 cells", untested},
		"enough for signs":    {resultsOf(false, cell("aaaaaaa", .5, .5, .5, .5, .5, .5, .5), cell("bbbbbbb", 1, 1, 1, 1, 1, 1, 1)), "in 2 of 2 cells", untested},
		"a run is not done":   {resultsOf(false, append(cell("aa", 5, 5), nil), cell("bbb", 727, 727, 727)), "in 2 of 2 cells", untested},
		"the third and first": {resultsOf(false, cell("aaa", 5, 5, 5), cell("bcd", 50, 51, 52), cell("eee", 727, 727, 727)), "in 2 of 3 cells", "from x=0 " + untested},
		"only one cell":       {resultsOf(false, cell("aaa", 5, 5, 5), cell("bcd", 726, 727, 728)), "in 1 of 2 cells (the first is x=0)", significant},
		"only the air varies": {resultsOf(false, cell("abc", 5, 5, 5), cell("def", 727, 727, 727)), "", significant},
		"only metrics vary":   {resultsOf(false, cell("aaa", 4, 5, 6), cell("bbb", 727, 727, 729)), "", significant},
		"one seed":            {resultsOf(false, cell("a", 5), cell("b", 727)), "", "two or more seeds"},
	} {
		page := c.results.page()
		notes := strings.Join(page.Notes, "\n")
		if !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%s: want %q in the notes %q", name, c.note, notes)
		}
		if !regexp.MustCompile(c.verdict).MatchString(c.results.verdict()) {
			t.Errorf("%s: want %s in %q", name, c.verdict, c.results.verdict())
		}
	}
}
