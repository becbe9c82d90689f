package uiwp

import (
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// batteryLeftWh returns the energy in the flight battery. The vehicle draws constant power until it lands.
func (p *pilot) batteryLeftWh() float64 {
	until := p.node.Now()
	if p.phase == landed {
		until = p.landing
	}
	return p.batteryWh - p.powerW*(until-p.takeOff).Hours()
}

// mustReturn reports whether this is the last step at which the vehicle can reach the base with its reserve.
func (p *pilot) mustReturn(pose sdk.Pose) bool {
	if p.batteryWh == 0 {
		return false
	}
	way := wayToBase(pose.Position, *p.base)
	metres := distanceM(pose.Position, way[0]) + distanceM(way[0], way[1])
	// A channel scan can delay a step, so the next one may be two intervals away. The vehicle flies on until then, and
	// each of the two points of its way back costs up to one more such wait.
	const longestStep = 2 * stepInterval
	metres += max(distanceM(pose.Velocity, sdk.Vec{}), p.cruiseSpeed) * longestStep.Seconds()
	seconds := metres/p.cruiseSpeed + 3*longestStep.Seconds()
	neededWh := p.powerW * seconds / time.Hour.Seconds()
	return p.batteryLeftWh()-neededWh <= p.batteryWh*p.reservePercent/100
}

func (p *pilot) returnToBase(here sdk.Vec, reason string) {
	p.logf("returning to base: %s", reason)
	p.target = nil
	p.leaveRoute(returning, wayToBase(here, *p.base))
}

func (p *pilot) land() {
	p.phase, p.landing = landed, p.node.Now()
	switch leftWh := p.batteryLeftWh(); {
	case p.batteryWh == 0:
		p.logf("at the base")
	case leftWh < 0:
		p.logf("at the base, but the flight needed %.2f Wh more than the battery holds", -leftWh)
	default:
		p.logf("at the base with %.2f Wh left", leftWh)
	}
	p.report() // so that a scenario can wait for the landing
}
