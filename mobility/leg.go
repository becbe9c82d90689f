package mobility

import "time"

// Leg is a part of a path during which the velocity and the rates of turning are constant. It is a plain value, so any
// goroutine may use a copy.
type Leg struct {
	from, until time.Duration
	pose        Pose // at from
	turning     Vec  // degrees per second of heading, pitch and roll
}

// LegAt returns the leg of a path that contains a time. It is valid until the path gets a command. If the path is not
// made of such legs, the result covers no time at all.
func LegAt(p Path, t time.Duration) Leg {
	switch p := p.(type) {
	case *Steered:
		if len(p.commands) == 0 {
			return LegAt(p.base, t)
		}
	case *track:
		return *p.legAt(t)
	}
	return Leg{}
}

// Covers reports whether a time is in the leg.
func (l *Leg) Covers(t time.Duration) bool { return t >= l.from && t < l.until }

// Turns reports whether the attitude changes during the leg.
func (l *Leg) Turns() bool { return l.turning != Vec{} }

// PositionAt returns the position at a time that the leg covers.
func (l *Leg) PositionAt(t time.Duration) Vec {
	return l.pose.Position.Add(l.pose.Velocity.Scale(float64(t-l.from) * 1e-9))
}

// At returns the pose at a time that the leg covers.
func (l *Leg) At(t time.Duration) Pose {
	dt := float64(t-l.from) * 1e-9
	p := &l.pose
	heading, roll := p.Heading+l.turning.X*dt, p.Roll+l.turning.Z*dt
	if heading < 0 || heading >= 360 {
		heading = normaliseDeg(heading)
	}
	if roll < -180 || roll > 180 {
		roll = shortestTurn(0, roll)
	}
	return Pose{l.PositionAt(t), p.Velocity, heading, p.Pitch + l.turning.Y*dt, roll}
}
