package uiwp

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

const (
	// stepInterval is how often the pilot checks the vehicle's position and battery.
	stepInterval = 100 * time.Millisecond
	// detourDelay is the time from a sensor's first answer until the vehicle leaves the route for it. A small upload
	// ends sooner, and then needs no detour.
	detourDelay = time.Second
	// maxUnanswered is the number of Advertise frames that a sensor below the vehicle may leave unanswered in a row.
	maxUnanswered = 10
	arrivedM      = 0.01
)

var noSpeedLimit = math.Inf(1)

type flightPhase uint8

const (
	onRoute flightPhase = iota
	visiting
	returning
	landed
)

// task is the pilot's record of one sensor.
type task struct {
	Site
	located                   bool          // whether Position is known
	due                       time.Duration // the earliest start of its visit
	answered, served, visited bool
}

// pilot is the paper's onboard computer (section III-E), and gives all commands to the vehicle. It flies to sensors,
// and returns to base when the mission is complete or the battery is low.
type pilot struct {
	flightConfig
	node     *sdk.Node
	logf     func(format string, args ...any)
	mission  mission
	touring  bool
	bestPass map[int]Pass // by antenna type

	tasks  []*task // in the order in which they became known
	byName map[string]*task

	phase      flightPhase
	points     []sdk.Vec // those still to fly to, while the vehicle is off its route
	speedLimit float64   // 0 holds the vehicle where it is
	limitedFor string    // the sensor whose upload needs the limit
	timer      sdk.ID

	// The state of the current visit.
	target     *task
	arrival    time.Duration
	unanswered int

	takeOff, landing time.Duration
	visits, served   int
	lowBattery       bool
}

// startPilot starts the flight. The caller must pass each event to handle.
func startPilot(c *Sink, n *sdk.Node, logf func(string, ...any)) (*pilot, error) {
	p := &pilot{
		flightConfig: c.flight, node: n, logf: logf, mission: c.call.mission, touring: len(c.Tour) > 0,
		bestPass: bestPasses(c.Passes), byName: map[string]*task{}, speedLimit: noSpeedLimit, takeOff: n.Now(),
	}
	for _, s := range c.Tour {
		if _, err := n.Lookup(s.Name); err != nil {
			return nil, fmt.Errorf("--tour: %w", err)
		}
		t := p.taskFor(s.Name)
		t.Site, t.located = s, true
	}
	if p.leavesRoute() {
		p.base = cmp.Or(p.base, new(n.Pose().Position))
		p.step()
	}
	return p, nil
}

func (p *pilot) taskFor(name string) *task {
	if p.byName[name] == nil {
		p.byName[name] = &task{Site: Site{Name: name}}
		p.tasks = append(p.tasks, p.byName[name])
	}
	return p.byName[name]
}

// learn takes in a sensor's Ack, and returns the sensor's record. What the sensor reports replaces what the tour says
// about it, for any visit that has not begun.
func (p *pilot) learn(name string, a ack) *task {
	t := p.taskFor(name)
	t.Class, t.Antenna, t.Heading = int(a.class), int(a.antenna), float64(a.heading)
	if a.located && checkPosition(a.position()) == nil {
		t.Position, t.located = a.position(), true
	}
	if t == p.target {
		p.unanswered = 0
	}
	if t.answered {
		return t
	}
	t.answered = true
	if !p.touring {
		t.due = p.node.Now() + detourDelay
	}
	switch {
	case p.mission == presence, p.mission.needsHovering() && p.visit == noVisit:
		p.markServed(name)
	case p.visit != noVisit && !t.located:
		p.logf("cannot fly to %s, which reports no position; give it --gps", name)
	}
	return t
}

// markServed notes that the mission has nothing more to do with a sensor.
func (p *pilot) markServed(name string) {
	if t := p.taskFor(name); !t.served {
		t.served = true
		p.served++
	}
}

// advertising notes that the sink is about to send an Advertise frame.
func (p *pilot) advertising() {
	if len(p.points) == 0 {
		p.unanswered++
	}
}

// handle takes the events that are not the MAC's.
func (p *pilot) handle(ev sdk.Event) {
	if ev.Kind == sdk.Expired && ev.ID == p.timer {
		p.step()
	}
}

func (p *pilot) step() {
	pose := p.node.Pose()
	here := pose.Position
	if p.phase < returning && p.mustReturn(pose) {
		p.lowBattery = true
		p.returnToBase(here, fmt.Sprintf("the battery is down to %.2f Wh", p.batteryLeftWh()))
	}
	for len(p.points) > 0 && distanceM(here, p.points[0]) < arrivedM {
		p.points = p.points[1:]
		p.arrival, p.unanswered = p.node.Now(), 0
		p.flyToNextPoint()
	}
	if p.phase == returning && len(p.points) == 0 {
		p.land()
		return
	}
	if p.target != nil {
		p.endVisitIfDone()
	}
	if p.target == nil && p.phase < returning {
		p.chooseNextGoal(here)
	}
	p.timer = p.node.After(stepInterval)
}

