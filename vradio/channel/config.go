package channel

import (
	"errors"
	"fmt"
	"math"

	"github.com/emud-testbed/emud/mobility"
)

// Config describes an environment. The zero Config is free space.
type Config struct {
	PathLoss  PathLoss
	Shadowing Shadowing
	Fading    Fading
	Obstacles []Obstacle
}

// Law is a path loss model: it says how the mean loss grows with distance.
type Law uint8

// The laws of path loss.
const (
	FreeSpace   Law = iota
	LogDistance     // a power of the distance
	TwoRay          // the direct ray and the ground reflection, added with their phases
	AirToGround     // free space plus a loss that falls with elevation (Al-Hourani, Kandeepan and Lardner, 2014)
	// UnitDisk is not physical: the distance alone decides the signal level, whatever the sender's power. Antennas,
	// Shadowing, Fading and Obstacles are ignored. A Model returns the gains for a sender of 0 dBm.
	UnitDisk
)

// PathLoss is a law and its parameters. The parameters of the other laws are ignored.
type PathLoss struct {
	Law Law

	// LogDistance. Nearer than the reference distance, the loss stays at the reference loss.
	Exponent           float64
	ReferenceDistanceM float64 // 0 is 1 m
	ReferenceLossDB    float64 // 0 is the loss of free space at the reference distance

	// TwoRay.
	Reflection   float64 // the ground's coefficient, from -1 to 1
	Permittivity float64 // if not 0, Fresnel's coefficient for vertical polarisation replaces Reflection

	// AirToGround.
	Terrain Terrain

	// UnitDisk.
	Disk Disk
}

// Terrain holds the parameters of the air-to-ground law. At an elevation of e degrees, the probability of a line of
// sight is 1 / (1 + A exp(-B (e - A))).
type Terrain struct {
	A, B                       float64
	ClearLossDB, BlockedLossDB float64 // the excess over free space with a line of sight, and without
}

// Shadowing is a log-normal gain that depends on where both ends are.
type Shadowing struct {
	SigmaDB        float64 // 0 is none
	DecorrelationM float64 // when one end moves this far, the correlation falls to 1/e
}

// Fading is the gain from scattered waves, which changes as an end moves by part of a wavelength.
type Fading struct {
	Enabled     bool
	K           float64 // the ratio of direct to scattered power; 0 is Rayleigh fading
	DopplerHz   float64 // the Doppler frequency of the fading that continues while both ends are stationary
	CoherenceHz float64 // frequencies fade together in blocks of this width; with 0, all are independent
}

// Obstacle is a wall or a building.
type Obstacle struct {
	// Outlines are lines on the ground; Z is ignored. A building's outlines are closed, and an outline inside another
	// is a courtyard.
	Outlines    [][]mobility.Vec
	Building    bool
	BaseM, TopM float64 // TopM may be +Inf
	LossDB      float64 // for each crossing of a wall; once for a ray that enters or leaves a building
}

func (c *Config) check() error {
	var errs []error
	within := func(name string, v, low, high float64) {
		if !(v >= low && v <= high) {
			errs = append(errs, fmt.Errorf("channel: %s %g is outside %g..%g", name, v, low, high))
		}
	}
	switch p := c.PathLoss; p.Law {
	case FreeSpace:
	case LogDistance:
		within("exponent", p.Exponent, 0.1, 10)
		within("reference distance", p.ReferenceDistanceM, 0, 1e6)
		within("reference loss", p.ReferenceLossDB, 0, 300)
	case TwoRay:
		within("reflection coefficient", p.Reflection, -1, 1)
		if p.Permittivity != 0 {
			within("permittivity", p.Permittivity, 1, 1000)
		}
	case AirToGround:
		within("terrain parameter a", p.Terrain.A, 0, 90)
		within("terrain parameter b", p.Terrain.B, 0, 5)
		within("loss with a line of sight", p.Terrain.ClearLossDB, 0, 300)
		within("loss without a line of sight", p.Terrain.BlockedLossDB, 0, 300)
	case UnitDisk:
		within("range", p.Disk.RangeM, 0, 1e7)
		within("interference range", p.Disk.InterferenceRangeM, 0, 2e7)
		within("loss ratio of transmissions", p.Disk.TxLossRatio, 0, 1)
		within("loss ratio at the edge", p.Disk.EdgeLossRatio, 0, 1)
	default:
		errs = append(errs, fmt.Errorf("channel: unknown law %d", p.Law))
	}
	within("shadowing sigma", c.Shadowing.SigmaDB, 0, 50)
	if c.Shadowing.SigmaDB > 0 {
		within("decorrelation distance", c.Shadowing.DecorrelationM, 0.01, 1e6)
	}
	within("K factor", c.Fading.K, 0, 1e6)
	within("Doppler rate", c.Fading.DopplerHz, 0, 1e4)
	within("coherence bandwidth", c.Fading.CoherenceHz, 0, 1e9)
	for _, o := range c.Obstacles {
		within("obstacle loss", o.LossDB, 0, 1000)
		within("obstacle top", o.TopM, o.BaseM, math.Inf(1))
	}
	return errors.Join(errs...)
}
