// Package channel computes the gain of a link between two antennas: path loss, obstacles, antenna gains,
// polarisation, shadowing and fading.
//
// Start with [New]. Create the two ends of a link with [Model.NewEnd], position them with [Model.Place], and call
// [Model.Budget].
//
// Every result is a pure function of the two poses, the frequency, the time and the seed, and is the same in both
// directions. So neither the order of calls nor the traffic of other links can change it.
//
// [Model.Move], [Model.Gains], [Model.RangeM], [Model.MarginDB] and [Model.Steady] exist only for package vradio's
// neighbour search.
package channel

import (
	"math"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/antenna"
	"github.com/emud-testbed/emud/vradio/internal/fast"
)

const (
	lightSpeed = 299792458 // m/s
	log2PerDB  = math.Ln10 / math.Ln2 / 10

	// Two ends that are closer than minDistanceM are treated as side by side, at that distance.
	minDistanceM = 1e-3
)

// Model is one environment with one seed. It never changes, so goroutines may share it.
type Model struct {
	path      pathLoss
	plane     plane
	shadowing *shadowing // nil if disabled; the same for the next two fields
	fading    *fading
	obstacles *obstacles
	marginDB  float64
}

// New returns the model of an environment.
func New(c Config, seed uint64) (*Model, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	if c.PathLoss.Law == UnitDisk {
		c = Config{PathLoss: c.PathLoss}
	}
	m := &Model{path: newPathLoss(c.PathLoss), plane: newPlane(seed), marginDB: marginDB(c.Shadowing, c.Fading)}
	if c.Shadowing.SigmaDB > 0 {
		m.shadowing = newShadowing(c.Shadowing, seed)
	}
	if c.Fading.Enabled {
		m.fading = newFading(c.Fading, seed)
	}
	if len(c.Obstacles) > 0 {
		m.obstacles = newObstacles(c.Obstacles)
	}
	return m, nil
}

// End is one end of a link: an antenna, its pose, and cached values derived from the pose.
type End struct {
	key           uint64
	position      mobility.Vec
	first, second point // see plane
	isotropic     bool
	aim           antenna.Aim
}

// NewEnd returns an end at the origin. The key distinguishes it from other ends. It should not depend on the order in
// which the ends are created.
func (m *Model) NewEnd(key uint64, a *antenna.Antenna) End {
	return End{key: key, isotropic: a == nil, aim: a.Aim()}
}

// Place sets the position and the attitude of an end.
func (m *Model) Place(e *End, p mobility.Pose) {
	m.Move(e, p.Position)
	if !e.isotropic {
		e.aim.Turn(p.Heading, p.Pitch, p.Roll)
	}
}

// Move sets the position of an end, and keeps its attitude.
func (m *Model) Move(e *End, position mobility.Vec) {
	e.position = position
	e.first, e.second = m.plane.project(position)
}

// after gives the ends of a link a fixed order, so that both directions run the same calculation with the same
// rounding.
func (e *End) after(other *End) bool {
	if e.key != other.key {
		return e.key > other.key
	}
	return e.first.x > other.first.x
}

// ordered returns two ends in their fixed order.
func ordered(x, y *End) (a, b *End) {
	// The order is unpredictable, so indexing is faster than a branch that is mispredicted half the time.
	ends, first := [2]*End{x, y}, 0
	if x.after(y) {
		first = 1
	}
	return ends[first], ends[1-first]
}

// ray returns the vector from a to b, and the square of its length, which is never 0.
func ray(a, b *End) (mobility.Vec, float64) {
	v := b.position.Sub(a.position)
	if square := v.Dot(v); square >= minDistanceM*minDistanceM {
		return v, square
	}
	return mobility.Vec{Y: minDistanceM}, minDistanceM * minDistanceM
}

