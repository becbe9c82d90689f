// Package mobility gives a node's pose as a function of time, from fixed positions, waypoints, generated routes,
// flight logs and missions.
//
// Start with [Path], which is what a radio needs. [Fixed] is the simplest one. For a moving node, get a [Route] from
// [Waypoints], from a generator such as [Orbit], or from a file with [ReadTrace], and then call [Route.Fly]. [Steer]
// lets commands change a path during a run, and [NewLive] follows an autopilot.
//
// These names exist only for emud's other packages: [AppendNMEA], [Leg], [LegAt], [TraceSummary], [Trace.Summary]
// and [Steered.OnChange].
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

// Pose is a node's position, velocity and attitude. The angles are in degrees, and are applied in the order given.
type Pose struct {
	Position Vec
	Velocity Vec     // metres per second
	Heading  float64 // clockwise from north
	Pitch    float64 // nose up
	Roll     float64 // right side down
}

// Path gives a node's pose over a run.
type Path interface {
	// At returns the pose at a time since the start of the run. It does not allocate. Times may come in any
	// order, though nearly all are close to the one before. One goroutine calls it.
	At(t time.Duration) Pose
	// MaxSpeed returns an upper bound of the speed, in metres per second. It is 0 only if no part of the pose ever
	// changes, and +Inf if the path jumps or is not known in advance.
	MaxSpeed() float64
}

// Fixed is the path of a node that stands still.
type Fixed Pose

// At returns the one pose.
func (f Fixed) At(time.Duration) Pose { return Pose(f) }

// MaxSpeed returns 0.
func (Fixed) MaxSpeed() float64 { return 0 }
