package uiwp

import (
	"errors"
	"flag"
	"fmt"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

type speedControlConfig struct{ reachM, minSpeed, rssiDBm float64 }

func (c *speedControlConfig) flags(f *flag.FlagSet) {
	f.Float64Var(&c.reachM, "reach", 20, "slow down so that an upload ends within these `metres`; with 0 the vehicle's speed is never changed")
	f.Float64Var(&c.minSpeed, "min-speed", 2, "hover rather than fly slower than this, in `m/s`")
	f.Float64Var(&c.rssiDBm, "steer-rssi", -90, "do not slow down or hover until the sensor's signal reaches this level, in `dBm`")
}

func (c *speedControlConfig) check() error {
	return errors.Join(inRange("reach", c.reachM, 0, 100_000), inRange("min-speed", c.minSpeed, 0, 1000),
		inRange("steer-rssi", c.rssiDBm, -130, 30))
}

// speedControl slows or stops the vehicle for the duration of an upload (section III-E).
type speedControl struct {
	speedControlConfig
	node            *sdk.Node
	pilot           *pilot
	decided         bool
	slowed, hovered int
}

// consider decides whether to slow down or hover. It decides once per upload, as soon as the signal is strong enough to
// be worth staying for. It returns a description of the command that it gave to the vehicle, or "".
func (p *speedControl) consider(sensor string, rssiDBm float64, needed time.Duration) string {
	if p.decided || p.reachM == 0 || rssiDBm < p.rssiDBm || needed <= 0 || !p.pilot.mayLimitSpeed(sensor) {
		return ""
	}
	p.decided = true
	switch speed := p.reachM / needed.Seconds(); {
	case speed >= distanceM(p.node.Pose().Velocity, sdk.Vec{}):
		return ""
	case speed < p.minSpeed:
		p.hovered++
		p.pilot.limitSpeed(0, sensor)
		return "hovering"
	default:
		p.slowed++
		p.pilot.limitSpeed(speed, sensor)
		return fmt.Sprintf("slowing to %.1f m/s", speed)
	}
}

// release returns the vehicle to its normal speed.
func (p *speedControl) release() {
	p.pilot.limitSpeed(noSpeedLimit, "")
	p.decided = false
}
