package mobility

import (
	"math"
	"sort"
	"time"
)

// pacer runs a track's clock so that the track is flown at a set speed, with its pauses as they were. The "paced"
// time of a key is when it would be reached at that speed.
type pacer struct {
	track         *track
	metres, restS []float64 // flown and paused up to each key
}

func newPacer(tr *track) *pacer {
	p := &pacer{tr, make([]float64, len(tr.keys)), make([]float64, len(tr.keys))}
	for i, b := range tr.keys[1:] {
		a := tr.keys[i]
		p.metres[i+1], p.restS[i+1] = p.metres[i]+b.position.Sub(a.position).Len(), p.restS[i]
		if a.position == b.position {
			p.restS[i+1] += b.t - a.t
		}
	}
	return p
}

// advance returns the time on the track's clock after flying on from a time at a speed, and that clock's rate.
func (p *pacer) advance(from, elapsed time.Duration, speed float64) (time.Duration, float64) {
	tr, n := p.track, len(p.metres)
	own := func(i int) float64 { return tr.keys[i].t }
	paced := func(i int) float64 { return p.metres[i]/speed + p.restS[i] }
	t, _ := convert((from - tr.laps(from)).Seconds(), n, own, paced)
	t += elapsed.Seconds()
	if end := paced(n - 1); tr.period > 0 && t > end {
		start, _ := convert(tr.cycleStart.Seconds(), n, own, paced)
		t = start + known(math.Mod(t-start, end-start), 0)
	}
	t, rate := convert(t, n, paced, own)
	return duration(t), rate
}

// convert maps a time between two clocks that are known at n keys, and returns the second's rate against the
// first. Before the first key and after the last, both run alike.
func convert(t float64, n int, from, to func(int) float64) (converted, rate float64) {
	next := sort.Search(n, func(i int) bool { return from(i) > t })
	i := max(next-1, 0)
	rate = 1
	if next > 0 && next < n {
		rate = (to(next) - to(i)) / (from(next) - from(i))
	}
	return to(i) + (t-from(i))*rate, rate
}
