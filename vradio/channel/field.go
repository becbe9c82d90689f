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

// cell splits a coordinate into the index of its cell and its share of the way to the next.
func cell(x float64) (int, float64) {
	const fractionBits = 16
	fixed := int64(x * (1 << fractionBits))
	return int(fixed >> fractionBits & (tileSide - 1)), float64(fixed&(1<<fractionBits-1)) * (1.0 / (1 << fractionBits))
}

// blend interpolates between the four corners of a cell.
func blend(a, b, c, d int8, across, up float64) float64 {
	low := float64(a) + float64(int32(b)-int32(a))*across
	high := float64(c) + float64(int32(d)-int32(c))*across
	return low + (high-low)*up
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

// somewhere maps a hash to a point of a tile.
func somewhere(hash uint64) point {
	const scale = float64(tileSide) / (1 << 32)
	return point{float64(int64(hash>>32)) * scale, float64(uint32(hash)) * scale}
}
