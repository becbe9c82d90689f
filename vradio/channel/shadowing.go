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
	origin   spot
	scale    float64 // from metres to a spot
	stepDB   float64
	variance float64 // what interpolation leaves of the tile's
}

func newShadowing(c Shadowing, seed uint64) *shadowing {
	// Interpolation takes variance from the shortest distances only, which raises the correlation at all others.
	// The scale makes up for it, so that 1/e falls at the decorrelation distance.
	variance := blendedVariance(gudmundson)
	return &shadowing{
		tile:     shadowTile(),
		variance: variance,
		origin:   somewhere(scramble(scramble(seed))),
		scale:    oneCell * shadowCells * (1 - math.Log(variance)) / c.DecorrelationM,
		stepDB:   c.SigmaDB / (blendScale * tileSteps * math.Sqrt(2*variance)),
	}
}

// gainDB adds the field at the link's two places, one for each order of its ends. The sum depends on the
// positions alone, so two nodes that stand together see the same shadow from a third.
func (s *shadowing) gainDB(a, b *End) float64 {
	one, other := a.first.add(b.second).spot(s.scale).add(s.origin), b.first.add(a.second).spot(s.scale).add(s.origin)
	t := s.tile
	r, c := one.cell()
	sum := one.blend(t[r][c], t[r][c+1], t[r+1][c], t[r+1][c+1])
	r, c = other.cell()
	sum += other.blend(t[r][c], t[r][c+1], t[r+1][c], t[r+1][c+1])
	gainDB := float64(sum) * s.stepDB

	// The two places of a short link are close, and their correlation would widen the sum.
	const decorrelation = shadowCells * oneCell
	dx, dy := float64(one.x-other.x), float64(one.y-other.y)
	if square := dx*dx + dy*dy; square < 16*decorrelation*decorrelation {
		gainDB /= math.Sqrt(1 + min(1, fast.Exp2(math.Sqrt(square)*(-math.Log2E/decorrelation))/s.variance))
	}
	return gainDB
}
