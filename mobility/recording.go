package mobility

import (
	"math"

	"github.com/emud-testbed/emud/mobility/internal/geo"
	"github.com/emud-testbed/emud/mobility/internal/trace"
)

const (
	// suspectHeightM is the height under which nearly every UAV comes at some time. A log whose heights all lie
	// above it may well give them above sea level.
	suspectHeightM = 120
	// suspectDepthM is further below its take-off than a GPS receiver's error takes a log.
	suspectDepthM = 15
)

// place turns fixes into keys in the frame of an origin. A height that the file lacks is NaN.
func (t *Trace) place(fixes []trace.Fix, origin Origin) []key {
	first, last := fixes[0], fixes[len(fixes)-1]
	overSea := t.log.Datum != trace.Ground && origin.HasAlt
	height := func(f trace.Fix) float64 {
		switch {
		case !math.IsNaN(f.Height) && overSea && !math.IsNaN(last.Z):
			// The height over take-off is the smoother one, and the altitude has settled by the end.
			return f.Height + last.Z - last.Height - origin.Alt
		case !math.IsNaN(f.Height):
			return f.Height
		case overSea:
			return f.Z - origin.Alt
		case t.log.Datum == trace.Sea && t.log.Aircraft: // logging may begin in flight, or end in it
			return f.Z - min(first.Z, last.Z)
		case t.log.Datum == trace.Sea:
			return f.Z - first.Z
		}
		return f.Z
	}
	plane, keys := geo.NewPlane(origin.Lat, origin.Lon), make([]key, len(fixes))
	for i, f := range fixes {
		p := Vec{f.X, f.Y, height(f)}
		if t.log.Geodetic {
			p.X, p.Y = plane.Project(f.Y, f.X)
		}
		keys[i] = key{f.Seconds, p, f.Heading, f.Pitch, f.Roll}
	}
	return keys
}

// recording returns the route of a track that is not a mission's.
func (t *Trace) recording(track *trace.Track, origin Origin, flatHeight float64, warn func(string, ...any)) (*Route, error) {
	fixes, mended := t.log.Steady(track)
	if n := t.log.Skipped + mended; n > 0 {
		warn("records passed over for having no fix, a clock step or damage: %d", n)
	}
	r := &Route{keys: t.place(fixes, origin), recorded: t.log.Clock != trace.Simulator, vehicle: Level}
	if t.log.Aircraft {
		r.vehicle = Multirotor
	}
	flat := track.Lowest > track.Highest || t.log.Clock == trace.Simulator && track.Lowest == 0 && track.Highest == 0
	lowest := math.Inf(1)
	for i := range r.keys {
		z := &r.keys[i].position.Z
		if flat || math.IsNaN(*z) {
			*z = flatHeight
		}
		lowest = min(lowest, *z)
	}
	switch {
	case flat || origin.HasAlt && lowest > -suspectDepthM:
	case t.log.Datum == trace.Unstated && lowest > suspectHeightM:
		warn("the altitudes, all %.0f m or more, are taken as heights above the ground; if they are above sea level, give the origin an alt", lowest)
	case t.log.Datum != trace.Ground && lowest < -suspectDepthM:
		warn("the flight goes %.0f m below the ground; give the origin the ground's alt, or add an altitude_offset", -lowest)
	}
	if math.IsNaN(r.keys[0].t) {
		if track.Timed > 0 {
			warn("only %d of %d points have a time, so all are flown at one speed", track.Timed, track.Points)
		}
		r.keys[0].t, r.recorded = 0, false
		for i := 1; i < len(r.keys); i++ {
			r.keys[i].t = r.keys[i-1].t + r.keys[i].position.Sub(r.keys[i-1].position).Len()/DefaultSpeed
		}
	}
	return r, r.checkLength()
}
