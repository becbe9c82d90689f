package uiwp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// maxDistanceM limits each coordinate of a sensor and of the base.
const maxDistanceM = 1e6

// Site is what a sink knows about a sensor: where it is, and how its antenna lies.
type Site struct {
	Name     string // of the sensor's node
	Position sdk.Vec
	Class    int
	Antenna  int     // the type that the sensor reports
	Heading  float64 // of the board's head, in degrees clockwise from north
}

// Check returns an error if a field is invalid.
func (s Site) Check() error {
	return cmp.Or(checkPosition(s.Position), within("class", s.Class, 0, classes-1),
		within("antenna", s.Antenna, 0, math.MaxUint8), within("heading", s.Heading, -360, 360))
}

func checkPosition(p sdk.Vec) error {
	return cmp.Or(within("east", p.X, -maxDistanceM, maxDistanceM), within("north", p.Y, -maxDistanceM, maxDistanceM),
		within("up", p.Z, -maxDistanceM, maxDistanceM))
}

// Pass is the result of one straight flight over a sensor, like one point of the paper's Figure 18.
type Pass struct {
	Antenna   int     // the sensor's antenna type
	Course    float64 // in degrees clockwise from the board's head
	HeightM   float64 // above the sensor
	Delivered float64 // packets
}

// Check returns an error if a field is invalid.
func (p Pass) Check() error {
	return cmp.Or(within("antenna", p.Antenna, 0, math.MaxUint8), within("course", p.Course, -360, 360),
		within("height", p.HeightM, minHeightM, maxHeightM), within("delivered", p.Delivered, 0, math.MaxInt32))
}

// launchPadPass is the best pass that the authors found for their CC2650 LaunchPad, which reports antenna type 0: along
// the board's head, at 30 m (section IV-C3).
var launchPadPass = Pass{Antenna: 0, Course: 0, HeightM: 30}

// bestPasses returns the course and height that deliver the most packets, for each antenna type. Passes along the same
// line are averaged, whichever way they were flown.
func bestPasses(passes []Pass) map[int]Pass {
	var lines []Pass
	delivered := map[Pass][]float64{}
	for _, p := range passes {
		line := Pass{Antenna: p.Antenna, Course: math.Mod(p.Course+360, 180), HeightM: p.HeightM}
		if delivered[line] == nil {
			lines = append(lines, line)
		}
		delivered[line] = append(delivered[line], p.Delivered)
	}
	best := map[int]Pass{}
	for _, line := range lines {
		counts := delivered[line]
		for _, count := range counts {
			line.Delivered += count / float64(len(counts))
		}
		old, known := best[line.Antenna]
		if !known || line.Delivered > old.Delivered {
			best[line.Antenna] = line
		}
	}
	if _, known := best[launchPadPass.Antenna]; !known {
		best[launchPadPass.Antenna] = launchPadPass
	}
	return best
}

// visitPlan is the points to fly to for one sensor, and its description for the log.
type visitPlan struct {
	points []sdk.Vec
	text   string
}

// planVisit plans the flight from a position to a sensor.
func (p *pilot) planVisit(from sdk.Vec, s Site) visitPlan {
	if p.visit == hoverVisit {
		above := sdk.Vec{X: s.Position.X, Y: s.Position.Y, Z: s.Position.Z + p.heightM}
		return visitPlan{[]sdk.Vec{above}, fmt.Sprintf("flying to %s, to hover %g m above it", s.Name, p.heightM)}
	}
	best, known := p.bestPass[s.Antenna]
	course, note := s.Heading+best.Course, ""
	if !known {
		best.HeightM, course = p.heightM, courseBetween(from, s.Position)
		note = fmt.Sprintf("; --passes has no data for its antenna type %d", s.Antenna)
	}
	east, north := math.Sincos(course * math.Pi / 180)
	pointAt := func(metres float64) sdk.Vec {
		return sdk.Vec{X: s.Position.X + metres*east, Y: s.Position.Y + metres*north, Z: s.Position.Z + best.HeightM}
	}
	ends := []sdk.Vec{pointAt(-p.passLengthM / 2), pointAt(p.passLengthM / 2)}
	if distanceM(from, ends[1]) < distanceM(from, ends[0]) {
		slices.Reverse(ends)
		course += 180
	}
	return visitPlan{ends, fmt.Sprintf("flying to %s, to pass %g m above it on course %.0f%s",
		s.Name, best.HeightM, math.Mod(math.Round(course)+720, 360), note)}
}

// wayToBase returns the points of the flight from a position to the base. The vehicle descends only above the base.
func wayToBase(from, base sdk.Vec) []sdk.Vec {
	return []sdk.Vec{{X: base.X, Y: base.Y, Z: max(from.Z, base.Z)}, base}
}

func distanceM(a, b sdk.Vec) float64 { return math.Hypot(math.Hypot(a.X-b.X, a.Y-b.Y), a.Z-b.Z) }

func courseBetween(from, to sdk.Vec) float64 {
	return math.Atan2(to.X-from.X, to.Y-from.Y) * 180 / math.Pi
}

// checkPlanData returns an error if a site or a pass is invalid.
func checkPlanData(tour []Site, passes []Pass) error {
	var errs []error
	for _, s := range tour {
		if err := s.Check(); err != nil {
			errs = append(errs, fmt.Errorf("the tour's sensor %q: %w", s.Name, err))
		}
	}
	for i, p := range passes {
		if err := p.Check(); err != nil {
			errs = append(errs, fmt.Errorf("pass %d: %w", i+1, err))
		}
	}
	return errors.Join(errs...)
}