func (p *pilot) endVisitIfDone() {
	t, arrived := p.target, len(p.points) == 0
	stayIsOver := p.node.Now() >= p.arrival+p.stay
	working := p.mission.needsHovering() && t.answered
	if arrived && working && stayIsOver {
		p.markServed(t.Name)
	}
	var reason string
	switch {
	case t.served:
		reason = "it is served"
	case !arrived, working:
		return
	case p.visit == passVisit:
		reason = "the pass has ended"
	case p.unanswered > maxUnanswered:
		reason = "it does not answer"
	case stayIsOver:
		reason = "--stay has passed"
	default:
		return
	}
	p.logf("leaving %s: %s", t.Name, reason)
	p.target = nil
}

// chooseNextGoal sends the vehicle to the next sensor, to the base or back to its route.
func (p *pilot) chooseNextGoal(here sdk.Vec) {
	next, plan := p.nextVisit(here)
	// An upload for which the vehicle has slowed down finishes first, unless the vehicle can fly closer to its sender.
	helpsUpload := next != nil && next.Name == p.limitedFor && p.visit == hoverVisit
	switch {
	case p.speedLimit != noSpeedLimit && !helpsUpload:
	case p.returnAfter > 0 && p.served >= p.returnAfter, next == nil && p.touring:
		p.returnToBase(here, "the mission is complete")
	case next != nil:
		p.logf("%s", plan.text)
		p.visits++
		p.target, next.visited = next, true
		p.leaveRoute(visiting, plan.points)
	case p.phase == visiting:
		p.logf("returning to the route")
		p.phase, p.points = onRoute, nil
		p.node.Resume()
	}
}

// nextVisit returns the nearest sensor of the most urgent class among those that wait for a visit, or nil.
func (p *pilot) nextVisit(here sdk.Vec) (next *task, nextPlan visitPlan) {
	if p.visit == noVisit {
		return nil, nextPlan
	}
	for _, t := range p.tasks {
		if !t.located || t.served || t.visited || t.due > p.node.Now() {
			continue
		}
		plan := p.planVisit(here, t.Site)
		if next == nil || t.Class < next.Class ||
			t.Class == next.Class && distanceM(here, plan.points[0]) < distanceM(here, nextPlan.points[0]) {
			next, nextPlan = t, plan
		}
	}
	return next, nextPlan
}

func (p *pilot) leaveRoute(phase flightPhase, points []sdk.Vec) {
	p.limitSpeed(noSpeedLimit, "")
	p.phase, p.points = phase, points
	p.flyToNextPoint()
}

func (p *pilot) flyToNextPoint() {
	if len(p.points) > 0 && p.speedLimit > 0 {
		p.node.GoTo(p.points[0], min(p.cruiseSpeed, p.speedLimit))
	}
}

// mayLimitSpeed reports whether an upload from a sensor may slow the vehicle. It may not on the way to that sensor's
// hovering point, where the link is better, or on the way to the base.
func (p *pilot) mayLimitSpeed(sensor string) bool {
	approaching := p.visit == hoverVisit && p.target != nil && p.target.Name == sensor
	return p.phase < returning && !approaching
}

// limitSpeed slows the vehicle for a sensor's upload, on its route or off it. A speed of 0 stops the vehicle, and
// noSpeedLimit ends the limit.
func (p *pilot) limitSpeed(speed float64, sensor string) {
	before := p.speedLimit
	p.speedLimit, p.limitedFor = speed, sensor
	switch {
	case speed == before:
	case speed == 0:
		p.node.Hover()
	case p.phase != onRoute:
		p.flyToNextPoint()
	case before == 0:
		p.node.Resume()
	case speed == noSpeedLimit:
		p.node.SetSpeed(0)
	default:
		p.node.SetSpeed(speed)
	}
}

func (p *pilot) report() {
	if !p.leavesRoute() {
		return
	}
	p.node.Metric("visits", float64(p.visits))
	p.node.Metric("served", float64(p.served))
	p.node.Metric("landed", oneIf(p.phase == landed))
	if p.phase == landed {
		p.node.Metric("flight_s", (p.landing - p.takeOff).Seconds())
	}
	if p.batteryWh > 0 {
		p.node.Metric("low_battery", oneIf(p.lowBattery))
		p.node.Metric("flight_battery_wh", p.batteryLeftWh())
	}
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
