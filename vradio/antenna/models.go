package antenna

import (
	"math"
	"sync"
)

const dipolePeak = 1.640922 // 2.15 dBi

// halfWave is the power pattern of a half-wave dipole (Balanis, Antenna Theory).
func halfWave(sinEl float64) float64 {
	field := math.Cos(math.Pi / 2 * sinEl)
	return dipolePeak * field * field / max(1-sinEl*sinEl, 1e-12)
}

var dipole = sync.OnceValue(func() *Antenna {
	return &Antenna{pattern: newAxial(halfWave), scale: 1, polarisation: Vertical}
})

// Dipole returns an upright half-wave dipole: 2.15 dBi all around, with a null above and below.
func Dipole() *Antenna { return dipole() }

var monopole = sync.OnceValue(func() *Antenna {
	p := newAxial(func(sinEl float64) float64 {
		// By image theory the upper half is a dipole's, doubled. A real ground plane ends, so some gets below it.
		shadeDB := 15 * min(1, 2*max(0, -sinEl))
		return 2 * halfWave(sinEl) * linear(-shadeDB)
	})
	return &Antenna{pattern: p, scale: 1, polarisation: Vertical}
})

// Monopole returns a quarter-wave whip on a ground plane: 5.16 dBi at the horizon, with a null above. Under the
// plane it falls below its mirror image, by 15 dB from 30 degrees down.
func Monopole() *Antenna { return monopole() }

// Patch returns a patch that faces the front. Its power falls as a power of the cosine of the angle from there,
// to half at the edge of the beam, and stays at frontToBackDB under the peak behind. The beam is under 180 degrees.
func Patch(peakDBi, beamwidthDeg, frontToBackDB float64) *Antenna {
	exponent := math.Log(0.5) / math.Log(math.Cos(beamwidthDeg/2*radians))
	return New(func(az, el float64) float64 {
		return peakDBi + max(exponent*decibels(max(direction(az, el).Y, 1e-300)), -frontToBackDB)
	}).Polarised(Vertical)
}

// Sector returns a sector antenna that faces the front, with the parabolic beam of 3GPP TR 38.901, table 7.3-1.
func Sector(peakDBi, beamwidthDeg, verticalBeamwidthDeg, frontToBackDB float64) *Antenna {
	return New(func(az, el float64) float64 {
		across, up := math.Remainder(az, 360)/beamwidthDeg, el/verticalBeamwidthDeg
		return peakDBi - min(12*(across*across+up*up), frontToBackDB)
	}).Polarised(Vertical)
}

var invertedF = sync.OnceValue(func() *Antenna {
	const peakDBi, fill = 1.5, 0.1
	return New(func(az, el float64) float64 {
		along := direction(az, el).X
		return peakDBi + decibels(mix(1-along*along, 1, fill))
	})
})

// InvertedF returns an inverted-F trace on a level board, as a generic shape: a short dipole from left to right
// with a peak of 1.5 dBi, whose nulls the board's currents fill to 10 dB under that. It is unpolarised.
func InvertedF() *Antenna { return invertedF() }
