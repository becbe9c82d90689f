package patternfile

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/emud-testbed/emud/vradio/antenna"
)

// knot is a value in dB at an angle.
type knot struct{ deg, dB float64 }

// cut is a circle of knots, sorted by an angle in [0, 360).
type cut []knot

func (c cut) sort() {
	slices.SortStableFunc(c, func(a, b knot) int { return cmp.Compare(a.deg, b.deg) })
}

func (c cut) at(deg float64) float64 {
	deg = wrap(deg)
	i, found := slices.BinarySearchFunc(c, deg, func(k knot, deg float64) int { return cmp.Compare(k.deg, deg) })
	if found || len(c) == 1 {
		return c[i%len(c)].dB
	}
	before, after := c[(i+len(c)-1)%len(c)], c[i%len(c)]
	gap := wrap(after.deg - before.deg)
	if gap == 0 {
		return before.dB
	}
	return between(before.dB, after.dB, wrap(deg-before.deg)/gap)
}

// strongest returns the first knot with the highest value.
func (c cut) strongest() knot {
	return slices.MaxFunc(c, func(a, b knot) int { return cmp.Compare(a.dB, b.dB) })
}

func wrap(deg float64) float64 {
	if deg >= 0 && deg < 360 {
		return deg
	}
	return math.Mod(math.Mod(deg, 360)+360, 360)
}

// between interpolates in dB. Next to a null it interpolates the field, which passes through zero in a straight
// line; in dB the null would spread over the whole step.
func between(a, b, share float64) float64 {
	if min(a, b) > nothingDBi/2 {
		return a + (b-a)*share
	}
	return 20 * math.Log10(math.Pow(10, a/20)*(1-share)+math.Pow(10, b/20)*share)
}

// bearing is a direction in hundredths of a degree, so that repeats of it compare equal.
type bearing struct{ azimuth, elevation int32 }

type tally struct {
	sum   float64
	count int
}

// samples collects gains in any directions: a grid, part of one, or a few cuts. Repeats are averaged in dB.
type samples map[bearing]tally

// add takes any angles: an elevation past a pole comes down on the other side.
func (s samples) add(azimuthDeg, elevationDeg, dB float64) error {
	if math.Abs(azimuthDeg) > 720 || math.Abs(elevationDeg) > 720 {
		return fmt.Errorf("the direction %g, %g is not in degrees", azimuthDeg, elevationDeg)
	}
	if len(s) >= maxSamples {
		return fmt.Errorf("the pattern is over the limit of %d directions", maxSamples)
	}
	if elevationDeg = math.Remainder(elevationDeg, 360); math.Abs(elevationDeg) > 90 {
		azimuthDeg, elevationDeg = azimuthDeg+180, math.Copysign(180, elevationDeg)-elevationDeg
	}
	at := bearing{int32(math.Round(wrap(azimuthDeg)*100)) % 36000, int32(math.Round(elevationDeg * 100))}
	s[at] = tally{s[at].sum + max(dB, nothingDBi), s[at].count + 1}
	return nil
}

// spread counts the different azimuths, away from the poles, and the different elevations.
func (s samples) spread() (azimuths, elevations int) {
	around, upward := map[int32]bool{}, map[int32]bool{}
	for at := range s {
		upward[at.elevation] = true
		if at.elevation > -9000 && at.elevation < 9000 {
			around[at.azimuth] = true
		}
	}
	return len(around), len(upward)
}

// mirror completes samples that cover one side only, as a symmetric antenna's often do. The plane of the mirror
// lies along an azimuth in hundredths of a degree.
func (s samples) mirror(plane int32) bool {
	var left, right, on bool
	for at := range s {
		turn := (at.azimuth - plane + 36000) % 36000
		left, right, on = left || turn > 18000, right || turn > 0 && turn < 18000, on || turn%18000 == 0
	}
	if left == right || !on {
		return false
	}
	for at, t := range maps.Clone(s) {
		s[bearing{(2*plane - at.azimuth + 36000) % 36000, at.elevation}] = t
	}
	return true
}

// sphere is a pattern as rings of one elevation each, from the lowest.
type sphere struct {
	elevations []float64
	rings      []cut
}

