package mobility

import (
	"math"
	"sort"
	"time"
)

const (
	radian = math.Pi / 180
	// maxSeconds keeps every time of a route well inside a time.Duration: about 32 years.
	maxSeconds = 1e9
)

// keyframe is a pose that a route passes through. Between two keyframes, every value is interpolated linearly. In a
// Route, an unknown angle is NaN. In a track, all angles are known.
type keyframe struct {
	t                    float64 // seconds
	position             Vec
	heading, pitch, roll float64
}

func keyWithoutAttitude(t float64, position Vec) keyframe {
	return keyframe{t, position, math.NaN(), math.NaN(), math.NaN()}
}

// shortestTurn returns the shortest rotation from one angle to another.
func shortestTurn(from, to float64) float64 {
	d := to - from
	return d - 360*math.Round(d/360)
}

// normaliseDeg brings an angle into [0, 360).
func normaliseDeg(degrees float64) float64 {
	degrees -= 360 * math.Floor(degrees/360)
	if degrees == 360 {
		return 0
	}
	return degrees
}

// course returns the heading of a direction.
func course(v Vec) float64 { return normaliseDeg(math.Atan2(v.X, v.Y) / radian) }

// bearing returns the level unit vector of a heading.
func bearing(degrees float64) Vec {
	sin, cos := math.Sincos(degrees * radian)
	return Vec{sin, cos, 0}
}

// keyAt returns the interpolated keyframe at a time. Outside the route's times, it holds the first or the last pose.
func keyAt(keys []keyframe, t float64) keyframe {
	i := sort.Search(len(keys), func(i int) bool { return keys[i].t > t })
	k := keys[max(i-1, 0)]
	if i > 0 && i < len(keys) && t > k.t {
		next := keys[i]
		f := (t - k.t) / (next.t - k.t)
		k.position = k.position.Add(next.position.Sub(k.position).Scale(f))
		k.heading += f * shortestTurn(k.heading, next.heading)
		k.pitch += f * (next.pitch - k.pitch)
		k.roll += f * shortestTurn(k.roll, next.roll)
	}
	k.t = t
	return k
}

func duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }

// track is the Path of a route. It caches the leg of the last call, so that the next call needs only a few
// multiplications.
type track struct {
	current    Leg
	leg        int // the index of the cached leg's first keyframe
	keys       []keyframe
	cycleStart time.Duration // the part from here to the last key repeats,
	period     time.Duration // unless this is 0
	maxSpeed   float64
	random     bool // as in Route
}

func newTrack(keys []keyframe, cycleS float64) *track {
	tr := &track{keys: keys}
	if cycleS > 0 {
		end := keys[len(keys)-1].t
		tr.cycleStart = duration(end - cycleS)
		tr.period = duration(end) - tr.cycleStart
	}
	for i, b := range keys[1:] {
		a := keys[i]
		if a.position != b.position {
			tr.maxSpeed = max(tr.maxSpeed, b.position.Sub(a.position).Len()/(b.t-a.t))
		} else if a.heading != b.heading || a.pitch != b.pitch || a.roll != b.roll {
			tr.maxSpeed = max(tr.maxSpeed, 1e-9) // a node that rotates in place is not stationary
		}
	}
	return tr
}

// RouteEnd returns the time at which a path from [Route.Fly] reaches the end of its route. It returns false for a
// path that has no end: one that never moves, repeats, walks at random or follows an autopilot.
func RouteEnd(p Path) (end time.Duration, finite bool) {
	tr, ok := p.(*track)
	if !ok || tr.period > 0 || tr.random {
		return 0, false
	}
	return duration(tr.keys[len(tr.keys)-1].t), true
}

func (tr *track) MaxSpeed() float64 { return tr.maxSpeed }

func (tr *track) At(t time.Duration) Pose { return tr.legAt(t).At(t) }

func (tr *track) legAt(t time.Duration) *Leg {
	if !tr.current.Covers(t) {
		tr.seek(t)
	}
	return &tr.current
}

// laps returns the time that whole repeats of the cycle have taken by t.
func (tr *track) laps(t time.Duration) time.Duration {
	if tr.period == 0 || t < tr.cycleStart {
		return 0
	}
	return (t - tr.cycleStart) / tr.period * tr.period
}

// seek caches the leg that contains t.
func (tr *track) seek(t time.Duration) {
	keys, laps := tr.keys, tr.laps(t)
	after := func(i int) bool { return duration(keys[i].t) > t-laps }
	next := tr.leg + 2
	if next >= len(keys) || after(next-1) || !after(next) {
		next = sort.Search(len(keys), after)
	}
	tr.leg = max(next-1, 0)
	a, l := keys[tr.leg], &tr.current
	l.pose = Pose{Position: a.position, Heading: a.heading, Pitch: a.pitch, Roll: a.roll}
	l.turning = Vec{}
	switch next {
	case 0:
		l.from, l.until = min(t, 0), duration(a.t)
	case len(keys):
		l.from, l.until = duration(a.t), math.MaxInt64
	default:
		b := keys[next]
		perSecond := 1 / (b.t - a.t)
		l.from, l.until = duration(a.t)+laps, duration(b.t)+laps
		l.pose.Velocity = b.position.Sub(a.position).Scale(perSecond)
		l.turning = Vec{shortestTurn(a.heading, b.heading), b.pitch - a.pitch, shortestTurn(a.roll, b.roll)}.Scale(perSecond)
	}
}
