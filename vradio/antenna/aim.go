package antenna

import (
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/internal/fast"
)

// crossPolar, -30 dB, is the lowest match between two polarisations. Real antennas leak about this much.
const crossPolar = 1e-3

// axes holds the three axes of a coordinate frame, as unit vectors in the enclosing frame.
type axes struct{ up, right, front mobility.Vec }

// turn sets the axes by the aircraft convention: heading, then pitch, then roll.
func (f *axes) turn(headingDeg, pitchDeg, rollDeg float64) {
	sinH, cosH := fast.SinCos(headingDeg * (1.0 / 360))
	sinP, cosP := fast.SinCos(pitchDeg * (1.0 / 360))
	sinR, cosR := fast.SinCos(rollDeg * (1.0 / 360))
	right := mobility.Vec{X: cosH, Y: -sinH}
	up := mobility.Vec{X: -sinH * sinP, Y: -cosH * sinP, Z: cosP}
	f.front = mobility.Vec{X: sinH * cosP, Y: cosH * cosP, Z: sinP}
	f.right = right.Scale(cosR).Sub(up.Scale(sinR))
	f.up = up.Scale(cosR).Add(right.Scale(sinR))
}

// upward returns the vertical axis that turn would give.
func upward(headingDeg, pitchDeg, rollDeg float64) mobility.Vec {
	if pitchDeg == 0 && rollDeg == 0 {
		return mobility.Vec{Z: 1}
	}
	sinH, cosH := fast.SinCos(headingDeg * (1.0 / 360))
	sinP, cosP := fast.SinCos(pitchDeg * (1.0 / 360))
	sinR, cosR := fast.SinCos(rollDeg * (1.0 / 360))
	back := sinP * cosR
	return mobility.Vec{X: cosH*sinR - sinH*back, Y: -sinH*sinR - cosH*back, Z: cosP * cosR}
}

func (f *axes) toOuter(v mobility.Vec) mobility.Vec {
	return f.right.Scale(v.X).Add(f.front.Scale(v.Y)).Add(f.up.Scale(v.Z))
}

func (f *axes) toInner(v mobility.Vec) mobility.Vec {
	return mobility.Vec{X: f.right.Dot(v), Y: f.front.Dot(v), Z: f.up.Dot(v)}
}

// Aim is an antenna on a body at one attitude. Its directions are unit vectors: east, north and up.
type Aim struct {
	antenna              Antenna
	own                  axes
	axial                bool // the pattern is symmetric about the vertical axis, so only that axis is needed
	heading, pitch, roll float64
	body                 axes // kept only for an antenna with a mounting or a blockage
}

// Aim returns the antenna on a body that is level and faces north.
func (a *Antenna) Aim() Aim {
	aim := Aim{antenna: Antenna{scale: 1}}
	if a != nil {
		aim.antenna = *a
	}
	p := aim.antenna.pattern
	aim.axial = (p == nil || p.axial != nil) && aim.antenna.mount == nil && aim.antenna.blockage == nil
	aim.turn()
	return aim
}

// Turn sets the body's attitude, with the angles of a mobility.Pose.
func (a *Aim) Turn(headingDeg, pitchDeg, rollDeg float64) {
	if headingDeg != a.heading || pitchDeg != a.pitch || rollDeg != a.roll {
		a.heading, a.pitch, a.roll = headingDeg, pitchDeg, rollDeg
		a.turn()
	}
}

func (a *Aim) turn() {
	if a.axial {
		a.own.up = upward(a.heading, a.pitch, a.roll)
		return
	}
	a.own.turn(a.heading, a.pitch, a.roll)
	mount := a.antenna.mount
	if mount != nil || a.antenna.blockage != nil {
		a.body = a.own
	}
	if mount != nil {
		a.own = axes{a.body.toOuter(mount.up), a.body.toOuter(mount.right), a.body.toOuter(mount.front)}
	}
}

// GainDBi returns the gain toward u.
func (a *Aim) GainDBi(u mobility.Vec) float64 {
	return decibels(a.antenna.scale * a.antenna.pattern.exact(a.own.toInner(u)) * a.antenna.blockage.exact(a.body.toInner(u)))
}

// Match returns the fraction of power that remains after polarisation mismatch. u points toward other.
func (a *Aim) Match(other *Aim, u mobility.Vec) float64 {
	return a.match(other, a.own.up.Dot(u), other.own.up.Dot(u))
}

// match takes the sine of the ray's elevation in each antenna's frame.
func (a *Aim) match(other *Aim, sinA, sinB float64) float64 {
	p, q := a.antenna.polarisation, other.antenna.polarisation
	switch {
	case p == Unpolarised || q == Unpolarised:
		return 1
	case p >= RightCircular && q >= RightCircular:
		if p == q {
			return 1
		}
		return crossPolar
	case p >= RightCircular || q >= RightCircular:
		return 0.5
	}
	// The squared cosine of the angle between the two axes as seen along the ray (Balanis, Antenna Theory).
	lengths := (1 - sinA*sinA) * (1 - sinB*sinB)
	match := 1.0
	if lengths > 1e-7 { // an axis that is parallel to the ray has no defined angle
		dot := a.own.up.Dot(other.own.up) - sinA*sinB
		match = dot * dot / lengths
	}
	if p != q {
		match = 1 - match
	}
	if match < crossPolar {
		return crossPolar
	}
	if match > 1 {
		return 1
	}
	return match
}

// Couple returns the product of both gains and the polarisation match, as a power ratio. u points toward other. It
// uses tables for speed.
func (a *Aim) Couple(other *Aim, u mobility.Vec) float64 {
	sinA, sinB := a.own.up.Dot(u), other.own.up.Dot(u)
	gain := a.antenna.scale * other.antenna.scale * a.match(other, sinA, sinB)
	if p := a.antenna.pattern; p != nil && p.axial != nil {
		gain *= p.axialAt(sinA)
	} else if p != nil {
		gain *= p.fastGain(&a.own, u)
	}
	if p := other.antenna.pattern; p != nil && p.axial != nil {
		gain *= p.axialAt(-sinB)
	} else if p != nil {
		gain *= p.fastGain(&other.own, u.Scale(-1))
	}
	if p := a.antenna.blockage; p != nil {
		gain *= p.fastGain(&a.body, u)
	}
	if p := other.antenna.blockage; p != nil {
		gain *= p.fastGain(&other.body, u.Scale(-1))
	}
	return gain
}