func (s samples) sphere() sphere {
	byElevation := map[int32]cut{}
	for at, t := range s {
		byElevation[at.elevation] = append(byElevation[at.elevation], knot{float64(at.azimuth) / 100, t.sum / float64(t.count)})
	}
	var p sphere
	for _, elevation := range slices.Sorted(maps.Keys(byElevation)) {
		byElevation[elevation].sort()
		p.elevations, p.rings = append(p.elevations, float64(elevation)/100), append(p.rings, byElevation[elevation])
	}
	return p
}

func (p sphere) peakDB() float64 {
	peak := math.Inf(-1)
	for _, ring := range p.rings {
		peak = max(peak, ring.strongest().dB)
	}
	return peak
}

// at interpolates between rings, and holds the outermost beyond them.
func (p sphere) at(azimuthDeg, elevationDeg float64) float64 {
	i, found := slices.BinarySearch(p.elevations, elevationDeg)
	if found || i == 0 || i == len(p.rings) {
		return p.rings[min(i, len(p.rings)-1)].at(azimuthDeg)
	}
	share := (elevationDeg - p.elevations[i-1]) / (p.elevations[i] - p.elevations[i-1])
	return between(p.rings[i-1].at(azimuthDeg), p.rings[i].at(azimuthDeg), share)
}

// cuts returns the two cuts of a sphere that has one full ring, and elsewhere only points of one vertical circle.
func (p sphere) cuts() (twoCuts, bool) {
	var c twoCuts
	for i, ring := range p.rings {
		if len(ring) > 2 && math.Abs(p.elevations[i]) < 90 {
			if c.horizontal != nil {
				return c, false
			}
			c.horizontal, c.elevationDeg = ring, p.elevations[i]
		} else if math.Abs(p.elevations[i]) < 90 && c.vertical == nil {
			c.azimuthDeg, c.vertical = ring[0].deg, cut{}
		}
	}
	if c.horizontal == nil || c.vertical == nil {
		return c, false
	}
	for i, ring := range p.rings {
		c.vertical = append(c.vertical, knot{wrap(p.elevations[i]), ring.at(c.azimuthDeg)},
			knot{wrap(180 - p.elevations[i]), ring.at(c.azimuthDeg + 180)})
	}
	c.vertical.sort()
	return c, true
}

// complete returns the gain in every direction, and notes what it had to assume.
func (s samples) complete(f *File) (sphere, func(azimuthDeg, elevationDeg float64) float64) {
	azimuths, elevations := s.spread()
	if azimuths > 2 {
		if s.mirror(0) {
			f.notef("the file covers only the left or the right; the other side is its mirror image")
		}
		if s.mirror(9000) {
			f.notef("the file covers only the front or the back; the other side is its mirror image")
		}
	}
	p := s.sphere()
	f.PeakDBi = p.peakDB()
	if elevations == 1 {
		f.notef("the file is one azimuth cut, used at every elevation; the antenna's `elevation` key gives it a shape")
	} else if azimuths <= 2 {
		f.notef("the file is one elevation cut, turned about the vertical")
	} else if c, ok := p.cuts(); ok {
		return p, c.join()
	}
	return p, p.at
}

// twoCuts is a pattern known on one horizontal and one vertical circle.
type twoCuts struct {
	horizontal   cut
	elevationDeg float64 // of the horizontal cut
	vertical     cut     // its angle rises from the horizon at azimuthDeg, over the top
	azimuthDeg   float64
}

// join fills the sphere. The front half of the vertical cut blends into its back half around the sides. To that
// is added whatever makes it equal the horizontal cut on that circle, in a measure that fades toward the poles.
func (c twoCuts) join() func(azimuthDeg, elevationDeg float64) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, k := range slices.Concat(c.horizontal, c.vertical) {
		low, high = min(low, k.dB), max(high, k.dB)
	}
	return func(az, el float64) float64 {
		back := (1 - math.Cos((az-c.azimuthDeg)*math.Pi/180)) / 2
		vertical := func(el float64) float64 { return between(c.vertical.at(el), c.vertical.at(180-el), back) }
		toPole := (el - c.elevationDeg) / (math.Copysign(90, el-c.elevationDeg) - c.elevationDeg)
		correction := (c.horizontal.at(az) - vertical(c.elevationDeg)) * math.Cos(toPole*math.Pi/2)
		return max(low, min(high, vertical(el)+correction))
	}
}

// build sets the file's antenna.
func (f *File) build(gainDBi func(azimuthDeg, elevationDeg float64) float64, p antenna.Polarisation) *File {
	f.Antenna = antenna.New(gainDBi).Polarised(p)
	return f
}