// Gain returns the ratio of received to transmitted power. It is the linear value of Budget's GainDB, computed from
// tables for speed. It is never above 1. It does not allocate.
func (m *Model) Gain(tx, rx *End, hz float64, t time.Duration) float64 {
	if m.path.Law == UnitDisk {
		return m.path.Disk.gain(tx, rx)
	}
	a, b := ordered(tx, rx)
	v, square := ray(a, b)
	gain, log2 := m.path.fastGain(square, a.position.Z, b.position.Z, hz)
	if m.fading != nil {
		gain *= m.fading.gain(a, b, hz, t)
	}
	if m.shadowing != nil {
		log2 += log2PerDB * m.shadowing.gainDB(a, b)
	}
	if !a.isotropic || !b.isotropic {
		gain *= a.aim.Couple(&b.aim, v.Scale(1/math.Sqrt(square)))
	}
	if m.obstacles != nil {
		log2 -= log2PerDB * m.obstacles.lossDB(a.position, b.position)
	}
	if log2 != 0 {
		gain *= fast.Exp2(log2)
	}
	if gain > 1 {
		return 1
	}
	return gain
}

// Budget is the gain of a link, split into its terms.
type Budget struct {
	DistanceM          float64
	PathLossDB         float64
	ObstacleLossDB     float64
	PolarisationLossDB float64
	TxGainDBi          float64
	RxGainDBi          float64
	ShadowingDB        float64 // a gain
	FadingDB           float64 // a gain
}

// MeanGainDB returns the sum of the parts without shadowing and fading.
func (b Budget) MeanGainDB() float64 {
	return b.TxGainDBi + b.RxGainDBi - b.PathLossDB - b.ObstacleLossDB - b.PolarisationLossDB
}

// GainDB returns the sum of all parts.
func (b Budget) GainDB() float64 { return b.MeanGainDB() + b.ShadowingDB + b.FadingDB }

// Budget returns the terms of a link's gain. Each is computed from its formula, without the tables that Gain uses.
func (m *Model) Budget(tx, rx *End, hz float64, t time.Duration) Budget {
	if m.path.Law == UnitDisk {
		return m.path.Disk.budget(tx, rx)
	}
	if tx.after(rx) {
		b := m.Budget(rx, tx, hz, t)
		b.TxGainDBi, b.RxGainDBi = b.RxGainDBi, b.TxGainDBi
		return b
	}
	v, square := ray(tx, rx)
	u := v.Scale(1 / math.Sqrt(square))
	b := Budget{
		DistanceM:          rx.position.Sub(tx.position).Len(),
		PathLossDB:         m.path.lossDB(math.Sqrt(square), tx.position.Z, rx.position.Z, hz),
		PolarisationLossDB: decibels(1 / tx.aim.Match(&rx.aim, u)),
		TxGainDBi:          tx.aim.GainDBi(u),
		RxGainDBi:          rx.aim.GainDBi(u.Scale(-1)),
	}
	if m.obstacles != nil {
		b.ObstacleLossDB = m.obstacles.lossDB(tx.position, rx.position)
	}
	if m.shadowing != nil {
		b.ShadowingDB = m.shadowing.gainDB(tx, rx)
	}
	if m.fading != nil {
		b.FadingDB = decibels(m.fading.gain(tx, rx, hz, t))
	}
	// The formulas describe the far field. Very close antennas would otherwise receive more power than was sent.
	b.PathLossDB += max(0, b.GainDB())
	return b
}

// RangeM returns a distance beyond which the path loss is above lossDB at any heights.
func (m *Model) RangeM(lossDB, hz float64) float64 { return m.path.rangeM(lossDB, hz) }

// MarginDB returns a gain that shadowing and fading together exceed under 1% of the time.
func (m *Model) MarginDB() float64 { return m.marginDB }

// Steady reports whether a link's gain is constant over time as long as neither pose changes.
func (m *Model) Steady() bool { return m.fading == nil || m.fading.DopplerHz == 0 }

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }
