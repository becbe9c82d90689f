package uiwp

import (
	"errors"
	"flag"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// The limits of a height above a sensor.
const (
	minHeightM = 0.1
	maxHeightM = 10_000
)

// visitKind is how the vehicle visits a sensor whose position it knows.
type visitKind uint8

const (
	noVisit visitKind = iota
	hoverVisit
	passVisit
)

// flightConfig holds the flags of the pilot.
type flightConfig struct {
	visit                visitKind
	heightM, passLengthM float64
	cruiseSpeed          float64
	stay                 time.Duration
	returnAfter          int
	batteryWh, powerW    float64
	reservePercent       float64
	base                 *sdk.Vec // nil means where the vehicle is at the start
}

func (c *flightConfig) flags(f *flag.FlagSet) {
	choiceFlag(f, &c.visit, "visit", noVisit, []string{"none", "hover", "pass"}, "how to visit a sensor whose position is known")
	f.Float64Var(&c.heightM, "visit-height", 10, "hover this many `metres` above a sensor; also the height of a pass over an unknown antenna")
	f.Float64Var(&c.passLengthM, "pass-length", 200, "the length of a pass over a sensor, in `metres`")
	f.Float64Var(&c.cruiseSpeed, "cruise", 6, "the speed of visits and of the return to base, in `m/s`")
	f.DurationVar(&c.stay, "stay", time.Minute, "the longest time to hover above one sensor; an inspection or a charge takes all of it")
	f.IntVar(&c.returnAfter, "return-after", 0, "return to base when this many sensors have been served (default: never)")
	f.Float64Var(&c.batteryWh, "flight-battery", 0, "the energy for the flight, in `Wh`; the vehicle returns to base before it runs out (default: no limit)")
	f.Float64Var(&c.powerW, "flight-power", 300, "the power that the vehicle draws in the air, in `watts`")
	f.Float64Var(&c.reservePercent, "reserve", 20, "the `percentage` of --flight-battery that must be left at the base")
	c.base = nil
	f.Func("base", "the point to return to, as `east,north,up` in metres (default: where the vehicle is at the start)", c.setBase)
}

func (c *flightConfig) setBase(text string) error {
	errFormat := errors.New("give three numbers in metres, such as 100,-20,0")
	words := strings.Split(text, ",")
	if len(words) != 3 {
		return errFormat
	}
	var metres [3]float64
	for i, word := range words {
		var err error
		metres[i], err = strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil {
			return errFormat
		}
	}
	c.base = &sdk.Vec{X: metres[0], Y: metres[1], Z: metres[2]}
	return checkPosition(*c.base)
}

func (c *flightConfig) check(m mission, tour []Site, passes []Pass) error {
	switch {
	case len(tour) > 0 && c.visit == noVisit:
		return errors.New("--tour needs --visit hover or --visit pass")
	case len(passes) > 0 && c.visit != passVisit:
		return errors.New("--passes has no effect without --visit pass")
	case c.visit == passVisit && m.needsHovering():
		return errors.New("an inspection or a charge needs the vehicle to stay; use --visit hover")
	}
	return errors.Join(inRange("visit-height", c.heightM, minHeightM, maxHeightM), inRange("pass-length", c.passLengthM, 1, 100_000),
		inRange("cruise", c.cruiseSpeed, 0.1, 1000), inRange("stay", c.stay, 0, 24*time.Hour),
		inRange("return-after", c.returnAfter, 0, math.MaxUint16), inRange("flight-battery", c.batteryWh, 0, 1e6),
		inRange("flight-power", c.powerW, 0.1, 1e6), inRange("reserve", c.reservePercent, 0, 99), checkPlanData(tour, passes))
}

// leavesRoute reports whether the flags can make the vehicle leave the scenario's route.
func (c *flightConfig) leavesRoute() bool {
	return c.visit != noVisit || c.returnAfter > 0 || c.batteryWh > 0
}
