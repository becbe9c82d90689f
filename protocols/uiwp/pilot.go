package uiwp

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

type pilotConfig struct{ reachM, minSpeed, rssiDBm float64 }

func (c *pilotConfig) flags(f *flag.FlagSet) {
	f.Float64Var(&c.reachM, "reach", 20, "slow down so that an upload ends within these `metres`; 0 leaves the vehicle alone")
	f.Float64Var(&c.minSpeed, "min-speed", 2, "hover rather than fly slower than this, in `m/s`")
	f.Float64Var(&c.rssiDBm, "steer-rssi", -90, "fly on until the sensor is heard at this level, in `dBm`")
}

func (c *pilotConfig) check() error {
	return errors.Join(inRange("reach", c.reachM, 0, 100_000), inRange("min-speed", c.minSpeed, 0, 1000),
		inRange("steer-rssi", c.rssiDBm, -130, 30))
}

// pilot slows or stops the vehicle for the length of an upload (section III-E).
type pilot struct {
	pilotConfig
	node            *sdk.Node
	decided         bool
	undo            func()
	slowed, hovered int
}

// consider decides once for each upload, when the link is good enough to be worth staying for. It returns what
// it has told the vehicle, if anything.
func (p *pilot) consider(rssiDBm float64, needed time.Duration) string {
	if p.decided || p.reachM == 0 || rssiDBm < p.rssiDBm || needed <= 0 {
		return ""
	}
	p.decided = true
	v := p.node.Pose().Velocity
	switch speed := p.reachM / needed.Seconds(); {
	case speed >= math.Hypot(math.Hypot(v.X, v.Y), v.Z):
		return ""
	case speed < p.minSpeed:
		p.hovered++
		p.node.Hover()
		p.undo = p.node.Resume
		return "hovering"
	default:
		p.slowed++
		p.node.SetSpeed(speed)
		p.undo = func() { p.node.SetSpeed(0) }
		return fmt.Sprintf("slowing to %.1f m/s", speed)
	}
}

// release returns the vehicle to its route and speed.
func (p *pilot) release() {
	if p.undo != nil {
		p.undo()
	}
	p.decided, p.undo = false, nil
}
