package vradio

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/emud-testbed/emud/vradio/channel"
)

const (
	// reindexEvery is the interval at which the indexes of moving radios are rebuilt. In between, the search radius
	// grows by the distance that they can have travelled.
	reindexEvery = 500 * time.Millisecond
	// maxCached limits the total number of entries in all neighbour lists and gain rows. An entry has 8 bytes.
	maxCached = 48 << 20
)

// neighbourSearch finds the radios that a frame reaches. It finds the same radios as testing each one with
// Radio.reaches. Each search returns them in the order of their ids, which no other radio can change.
type neighbourSearch struct {
	epoch         uint32 // incremented whenever the neighbour lists become invalid
	indexed       uint32 // the epoch of the classes
	classes       []receiverClass
	movingBuiltAt Time // when the indexes of moving radios were built

	signalSeq uint64 // numbers the signals, so that each is evaluated once per receiver
	cached    int    // entries in use

	// Scratch space.
	found []int32
	marks []uint64 // one bit for each radio; all are 0 between searches
	ends  []*channel.End
	gains []float64
}

// receiverClass holds the receivers that have the same band and nearly the same tolerance. Each class is searched with
// its own radius, so a few very sensitive receivers do not widen the search for all others.
type receiverClass struct {
	band               Band
	lowDB, highDB      float64 // the range of the members' tolerances
	stationary, moving index
	topSpeed           float64 // of the radios in moving
	unindexed          []int32
}

// neighbours caches a sender's ranges and the radios within them. It is valid for one epoch.
type neighbours struct {
	epoch  uint32
	listed bool
	ranges []classRange // by class
	ids    []int32      // the stationary radios in range, if the sender is stationary too
	links  []linkID     // for each of those
	rows   []gainRow
}

// classRange holds the squares of a sender's shortest and longest range to the members of a class. Both are negative if
// the class is in another band.
type classRange struct{ innerM2, outerM2 float64 }

// gainRow holds the gain to each neighbour at a frequency.
type gainRow struct {
	hz    float64
	gains []float64
}

// classify sorts the receivers into classes, and indexes the stationary ones.
func (m *Medium) classify() {
	type classKey struct {
		band        Band
		toleranceDB float64 // rounded to a whole number
	}
	s, classOf := &m.search, map[classKey]int{}
	s.classes, s.marks = s.classes[:0], make([]uint64, len(m.radios)/64+1)
	for _, r := range m.radios {
		if r.tuning.curve == nil { // an interferer does not receive
			continue
		}
		toleranceDB := r.toleranceDB()
		key := classKey{r.band, math.Round(toleranceDB)}
		i, known := classOf[key]
		if !known {
			i = len(s.classes)
			classOf[key] = i
			s.classes = append(s.classes, receiverClass{band: r.band, lowDB: toleranceDB, highDB: toleranceDB})
		}
		c, p := &s.classes[i], r.place()
		c.lowDB, c.highDB, p.class = min(c.lowDB, toleranceDB), max(c.highDB, toleranceDB), int32(i)
		switch p.motion {
		case stationary:
			c.stationary.points = append(c.stationary.points, point{p.position, r.id})
		case moving:
			c.moving.points = append(c.moving.points, point{id: r.id})
			c.topSpeed = max(c.topSpeed, r.path.MaxSpeed())
		default:
			c.unindexed = append(c.unindexed, r.id)
		}
	}
	for i := range s.classes {
		s.classes[i].stationary.build()
	}
}

func (m *Medium) reindex() {
	s, now := &m.search, m.engine.now
	if s.indexed != s.epoch {
		s.indexed, s.movingBuiltAt = s.epoch, now.Add(-reindexEvery)
		m.classify()
	}
	if now.Sub(s.movingBuiltAt) < reindexEvery {
		return
	}
	s.movingBuiltAt = now
	for i := range s.classes {
		x := &s.classes[i].moving
		for j, p := range x.points {
			x.points[j].at = m.placeAt(p.id, now).position
		}
		x.build()
	}
}

// Prepare fills the caches that each radio would otherwise fill at its first frame, so that a real-time run does not
// start late. It does not change any result.
func (m *Medium) Prepare() {
	for _, r := range m.radios {
		if r.tuning.curve != nil {
			m.updateNeighbours(r)
			m.cachedGains(r, r.tuning.hz)
		}
	}
}

