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
	tile      *tile[int8]
	origin    point
	cellsPerM float64
	stepDB    float64
}

func newShadowing(c Shadowing, seed uint64) *shadowing {
	// Interpolation takes variance from the shortest distances only, which raises the correlation at all others.
	// The scale makes up for it, so that 1/e falls at the decorrelation distance.
	variance := blendedVariance(gudmundson)
	return &shadowing{
		tile:      shadowTile(),
		origin:    somewhere(scramble(scramble(seed))),
		cellsPerM: shadowCells * (1 - math.Log(variance)) / c.DecorrelationM,
		stepDB:    c.SigmaDB / (tileSteps * math.Sqrt(2*variance)),
	}
}

// gainDB adds the field at the link's two places, one for each order of its ends. The sum depends on the
// positions alone, so two nodes that stand together see the same shadow from a third.
func (s *shadowing) gainDB(a, b *End) float64 {
	x1, y1 := (a.first.x+b.second.x)*s.cellsPerM, (a.first.y+b.second.y)*s.cellsPerM
	x2, y2 := (b.first.x+a.second.x)*s.cellsPerM, (b.first.y+a.second.y)*s.cellsPerM
	gainDB := (s.at(x1, y1) + s.at(x2, y2)) * s.stepDB

	// The two places of a short link are close, and their correlation would widen the sum.
	const apart = 4 * shadowCells
	if square := (x1-x2)*(x1-x2) + (y1-y2)*(y1-y2); square < apart*apart {
		gainDB /= math.Sqrt(1 + fast.Exp2(math.Sqrt(square)*(-math.Log2E/shadowCells)))
	}
	return gainDB
}

func (s *shadowing) at(x, y float64) float64 {
	c, across := cell(x + s.origin.x)
	r, up := cell(y + s.origin.y)
	t := s.tile
	return blend(t[r][c], t[r][c+1], t[r+1][c], t[r+1][c+1], across, up)
}
