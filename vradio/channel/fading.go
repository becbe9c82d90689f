package channel

import (
	"math"
	"sync"
	"time"
)

const (
	fadeCells   = 12   // cells per wavelength
	deepestFade = 1e-8 // -80 dB, which keeps the logarithm finite
)

// clarke is the correlation of the scattered field by distance in cells (Clarke, Bell System Technical Journal, 1968).
func clarke(cells float64) float64 { return math.J0(2 * math.Pi * cells / fadeCells) }

// fadeTile is the sum of about 270 plane waves of the same wavelength, which arrive from all directions.
var fadeTile = sync.OnceValue(func() *tile[[2]int8] {
	ring := byRadius(func(radius float64) float64 {
		if math.Abs(radius-float64(tileSide)/fadeCells) < 0.5 {
			return 1
		}
		return 0
	})
	return synthesise(ring, func(re, im int8) [2]int8 { return [2]int8{re, im} })
})

type fading struct {
	Fading
	tile   *tile[[2]int8]
	seed   uint64
	direct float64 // the amplitude of the direct wave
	step   float64 // converts an interpolated tile value to an amplitude
	drift  point   // converts nanoseconds to a displacement in the tile
}

func newFading(c Fading, seed uint64) *fading {
	speed := c.DopplerHz * oneCell * fadeCells / float64(time.Second)
	return &fading{
		Fading: c,
		tile:   fadeTile(),
		seed:   scramble(^seed),
		direct: math.Sqrt(c.K / (c.K + 1)),
		step:   1 / (interpolationScale * tileSteps * math.Sqrt(2*(c.K+1)*interpolatedVariance(clarke))),
		// A line whose slope is the golden ratio takes the longest to return near itself as it wraps around the tile.
		drift: point{speed / math.Hypot(1, math.Phi), speed * math.Phi / math.Hypot(1, math.Phi)},
	}
}

// gain returns the power of the direct wave plus the scattered field. Its mean is 1.
func (f *fading) gain(a, b *End, hz float64, t time.Duration) float64 {
	var cell fadeCell
	at := f.position(a, b, f.blockHz(hz), t)
	f.read(at, &cell)
	return f.power(at, &cell)
}

// blockHz returns the centre of the block of frequencies that fade together.
func (f *fading) blockHz(hz float64) float64 {
	if f.CoherenceHz > 0 {
		return (math.Floor(hz/f.CoherenceHz) + 0.5) * f.CoherenceHz
	}
	return hz
}

// position returns where a link is in the tile. Each link and frequency starts from its own place.
func (f *fading) position(a, b *End, hz float64, t time.Duration) tilePos {
	start := randomTilePos(scramble(f.seed ^ a.key*0xd1342543de82ef95 ^ b.key*0xaf251af3b0f025b5 + math.Float64bits(hz)))
	at := start.add(a.first.add(b.second).tilePos(hz * (oneCell * fadeCells / float64(lightSpeed))))
	if f.DopplerHz > 0 {
		at = at.add(f.drift.tilePos(float64(t)))
	}
	return at
}

// fadeCell holds the field at the corners of a cell: by row, then by column, then the real and the imaginary part.
type fadeCell [2][2][2]int8

func (f *fading) read(at tilePos, cell *fadeCell) {
	r, c := at.cell()
	cell[0], cell[1] = [2][2]int8(f.tile[r][c:c+2]), [2][2]int8(f.tile[r+1][c:c+2])
}

func (f *fading) power(at tilePos, c *fadeCell) float64 {
	re := f.step*float64(at.interpolate(c[0][0][0], c[0][1][0], c[1][0][0], c[1][1][0])) + f.direct
	im := f.step * float64(at.interpolate(c[0][0][1], c[0][1][1], c[1][0][1], c[1][1][1]))
	return re*re + im*im + deepestFade
}

// marginDB finds the gain that shadowing and fading exceed just under 1% of the time.
func marginDB(s Shadowing, f Fading) float64 {
	const probability = 0.009
	fadesDB := []float64{0}
	if f.Enabled {
		// These are equally likely fading gains: quantiles of the scattered amplitude, at evenly spread phases.
		fadesDB = make([]float64, 2000)
		for i := range fadesDB {
			scattered := math.Sqrt(-math.Log((float64(i) + 0.5) / float64(len(fadesDB))))
			sin, cos := math.Sincos(2 * math.Pi * math.Phi * float64(i))
			fadesDB[i] = 20 * math.Log10(math.Hypot(math.Sqrt(f.K)+scattered*cos, scattered*sin)/math.Sqrt(f.K+1))
		}
	} else if s.SigmaDB == 0 {
		return 0
	}
	low, high := 0.0, 20+3*s.SigmaDB
	for high-low > 0.01 {
		middle, above := (low+high)/2, 0.0
		for _, fadeDB := range fadesDB {
			above += math.Erfc((middle-fadeDB)/(max(s.SigmaDB, 0.01)*math.Sqrt2)) / 2
		}
		if above > probability*float64(len(fadesDB)) {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
