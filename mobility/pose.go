// Package mobility turns time into a pose: fixed places, waypoints, generated routes, flight logs and missions.
package mobility

import (
	"math"
	"time"
)

// Vec is a point or a direction in the local frame: metres east, north and up of the origin.
type Vec struct{ X, Y, Z float64 }

// Add returns v + w.
func (v Vec) Add(w Vec) Vec { return Vec{v.X + w.X, v.Y + w.Y, v.Z + w.Z} }

// Sub returns v - w.
func (v Vec) Sub(w Vec) Vec { return Vec{v.X - w.X, v.Y - w.Y, v.Z - w.Z} }

// Scale returns v times k.
func (v Vec) Scale(k float64) Vec { return Vec{v.X * k, v.Y * k, v.Z * k} }

// Dot returns the scalar product.
func (v Vec) Dot(w Vec) float64 { return v.X*w.X + v.Y*w.Y + v.Z*w.Z }

// Len returns the length of v.
func (v Vec) Len() float64 { return math.Sqrt(v.Dot(v)) }

// Pose is where a node is and how it is turned. Angles are in degrees and apply in the order given.
type Pose struct {
	Position Vec
	Velocity Vec     // metres a second
	Heading  float64 // clockwise from north
	Pitch    float64 // nose up
	Roll     float64 // right side down
}

// Path gives a node's pose over a run.
type Path interface {
	// At returns the pose at a time since the start of the run. It does not allocate. Times may come in any
	// order, though nearly all are close to the one before. One goroutine calls it.
	At(t time.Duration) Pose
	// MaxSpeed bounds the speed in metres a second. It is 0 only if the whole pose never changes, and +Inf if
	// the path jumps or is not known in advance.
	MaxSpeed() float64
}

// Fixed is the path of a node that stands still.
type Fixed Pose

// At returns the one pose.
func (f Fixed) At(time.Duration) Pose { return Pose(f) }

// MaxSpeed returns 0.
func (Fixed) MaxSpeed() float64 { return 0 }