// updateNeighbours brings a sender's ranges and neighbour list up to date.
func (m *Medium) updateNeighbours(r *Radio) {
	s, n := &m.search, &r.neighbours
	m.reindex()
	if n.epoch == s.epoch {
		return
	}
	s.cached -= len(n.ids) * (1 + len(n.rows))
	*n = neighbours{epoch: s.epoch, ranges: n.ranges[:0]}
	for i := range s.classes {
		c, limits := &s.classes[i], classRange{-1, -1}
		if r.band.interactsWith(c.band) {
			limits = classRange{r.squaredRange(c.lowDB), r.squaredRange(c.highDB)}
		}
		n.ranges = append(n.ranges, limits)
	}
	if r.place().motion != stationary || m.plain || s.cached > maxCached {
		return
	}
	n.listed, n.ids = true, slices.Clone(m.findReached(r, true, false))
	n.links = make([]linkID, len(n.ids))
	s.cached += len(n.ids)
}

// unlisted returns the radios in a sender's range that are not in its list. The result is valid until the next search.
func (m *Medium) unlisted(r *Radio) []int32 {
	if !m.plain {
		return m.findReached(r, !r.neighbours.listed, true)
	}
	var ids []int32
	for _, to := range m.radios {
		d := m.placeAt(to.id, m.engine.now).position.Sub(m.placeAt(r.id, m.engine.now).position)
		if to != r && to.tuning.curve != nil && r.reaches(to, d.Dot(d)) {
			ids = append(ids, to.id)
		}
	}
	return ids
}

// findReached returns the stationary radios in a sender's range, or the others, or both.
func (m *Medium) findReached(r *Radio, withStationary, withMoving bool) []int32 {
	const roundingFactor = 1 + 1e-12
	s, now, ranges := &m.search, m.engine.now, r.neighbours.ranges
	ids, centre := s.found[:0], m.placeAt(r.id, now).position
	for i, limits := range ranges {
		if limits.outerM2 < 0 {
			continue
		}
		c, radiusM := &s.classes[i], math.Sqrt(limits.outerM2)*roundingFactor
		if withStationary {
			ids = c.stationary.within(ids, centre, radiusM)
		}
		if withMoving {
			ids = c.moving.within(ids, centre, radiusM+c.topSpeed*now.Sub(s.movingBuiltAt).Seconds())
			ids = append(ids, c.unindexed...)
		}
	}
	s.sortIDs(ids)
	s.found = ids[:0]
	for _, id := range ids {
		p := m.placeAt(id, now)
		d, limits := p.position.Sub(centre), ranges[p.class]
		squareM2 := d.Dot(d)
		if id != r.id && (squareM2 <= limits.innerM2 || squareM2 <= limits.outerM2 && r.reaches(m.radios[id], squareM2)) {
			s.found = append(s.found, id)
		}
	}
	return s.found
}

// sortIDs sorts distinct ids. A bit set does that several times as fast as a comparison sort.
func (s *neighbourSearch) sortIDs(ids []int32) {
	first := int32(len(s.marks))
	for _, id := range ids {
		s.marks[id>>6] |= 1 << (id & 63)
		first = min(first, id>>6)
	}
	for n, i := 0, first; n < len(ids); i++ {
		for word := s.marks[i]; word != 0; word &= word - 1 {
			ids[n] = i<<6 + int32(bits.TrailingZeros64(word))
			n++
		}
		s.marks[i] = 0
	}
}

// cachedGains returns the gains to a sender's listed neighbours, or nil if they cannot be cached.
func (m *Medium) cachedGains(r *Radio, hz float64) []float64 {
	const maxRows = 64
	n := &r.neighbours
	for _, row := range n.rows {
		if row.hz == hz {
			return row.gains
		}
	}
	if !n.listed || !m.model.Steady() || len(n.rows) == maxRows || m.search.cached > maxCached {
		return nil
	}
	gains := slices.Clone(m.computeGains(r, n.ids, hz))
	n.rows = append(n.rows, gainRow{hz, gains})
	m.search.cached += len(gains)
	return gains
}

// computeGains returns the gains to radios whose poses are up to date. The result is valid until the next call.
func (m *Medium) computeGains(r *Radio, ids []int32, hz float64) []float64 {
	s, from, now := &m.search, r.endAt(m.engine.now), m.engine.now.Elapsed()
	s.ends, s.gains = s.ends[:0], slices.Grow(s.gains[:0], len(ids))[:len(ids)]
	for _, id := range ids {
		s.ends = append(s.ends, &m.places[id].end)
	}
	if !m.plain {
		m.model.Gains(from, s.ends, hz, now, s.gains)
		return s.gains
	}
	for i, to := range s.ends {
		s.gains[i] = m.model.Gain(from, to, hz, now)
	}
	return s.gains
}
