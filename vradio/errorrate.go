package vradio

import (
	"math"
	"sync"
	"time"
)

// sensitivityBytes and sensitivityPSR define sensitivity: the level at which 1% of 20-byte frames are lost.
const (
	sensitivityBytes = 20
	sensitivityPSR   = 0.99
)

// BitErrorRate returns the probability of a bit error at a signal to interference and noise ratio (SINR).
func (p PHY) BitErrorRate(sinrDB float64) float64 { return p.ber(linear(sinrDB)) }

// SuccessRate returns the probability that a PSDU of n bytes, with its preamble and PHY header, arrives without
// errors.
func (p PHY) SuccessRate(sinrDB float64, n int) float64 {
	return math.Exp(p.AirTime(n).Seconds() * p.rawBitRate() * math.Log1p(-p.BitErrorRate(sinrDB)))
}

func (p PHY) rawBitRate() float64 {
	if p.Modulation == LoRa {
		return float64(p.SpreadingFactor) / p.symbols(1).Seconds()
	}
	return p.BitRate
}

func (p PHY) ber(sinr float64) float64 {
	switch p.Modulation {
	case OQPSK:
		return oqpskBER(sinr)
	case LoRa:
		// The curve has the slope of non-coherent detection among 2^SF orthogonal symbols, exp(-2^SF sinr / 2). It is
		// shifted so that the sensitivity is at the SNR limit in the SX1276 data sheet.
		bits := p.AirTime(sensitivityBytes).Seconds() * p.rawBitRate()
		atLimit := -math.Expm1(math.Log(sensitivityPSR) / bits)
		return min(0.5, atLimit*math.Exp(float64(int(1)<<p.SpreadingFactor)/2*(linear(p.loraLimitDB())-sinr)))
	}
	ebN0 := sinr * p.bandwidthHz() / p.BitRate
	if p.Modulation == BPSK {
		return math.Erfc(math.Sqrt(ebN0)) / 2 // coherent BPSK
	}
	return math.Exp(-ebN0/2) / 2 // non-coherent binary FSK
}

func (p PHY) loraLimitDB() float64 { return -7.5 - 2.5*float64(p.SpreadingFactor-7) }

// oqpskBER is the formula of IEEE 802.15.4-2006, annex E.
func oqpskBER(sinr float64) float64 {
	sum, choose := 0.0, -16.0 // (-1)^k C(16, k), at k = 1
	for k := 2.0; k <= 16; k++ {
		choose *= -(17 - k) / k
		sum += choose * math.Exp(20*sinr*(1/k-1))
	}
	return min(max(sum/30, 0), 0.5)
}

// sensitivitySNRDB returns the signal to noise ratio at a receiver's sensitivity.
func (p PHY) sensitivitySNRDB() float64 {
	if p.Modulation == OQPSK && p.Preamble == phys[0].Preamble {
		return oqpskSensitivitySNRDB()
	}
	return p.solveSensitivity()
}

var oqpskSensitivitySNRDB = sync.OnceValue(func() float64 { return phys[0].solveSensitivity() })

func (p PHY) solveSensitivity() float64 {
	low, high := -50.0, 30.0
	for range 36 {
		if mid := (low + high) / 2; p.SuccessRate(mid, sensitivityBytes) < sensitivityPSR {
			low = mid
		} else {
			high = mid
		}
	}
	return high
}

// curveSteps is the size of a curve's table. With it, a tabulated success rate is within 1e-4 of the formula's.
const curveSteps = 2048

// curve holds the values that the medium needs for a PHY, including its error curve. They are computed once.
type curve struct {
	PHY
	Timing
	widthHz            float64
	syncTime           time.Duration
	sensitivity        float64   // SNR in dB
	lockSINR           float64   // a receiver locks only onto a frame that begins above it
	errorFreeSINR      float64   // above this SINR there are no bit errors
	stepsPerSINR       float64   // table steps per unit of SINR
	negLogSuccessPerNs []float64 // -ln(success rate) per nanosecond, indexed by SINR
}

func newCurve(p PHY) *curve {
	c := &curve{PHY: p, Timing: p.Timing(), widthHz: p.bandwidthHz(), syncTime: p.SyncTime(), sensitivity: p.sensitivitySNRDB()}
	switch p.Modulation {
	case OQPSK:
		c.lockSINR = linear(-5) // as ns-3's lr-wpan
	default:
		c.lockSINR = linear(c.sensitivity - 5.5) // the same margin below the sensitivity as for O-QPSK
	}
	c.errorFreeSINR = linear(c.sensitivity + 6) // every curve is under 1e-15 there
	c.stepsPerSINR = curveSteps / c.errorFreeSINR
	c.negLogSuccessPerNs = make([]float64, curveSteps+2)
	for i := range c.negLogSuccessPerNs {
		c.negLogSuccessPerNs[i] = -math.Log1p(-p.ber(float64(i)/c.stepsPerSINR)) * p.rawBitRate() / 1e9
	}
	return c
}

// negLogSuccess returns -ln of the probability that a part of a frame, of duration d, has no errors at a SINR.
func (c *curve) negLogSuccess(sinr float64, d time.Duration) float64 {
	if !(sinr < c.errorFreeSINR) {
		return 0
	}
	x := sinr * c.stepsPerSINR
	i := int(x)
	return (c.negLogSuccessPerNs[i] + (x-float64(i))*(c.negLogSuccessPerNs[i+1]-c.negLogSuccessPerNs[i])) * float64(d)
}

// survives reports whether a frame arrives without errors, given -ln of that probability and a uniform random number.
func survives(negLogSuccess, draw float64) bool {
	// The bounds 1 - x <= exp(-x) <= 1/(1 + x) decide most frames without a call of Exp.
	return draw < 1-negLogSuccess || draw*(1+negLogSuccess) < 1 && draw < math.Exp(-negLogSuccess)
}

// loraIsolationDB is the ratio of signal to interferer energy that a LoRa frame needs, by its own and the
// interferer's spreading factor, from SF7 (Goursaud and Gorce, 2015).
var loraIsolationDB = [6][6]float64{
	{6, -16, -18, -19, -19, -20},
	{-24, 6, -20, -22, -22, -22},
	{-27, -27, 6, -23, -25, -25},
	{-30, -30, -30, 6, -26, -28},
	{-33, -33, -33, -33, 6, -29},
	{-36, -36, -36, -36, -36, 6},
}
