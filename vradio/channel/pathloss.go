package channel

import (
	"cmp"
	"math"
	"math/cmplx"

	"github.com/emud-testbed/emud/vradio/internal/fast"
)

const (
	// friis, divided by the squares of frequency and distance, is the gain of free space.
	friis = lightSpeed * lightSpeed / (16 * math.Pi * math.Pi)

	// minHeightM is the minimum height in the two-ray law. At height 0 the two rays would cancel completely.
	minHeightM = 0.05
)

// pathLoss implements each law twice: as the textbook formula in lossDB, and optimised in fastGain. No law gives a
// loss below 0 dB.
type pathLoss struct {
	PathLoss
	referenceSquare float64
	referenceLog2   float64 // the part of the log-distance gain that depends on neither distance nor frequency
}

func newPathLoss(c PathLoss) pathLoss {
	c.ReferenceDistanceM = cmp.Or(c.ReferenceDistanceM, 1)
	p := pathLoss{PathLoss: c, referenceSquare: c.ReferenceDistanceM * c.ReferenceDistanceM}
	p.referenceLog2 = c.Exponent*math.Log2(c.ReferenceDistanceM) - c.ReferenceLossDB*log2PerDB
	return p
}

// freeSpaceDB is Friis's transmission formula.
func freeSpaceDB(distanceM, hz float64) float64 {
	return max(0, 20*math.Log10(4*math.Pi*distanceM*hz/lightSpeed))
}

func (p *pathLoss) referenceDB(hz float64) float64 {
	return cmp.Or(p.ReferenceLossDB, freeSpaceDB(p.ReferenceDistanceM, hz))
}

func (p *pathLoss) lossDB(distanceM, heightA, heightB, hz float64) float64 {
	switch p.Law {
	case LogDistance:
		return p.referenceDB(hz) + 10*p.Exponent*math.Log10(max(1, distanceM/p.ReferenceDistanceM))
	case TwoRay:
		// Goldsmith, Wireless Communications.
		heightA, heightB = max(heightA, minHeightM), max(heightB, minHeightM)
		reflectedM := math.Sqrt(distanceM*distanceM + 4*heightA*heightB)
		phase := 2 * math.Pi * (reflectedM - distanceM) * hz / lightSpeed
		sum := 1 + cmplx.Rect(p.reflection((heightA+heightB)/reflectedM)*distanceM/reflectedM, -phase)
		return max(0, freeSpaceDB(distanceM, hz)-20*math.Log10(cmplx.Abs(sum)))
	case AirToGround:
		// Al-Hourani, Kandeepan and Lardner, "Optimal LAP Altitude for Maximum Coverage", 2014.
		t := p.Terrain
		elevationDeg := math.Asin(min(1, math.Abs(heightA-heightB)/distanceM)) * 180 / math.Pi
		lineOfSight := 1 / (1 + t.A*math.Exp(-t.B*(elevationDeg-t.A)))
		return freeSpaceDB(distanceM, hz) + lineOfSight*t.ClearLossDB + (1-lineOfSight)*t.BlockedLossDB
	}
	return freeSpaceDB(distanceM, hz)
}

// reflection returns the ground's coefficient for a ray that meets it at an angle with this sine.
func (p *pathLoss) reflection(sin float64) float64 {
	if p.Permittivity == 0 {
		return p.Reflection
	}
	// Fresnel's equation, for a wave polarised in the plane of incidence.
	root := math.Sqrt(p.Permittivity - 1 + sin*sin)
	return (p.Permittivity*sin - root) / (p.Permittivity*sin + root)
}

// fastGain takes the square of the distance. The gain is factor times 2 to the power log2, so the caller can add its
// other logarithmic terms and exponentiate only once.
func (p *pathLoss) fastGain(square, heightA, heightB, hz float64) (factor, log2 float64) {
	if p.Law == LogDistance {
		if square < p.referenceSquare {
			square = p.referenceSquare
		}
		factor = 1
		if p.ReferenceLossDB == 0 {
			factor = freeSpace(p.referenceSquare, hz)
		}
		return factor, p.referenceLog2 - 0.5*p.Exponent*fast.Log2(square)
	}
	factor = freeSpace(square, hz)
	switch p.Law {
	case TwoRay:
		heightA, heightB = max(heightA, minHeightM), max(heightB, minHeightM)
		directM, reflectedM := math.Sqrt(square), math.Sqrt(square+4*heightA*heightB)
		r := p.reflection((heightA+heightB)/reflectedM) * directM / reflectedM
		// The half-angle form keeps its precision at long distances, where the rays almost cancel.
		sin, _ := fast.SinCos((reflectedM - directM) * hz * (0.5 / lightSpeed))
		factor = min(1, factor*((1+r)*(1+r)-4*r*sin*sin))
	case AirToGround:
		t, rise := &p.Terrain, math.Abs(heightA-heightB)
		elevationDeg := fast.Atan2Deg(rise, math.Sqrt(math.Abs(square-rise*rise)))
		lineOfSight := 1 / (1 + t.A*fast.Exp2(-t.B*(elevationDeg-t.A)*math.Log2E))
		log2 = -log2PerDB * (t.BlockedLossDB + lineOfSight*(t.ClearLossDB-t.BlockedLossDB))
	}
	return factor, log2
}

func freeSpace(square, hz float64) float64 {
	if gain := friis / (square * hz * hz); gain < 1 {
		return gain
	}
	return 1
}

func (p *pathLoss) rangeM(lossDB, hz float64) float64 {
	switch p.Law {
	case LogDistance:
		return p.ReferenceDistanceM * math.Pow(10, (lossDB-p.referenceDB(hz))/(10*p.Exponent))
	case TwoRay:
		lossDB += 20 * math.Log10(1+math.Abs(p.reflection(0))) // both rays in phase
	case UnitDisk:
		return p.Disk.reachM()
	case AirToGround:
		lossDB -= min(p.Terrain.ClearLossDB, p.Terrain.BlockedLossDB)
	}
	return math.Pow(10, lossDB/20) * lightSpeed / (4 * math.Pi * hz)
}
