package record

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"strings"
)

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Time     float64     `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
	Warnings string      `xml:"system-err,omitempty"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Failure *junitFailure `xml:"failure"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit writes the verdict as JUnit XML: a test case for the run and its nodes, and one for each expectation.
func (s *Summary) WriteJUnit(path string) error {
	suite := junitSuite{Name: s.Name, Time: s.Timing.WallS, Warnings: strings.Join(s.Warnings, "\n")}
	add := func(name string, passed bool, text string) {
		c := junitCase{Name: name, Class: "emud." + s.Name}
		if message, _, _ := strings.Cut(text, "\n"); !passed {
			c.Failure = &junitFailure{cmp.Or(message, "failed"), text}
			suite.Failures++
		}
		suite.Tests, suite.Cases = suite.Tests+1, append(suite.Cases, c)
	}
	add("the nodes run", len(s.Failures) == 0, strings.Join(s.Failures, "\n"))
	for _, e := range s.Expect {
		add(e.Name, e.Passed, e.Where+": "+e.Actual)
	}
	text, err := xml.MarshalIndent(suite, "  ", "  ")
	if err != nil {
		return err
	}
	return WriteWhole(path, func(w *bufio.Writer) {
		_, _ = w.WriteString(xml.Header + "<testsuites>\n" + string(text) + "\n</testsuites>\n")
	})
}
