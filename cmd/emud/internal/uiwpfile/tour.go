package uiwpfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/protocols/uiwp"
)

var (
	sensorColumn  = &column{names: []string{"sensor", "name", "node"}}
	eastColumn    = &column{names: []string{"east", "x"}, units: metres}
	northColumn   = &column{names: []string{"north", "y"}, units: metres}
	upColumn      = &column{names: []string{"up", "z", "height", "altitude"}, units: metres, optional: true}
	classColumn   = &column{names: []string{"class", "priority"}, optional: true}
	antennaColumn = &column{names: []string{"antenna", "antenna type"}, optional: true}
	headingColumn = &column{names: []string{"heading"}, units: degrees, optional: true}
)

// ReadTour reads a list of sensors, such as the one that a sink writes with --sensors-out.
func ReadTour(path string) ([]uiwp.Site, error) { return readFile(path, parseTour) }

func parseTour(name string, text []byte) ([]uiwp.Site, error) {
	var tour []uiwp.Site
	columns := []*column{sensorColumn, eastColumn, northColumn, upColumn, classColumn, antennaColumn, headingColumn}
	err := eachRow(name, text, columns, func(r *row) error {
		sensor := strings.TrimPrefix(r.text(sensorColumn), "'") // the sink's mark for a name that looks like a formula
		switch {
		case sensor == "":
			return errors.New("the row names no sensor")
		case textfile.Missing(r.text(eastColumn)) && textfile.Missing(r.text(northColumn)):
			return fmt.Errorf("sensor %q has no position; fill it in, or give the sensor --gps and write the file again", sensor)
		}
		site := uiwp.Site{
			Name: sensor, Position: sdk.Vec{X: r.number(eastColumn), Y: r.number(northColumn), Z: r.number(upColumn)},
			Class: r.integer(classColumn), Antenna: r.integer(antennaColumn), Heading: r.number(headingColumn),
		}
		tour = append(tour, site)
		return site.Check()
	})
	if err != nil {
		return nil, err
	}
	if len(tour) == 0 {
		return nil, fmt.Errorf("%s: the table lists no sensor", name)
	}
	return tour, nil
}
