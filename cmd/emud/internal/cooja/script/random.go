package script

// Random gives the same numbers as java.util.Random, whose documentation specifies the generator. So a seed gives
// the same boot delays and the same scripted positions as in Cooja.
type Random struct{ state uint64 }

const (
	randomMultiplier = 0x5deece66d
	randomMask       = 1<<48 - 1
)

// NewRandom returns a generator with a seed.
func NewRandom(seed int64) *Random { return &Random{(uint64(seed) ^ randomMultiplier) & randomMask} }

func (r *Random) next(bits int) int32 {
	r.state = (r.state*randomMultiplier + 11) & randomMask
	return int32(r.state >> (48 - bits))
}

// IntBelow returns a number from 0 to bound-1. The bound must be positive.
func (r *Random) IntBelow(bound int32) int32 {
	if bound&(bound-1) == 0 {
		return int32(int64(bound) * int64(r.next(31)) >> 31)
	}
	for {
		bits := r.next(31)
		if value := bits % bound; bits-value+(bound-1) >= 0 { // an overflow marks the uneven end of the range
			return value
		}
	}
}

func (r *Random) nextFloat() float64 { return float64(r.next(24)) / (1 << 24) }

func (r *Random) nextDouble() float64 {
	high := int64(r.next(26))
	return float64(high<<27+int64(r.next(27))) / (1 << 53)
}
