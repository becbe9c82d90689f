package mobility

import (
	"fmt"
	"math"
	"os"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/mobility/internal/trace"
)

// suspectHeightM is the height under which nearly every UAV comes at some time. A log whose heights all lie above it
// may well give them above sea level.
const suspectHeightM = 120

// ReadTrace returns the route that a file records, from its first fix on, with warnings about what was passed
// over or assumed. A file with latitudes and longitudes anchors the site at its first fix, unless it has an origin.
func ReadTrace(path string, site *Site) (r *Route, warnings []string, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, textfile.FileError(path, err)
	}
	defer f.Close()
	log, err := trace.ReadCSV(path, f)
	if err != nil {
		return nil, nil, err
	}
	if log.Skipped > 0 {
		warnings = append(warnings, fmt.Sprintf("%s: rows passed over, as they have no fix or their time does not rise: %d", path, log.Skipped))
	}
	first, lowest := log.Fixes[0], math.Inf(1)
	origin, _ := site.Origin()
	if log.Geodetic {
		origin = site.Anchor(Origin{Lat: first.Y, Lon: first.X})
		if err := origin.checkNear(first.Y, first.X); err != nil {
			return nil, nil, exit.BadInputf("%s: the first fix at %w; move the origin", path, err)
		}
	}
	ground := 0.0
	switch {
	case log.Datum != trace.Ground && origin.HasAlt:
		ground = origin.Alt
	case log.Datum == trace.Sea:
		ground = first.Z
	}
	r = &Route{keys: make([]key, len(log.Fixes)), recorded: true, vehicle: Level}
	for i, fix := range log.Fixes {
		position := Vec{fix.X, fix.Y, fix.Z - ground}
		if log.Geodetic {
			position = origin.Local(fix.Y, fix.X, position.Z)
		}
		r.keys[i], lowest = key{fix.Seconds, position, fix.Heading, fix.Pitch, fix.Roll}, min(lowest, position.Z)
	}
	if log.Datum == trace.Unstated && !origin.HasAlt && lowest > suspectHeightM {
		warnings = append(warnings, fmt.Sprintf("%s: the altitudes, all %.0f m or more, are taken as heights above the ground; "+
			"if they are above sea level, give the origin an alt", path, lowest))
	}
	if err := r.checkLength(); err != nil {
		return nil, nil, exit.BadInputf("%s: %w", path, err)
	}
	return r, warnings, nil
}
