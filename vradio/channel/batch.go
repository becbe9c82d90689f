package channel

import (
	"math"
	"time"

	"github.com/emud-testbed/emud/vradio/internal/fast"
)

// batchSize is the number of links that are computed together. Their intermediate results stay in the fastest cache.
const batchSize = 64

// Gains sets gains[i] to Gain(tx, rx[i], hz, t). It is faster than separate calls, because it computes one term for
// many links before the next term. The processor can then overlap the links' table lookups.
func (m *Model) Gains(tx *End, rx []*End, hz float64, t time.Duration, gains []float64) {
	if m.path.Law == UnitDisk {
		for i, end := range rx {
			gains[i] = m.path.Disk.gain(tx, end)
		}
		return
	}
	for len(rx) > 0 {
		n := min(len(rx), batchSize)
		m.gainsOfBatch(tx, rx[:n], hz, t, gains[:n])
		rx, gains = rx[n:], gains[n:]
	}
}

// pair is a link with its ends in their fixed order.
type pair struct {
	a, b *End
	log2 float64 // the sum of the logarithmic terms
}

// gainsOfBatch combines the terms in the same order as Gain, so that the rounding is the same too.
func (m *Model) gainsOfBatch(tx *End, rx []*End, hz float64, t time.Duration, gains []float64) {
	var storage [batchSize]pair
	pairs := storage[:len(rx)]
	for i, end := range rx {
		p := &pairs[i]
		p.a, p.b = ordered(tx, end)
		_, square := ray(p.a, p.b)
		gains[i], p.log2 = m.path.fastGain(square, p.a.position.Z, p.b.position.Z, hz)
	}
	if m.fading != nil {
		m.fading.apply(pairs, hz, t, gains)
	}
	if m.shadowing != nil {
		m.shadowing.apply(pairs)
	}
	for i := range pairs {
		p := &pairs[i]
		if !p.a.isotropic || !p.b.isotropic {
			v, square := ray(p.a, p.b)
			gains[i] *= p.a.aim.Couple(&p.b.aim, v.Scale(1/math.Sqrt(square)))
		}
	}
	for i := range pairs {
		p, gain := &pairs[i], gains[i]
		if m.obstacles != nil {
			p.log2 -= log2PerDB * m.obstacles.lossDB(p.a.position, p.b.position)
		}
		if p.log2 != 0 {
			gain *= fast.Exp2(p.log2)
		}
		if gain > 1 {
			gain = 1
		}
		gains[i] = gain
	}
}

// apply multiplies each gain by its link's fading. Every link reads another part of the tile, which is often not in
// the cache, so the reads have a short loop of their own.
func (f *fading) apply(pairs []pair, hz float64, t time.Duration, gains []float64) {
	var positions [batchSize]tilePos
	var cells [batchSize]fadeCell
	hz = f.blockHz(hz)
	for i := range pairs {
		positions[i] = f.position(pairs[i].a, pairs[i].b, hz, t)
	}
	for i := range pairs {
		f.read(positions[i], &cells[i])
	}
	for i := range pairs {
		gains[i] *= f.power(positions[i], &cells[i])
	}
}

// apply adds each link's shadowing to its logarithmic terms. It separates the reads for the same reason as fading.apply.
func (s *shadowing) apply(pairs []pair) {
	var positions [batchSize][2]tilePos
	var cells [batchSize][2]shadowCell
	for i := range pairs {
		positions[i][0], positions[i][1] = s.position(pairs[i].a, pairs[i].b), s.position(pairs[i].b, pairs[i].a)
	}
	for i := range pairs {
		s.read(positions[i][0], &cells[i][0])
		s.read(positions[i][1], &cells[i][1])
	}
	for i := range pairs {
		pairs[i].log2 += log2PerDB * s.combine(positions[i][0], positions[i][1], &cells[i])
	}
}
