package channel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/emud-testbed/emud/mobility"
)

// Shadowing and fading are read from random fields: square tiles that wrap around, made once for the process with
// the right correlation. A seed or a link chooses where in the tile it reads. A tile holds bytes, so that it stays
// in the processor's cache.
const (
	tileSide  = 512
	tileSteps = 28 // to one standard deviation, so a byte spans 4.5 of them each way
)

// tile holds a field of mean 0 and variance 1. The last row and column repeat the first, for interpolation.
type tile[Cell int8 | [2]int8] [tileSide + 1][tileSide + 1]Cell

type point struct{ x, y float64 }

func (p point) add(q point) point { return point{p.x + q.x, p.y + q.y} }

// plane folds the six coordinates of a link into the two of a tile. Each end has a first and a second image on
// the plane, and a link lies at the first image of one end plus the second of the other. Both images keep level
// distances and vertical distances, so when either end moves by a metre, the link moves by a metre in the tile.
// The second is turned against the first, so ends that move together do not cancel.
type plane struct{ first, second point }

func newPlane(seed uint64) plane {
	const twist = 1.4 // radians; no simple part of a turn, so the two images do not wrap around the tile together
	angle := 2 * math.Pi * unit(scramble(seed))
	var p plane
	p.first.y, p.first.x = math.Sincos(angle)
	p.second.y, p.second.x = math.Sincos(angle + twist)
	return p
}

func (p *plane) project(v mobility.Vec) (first, second point) {
	// Height goes opposite ways in the two images, so that no climb leaves both in place.
	dx, dy := 0.6*v.Z, 0.8*v.Z
	return p.first.rotate(v.X+dx, v.Y+dy), p.second.rotate(v.X-dx, v.Y-dy)
}

// rotate turns (x, y) by the angle of the unit vector p.
func (p point) rotate(x, y float64) point { return point{p.x*x - p.y*y, p.y*x + p.x*y} }

// spot is a place in a tile, in fixed point. Only the bits of one tile count, so sums may overflow.
type spot struct{ x, y int64 }

const (
	fractionBits = 16
	oneCell      = 1 << fractionBits
)

// spot returns the place that p reaches, where a unit of it is scale parts in oneCell.
func (p point) spot(scale float64) spot { return spot{int64(p.x * scale), int64(p.y * scale)} }

func (s spot) add(t spot) spot { return spot{s.x + t.x, s.y + t.y} }

func (s spot) cell() (row, column int64) {
	return s.y >> fractionBits & (tileSide - 1), s.x >> fractionBits & (tileSide - 1)
}

// blendScale is the factor that blend leaves in its result.
const blendScale = oneCell * oneCell

// blend interpolates between the four corners of the spot's cell.
func (s spot) blend(a, b, c, d int8) int64 {
	across, up := s.x&(oneCell-1), s.y&(oneCell-1)
	low := int64(a)*oneCell + (int64(b)-int64(a))*across
	high := int64(c)*oneCell + (int64(d)-int64(c))*across
	return low*oneCell + (high-low)*up
}

// blendedVariance returns the mean variance that blend leaves of a field, from its correlation by distance in cells.
func blendedVariance(correlation func(float64) float64) float64 {
	return (4 + 4*correlation(1) + correlation(math.Sqrt2)) / 9
}

// byRadius returns a tile's worth of values of f, by distance from the first cell around the wrap.
func byRadius(f func(radius float64) float64) []complex128 {
	values := make([]complex128, tileSide*tileSide)
	for i := range values {
		x, y := min(i%tileSide, tileSide-i%tileSide), min(i/tileSide, tileSide-i/tileSide)
		values[i] = complex(f(math.Sqrt(float64(x*x+y*y))), 0)
	}
	return values
}

// transform replaces values by their two-dimensional Fourier transform, transposed.
func transform(values []complex128) []complex128 {
	fft := fourier.NewCmplxFFT(tileSide)
	rows := func() {
		for y := range tileSide {
			row := values[y*tileSide:][:tileSide]
			fft.Coefficients(row, row)
		}
	}
	rows()
	for y := range tileSide {
		for x := range y {
			values[y*tileSide+x], values[x*tileSide+y] = values[x*tileSide+y], values[y*tileSide+x]
		}
	}
	rows()
	return values
}

// synthesise fills a tile from a power spectrum, which it overwrites. Only the phases are random, so the tile has
// the spectrum's correlation and not merely a sample of it. By the central limit, its values are normal.
func synthesise[Cell int8 | [2]int8](spectrum []complex128, pack func(re, im int8) Cell) *tile[Cell] {
	random := rand.NewPCG(1, 1)
	spectrum[0] = 0
	var total float64
	for i, s := range spectrum {
		if power := real(s); power > 0 {
			total += power
			spectrum[i] = cmplx.Rect(math.Sqrt(power), 2*math.Pi*unit(random.Uint64()))
		} else {
			spectrum[i] = 0
		}
	}
	values, scale := transform(spectrum), tileSteps/math.Sqrt(total/2)
	quantise := func(v float64) int8 { return int8(max(-127, min(127, math.Round(v*scale)))) }
	t := new(tile[Cell])
	for y := range t {
		for x := range t[y] {
			v := values[y%tileSide*tileSide+x%tileSide]
			t[y][x] = pack(quantise(real(v)), quantise(imag(v)))
		}
	}
	return t
}

// scramble is one step of SplitMix64 (Steele, Lea and Flood, 2014).
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// unit maps a hash to [0, 1).
func unit(hash uint64) float64 { return float64(hash>>11) / (1 << 53) }

// somewhere maps a hash to a place in a tile.
func somewhere(hash uint64) spot { return spot{int64(hash >> 32), int64(uint32(hash))} }
