package mobility

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// DefaultSpeed is the speed, in metres a second, where nothing gives one.
const DefaultSpeed = 5.0

// Route is a way through space and time, as planned or as recorded. Fly makes a Path of it. A Route does not
// change, so any number of nodes may fly it.
type Route struct {
	keys     []key   // at least one, in order of time, from 0
	cycleS   float64 // the last so many seconds repeat for ever
	recorded bool    // measured, and so noisy; a plan's corners and pauses are meant
	vehicle  Vehicle // what flies it, unless the Flight says
}

// Duration returns how long the route takes. Of a part that repeats for ever, it counts one lap.
func (r *Route) Duration() time.Duration { return duration(r.end().t) }

func (r *Route) end() key { return r.keys[len(r.keys)-1] }

// Waypoint is a place to fly to in a straight line.
type Waypoint struct {
	Position Vec
	Speed    float64       // of the leg that arrives here; 0 means the route's
	Pause    time.Duration // how long to stay
	Heading  *float64      // on the leg that arrives here and during the pause; nil follows the course
}

// Waypoints returns the route through the points, at a speed in metres a second.
func Waypoints(points []Waypoint, speed float64) (*Route, error) {
	if len(points) == 0 {
		return nil, errors.New("there are no waypoints: give at least one")
	}
	p := newPlotter(points[0].Position)
	for i, w := range points {
		if w.Speed == 0 {
			w.Speed = speed
		}
		if i > 0 && !(w.Speed > 0) {
			return nil, fmt.Errorf("the speed to waypoint %d is %g m/s: it must be above 0", i+1, w.Speed)
		}
		if w.Pause < 0 {
			return nil, fmt.Errorf("the pause at waypoint %d is %v: it cannot be negative", i+1, w.Pause)
		}
		heading := math.NaN()
		if w.Heading != nil {
			heading = *w.Heading
		}
		p.face(heading)
		p.lineTo(w.Position, w.Speed)
		p.wait(w.Pause.Seconds())
	}
	return p.route()
}

// plotter draws a planned route leg by leg.
type plotter struct{ keys []key }

func newPlotter(start Vec) *plotter { return &plotter{[]key{bareKey(0, start)}} }

func (p *plotter) last() key { return p.keys[len(p.keys)-1] }
func (p *plotter) here() Vec { return p.last().position }

// face sets the heading of the legs that follow. NaN follows the course.
func (p *plotter) face(heading float64) {
	k := p.last()
	if k.heading == heading || math.IsNaN(k.heading) && math.IsNaN(heading) {
		return
	}
	k.heading = heading
	p.keys = append(p.keys, k)
}

// move adds a leg that takes so many seconds.
func (p *plotter) move(to Vec, seconds float64) {
	if k := p.last(); seconds != 0 {
		k.t, k.position = k.t+seconds, to
		p.keys = append(p.keys, k)
	}
}

func (p *plotter) wait(seconds float64) { p.move(p.here(), seconds) }

func (p *plotter) lineTo(to Vec, speed float64) {
	if to != p.here() {
		p.move(to, to.Sub(p.here()).Len()/speed)
	}
}

// circle flies round centre, from where the plotter is, through so many degrees: clockwise if positive.
func (p *plotter) circle(centre Vec, degrees, stepDegrees, speed float64) {
	out := p.here().Sub(centre)
	radius, from, height := math.Hypot(out.X, out.Y), course(out), p.here().Z
	steps := math.Ceil(math.Abs(degrees) / stepDegrees)
	for i := 1.0; i <= steps; i++ {
		to := centre.Add(bearing(compass(from + degrees*i/steps)).Scale(radius))
		to.Z = height
		p.move(to, math.Abs(degrees)/steps*radian*radius/speed)
	}
}

func (p *plotter) route() (*Route, error) {
	r := &Route{keys: p.keys, vehicle: Level}
	return r, r.checkLength()
}

func (r *Route) checkLength() error {
	if end := r.end().t; !(end >= 0 && end <= maxSeconds) {
		return fmt.Errorf("the route would take %.3g s, over the limit of %.0g s: check its speed and distances",
			end, maxSeconds)
	}
	return nil
}
