package uiwpfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/protocols/uiwp"
)

var (
	heightColumn    = &column{names: []string{"height", "altitude"}, units: metres}
	courseColumn    = &column{names: []string{"course", "bearing", "route"}, units: degrees}
	deliveredColumn = &column{names: []string{"delivered", "delivered pkts", "packets"}}
	// passedColumn is in a sweep's results. The count of a run that did not pass is not a result.
	passedColumn = &column{names: []string{"passed"}, optional: true}
)

// ReadPasses reads the packets that flights over a sensor delivered, such as the results of a sweep of
// example:uiwp-pass.
func ReadPasses(path string) ([]uiwp.Pass, error) { return readFile(path, parsePasses) }

func parsePasses(name string, text []byte) ([]uiwp.Pass, error) {
	var passes []uiwp.Pass
	columns := []*column{heightColumn, courseColumn, deliveredColumn, antennaColumn, passedColumn}
	err := eachRow(name, text, columns, func(r *row) error {
		switch strings.ToLower(r.text(passedColumn)) {
		case "", "true", "yes", "1":
		case "false", "no", "0":
			return nil
		default:
			return fmt.Errorf("passed is %q; write true or false", r.text(passedColumn))
		}
		course, named := compassCourse(r.text(courseColumn))
		if !named {
			course = r.number(courseColumn)
		}
		pass := uiwp.Pass{Antenna: r.integer(antennaColumn), Course: course, HeightM: r.number(heightColumn), Delivered: r.number(deliveredColumn)}
		passes = append(passes, pass)
		return pass.Check()
	})
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(passes, func(p uiwp.Pass) bool { return p.Delivered > 0 }) {
		return nil, fmt.Errorf("%s: the table has no pass that delivered a packet", name)
	}
	return passes, nil
}

// compassCourse returns the course of a route between opposite points of the compass, such as "NW-SE".
func compassCourse(route string) (course float64, ok bool) {
	points := []string{"N", "NE", "E", "SE", "S", "SW", "W", "NW"}
	route = strings.NewReplacer(" ", "", "–", "-").Replace(strings.ToUpper(route))
	for i, to := range points {
		from := points[(i+len(points)/2)%len(points)]
		if route == from+"-"+to {
			return 45 * float64(i), true
		}
	}
	return 0, false
}
