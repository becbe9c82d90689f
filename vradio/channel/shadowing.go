package channel

import (
	"math"
	"sync"

	"github.com/emud-testbed/emud/vradio/internal/fast"
)

// shadowCells is the distance in the tile at which the correlation is 1/e.
const shadowCells = 8

// gudmundson is the correlation of shadowing by distance in cells (Gudmundson, Electronics Letters, 1991).
func gudmundson(cells float64) float64 { return math.Exp(-cells / shadowCells) }

var shadowTile = sync.OnceValue(func() *tile[int8] {
	return synthesise(transform(byRadius(gudmundson)), func(re, _ int8) int8 { return re })
})

type shadowing struct {
	tile     *tile[int8]
	origin   tilePos
	scale    float64 // converts metres to a tile position
	stepDB   float64
	variance float64 // the tile's variance after interpolation
}

func newShadowing(c Shadowing, seed uint64) *shadowing {
	// Interpolation removes variance only at the shortest distances, which raises the correlation at all others. The
	// scale compensates for this, so that the correlation is 1/e at the decorrelation distance.
	variance := interpolatedVariance(gudmundson)
	return &shadowing{
		tile:     shadowTile(),
		variance: variance,
		origin:   randomTilePos(scramble(scramble(seed))),
		scale:    oneCell * shadowCells * (1 - math.Log(variance)) / c.DecorrelationM,
		stepDB:   c.SigmaDB / (interpolationScale * tileSteps * math.Sqrt(2*variance)),
	}
}

// gainDB adds the field's values at the link's two tile positions, one for each order of its ends. The sum depends
// only on where the ends are, so two nodes at the same place have the same shadowing towards a third.
func (s *shadowing) gainDB(a, b *End) float64 {
	var cells [2]shadowCell
	one, other := s.position(a, b), s.position(b, a)
	s.read(one, &cells[0])
	s.read(other, &cells[1])
	return s.combine(one, other, &cells)
}

func (s *shadowing) position(a, b *End) tilePos {
	return a.first.add(b.second).tilePos(s.scale).add(s.origin)
}

// shadowCell holds the field at the corners of a cell, by row and then by column.
type shadowCell [2][2]int8

func (s *shadowing) read(at tilePos, cell *shadowCell) {
	r, c := at.cell()
	cell[0], cell[1] = [2]int8(s.tile[r][c:c+2]), [2]int8(s.tile[r+1][c:c+2])
}

func (s *shadowing) combine(one, other tilePos, cells *[2]shadowCell) float64 {
	p, q := &cells[0], &cells[1]
	sum := one.interpolate(p[0][0], p[0][1], p[1][0], p[1][1]) + other.interpolate(q[0][0], q[0][1], q[1][0], q[1][1])
	gainDB := float64(sum) * s.stepDB

	// The two positions of a short link are close together. Correct for their correlation, which would increase the
	// variance of the sum.
	const decorrelation = shadowCells * oneCell
	dx, dy := float64(one.x-other.x), float64(one.y-other.y)
	if square := dx*dx + dy*dy; square < 16*decorrelation*decorrelation {
		gainDB /= math.Sqrt(1 + min(1, fast.Exp2(math.Sqrt(square)*(-math.Log2E/decorrelation))/s.variance))
	}
	return gainDB
}
