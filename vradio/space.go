package vradio

import (
	"math"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/channel"
)

const (
	// quietDB is how far under the quietest receiver's noise a signal is ignored. One such signal would have
	// moved a SINR by 0.2 dB.
	quietDB = 13
	// reindexEvery is how long the index of moving radios is used. Searches widen by the way that they can go.
	reindexEvery = 500 * time.Millisecond
	// roamSpeed is the speed in m/s above which a radio is in no index, and every frame looks at it.
	roamSpeed = 120
	// maxCached bounds the entries of all neighbour lists and gain rows, of 8 bytes each.
	maxCached = 48 << 20
)

// motion sorts radios by how they are found.
type motion uint8

const (
	still motion = iota
	moving
	roaming
)

func motionOf(p mobility.Path) motion {
	switch speed := p.MaxSpeed(); {
	case speed == 0:
		return still
	case speed <= roamSpeed:
		return moving
	}
	return roaming
}

// space knows which radios a frame can reach.
type space struct {
	floorDBm, floorMW float64 // a weaker signal is ignored
	edgeDBm           float64 // a path whose mean level is weaker is not looked at
	peakDBi           float64 // of all antennas

	epoch    uint32 // changes with anything that neighbour lists rest on
	indexed  uint32 // the epoch of the indexes
	still    index
	moving   index
	movedAt  Time // when moving was built
	topSpeed float64
	roaming  []int32

	pass   uint64  // counts signals, to mark the receivers that the latest has reached
	cached int     // entries in use
	found  []int32 // scratch
	plain  bool    // for tests: no index and no cache
}

func newSpace() space { return space{floorDBm: math.Inf(1), edgeDBm: math.Inf(1), epoch: 1} }

// neighbours is what a radio knows of its surroundings during one epoch.
type neighbours struct {
	epoch    uint32
	powerDBm float64 // the list holds for this power and any lower
	rangeM   float64
	rangeHz  float64 // the range holds for this frequency and any higher
	listed   bool
	list     []neighbour // the still radios in range of a still one
	rows     []gainRow
}

type neighbour struct {
	id   int32
	link linkID
}

// gainRow holds the gain to each neighbour at a frequency.
type gainRow struct {
	hz    float64
	gains []float64
}

// admit widens the searches, if need be, so that they reach a receiver's noise floor.
func (s *space) admit(r *Radio) {
	sensitivity := r.noiseDBm + r.tuning.sensitivity
	floor := min(min(r.noiseDBm, sensitivity)-quietDB, r.ccaDBm-3)
	if floor < s.floorDBm {
		s.floorDBm, s.floorMW = floor, linear(floor)
		s.epoch++
	}
	// No frame arrives 3 dB under the sensitivity, but shadowing and fading can lift one from there.
	if edge := min(floor, sensitivity-3-r.medium.model.MarginDB()); edge < s.edgeDBm {
		s.edgeDBm = edge
		s.epoch++
	}
}

func (m *Medium) reindex() {
	s, now := &m.space, m.engine.now
	if s.indexed != s.epoch {
		s.indexed, s.topSpeed, s.movedAt = s.epoch, 0, now.Add(-reindexEvery)
		s.still.points, s.moving.points, s.roaming = s.still.points[:0], s.moving.points[:0], s.roaming[:0]
		for _, r := range m.radios {
			switch {
			case r.tuning.curve == nil: // an interferer hears nothing
			case r.motion == still:
				s.still.points = append(s.still.points, point{r.position, r.id})
			case r.motion == moving:
				s.moving.points = append(s.moving.points, point{id: r.id})
				s.topSpeed = max(s.topSpeed, r.path.MaxSpeed())
			default:
				s.roaming = append(s.roaming, r.id)
			}
		}
		s.still.build()
	}
	if now.Sub(s.movedAt) >= reindexEvery {
		s.movedAt = now
		for i, p := range s.moving.points {
			s.moving.points[i].at = m.radios[p.id].path.At(now.Elapsed()).Position
		}
		s.moving.build()
	}
}

// Prepare works out what each radio would at its first frame, so that a start in real time is not late. It changes no result.
func (m *Medium) Prepare() {
	for _, r := range m.radios {
		if r.tuning.curve != nil {
			m.survey(r, r.tuning.hz)
			m.gainsOf(r, r.tuning.hz)
		}
	}
}

// survey brings a sender's range and neighbour list up to date.
func (m *Medium) survey(r *Radio, hz float64) {
	s, n := &m.space, &r.near
	m.reindex()
	if n.epoch == s.epoch && r.settings.PowerDBm <= n.powerDBm && hz >= n.rangeHz {
		return
	}
	s.cached -= len(n.list) * (1 + len(n.rows))
	*n = neighbours{epoch: s.epoch, powerDBm: r.settings.PowerDBm, rangeHz: hz}
	n.rangeM = m.model.RangeM(n.powerDBm+r.antenna.PeakDBi()+s.peakDBi-s.edgeDBm, hz)
	if r.motion != still || s.plain || s.cached > maxCached {
		return
	}
	s.found = s.still.within(s.found[:0], r.position, n.rangeM)
	n.listed, n.list = true, make([]neighbour, 0, len(s.found))
	for _, id := range s.found {
		if id != r.id {
			n.list = append(n.list, neighbour{id: id})
		}
	}
	s.cached += len(n.list)
}

// gainsOf returns the gains to a sender's listed neighbours, or nil if they cannot be kept.
func (m *Medium) gainsOf(r *Radio, hz float64) []float64 {
	const maxRows = 64
	n := &r.near
	for _, row := range n.rows {
		if row.hz == hz {
			return row.gains
		}
	}
	if !n.listed || !m.model.Steady() || len(n.rows) == maxRows || m.space.cached > maxCached {
		return nil
	}
	gains := make([]float64, len(n.list))
	for i, to := range n.list {
		gains[i] = m.model.Gain(&r.end, &m.radios[to.id].end, hz, 0)
	}
	n.rows = append(n.rows, gainRow{hz, gains})
	m.space.cached += len(gains)
	return gains
}

// unlisted returns the radios that may be in a sender's range and are not in its list.
func (m *Medium) unlisted(r *Radio) []int32 {
	s := &m.space
	ids := s.found[:0]
	if s.plain {
		for _, to := range m.radios {
			if to.tuning.curve != nil {
				ids = append(ids, to.id)
			}
		}
	} else {
		if !r.near.listed {
			ids = s.still.within(ids, r.position, r.near.rangeM)
		}
		ids = s.moving.within(ids, r.position, r.near.rangeM+s.topSpeed*m.engine.now.Sub(s.movedAt).Seconds())
		ids = append(ids, s.roaming...)
	}
	s.found = ids
	return ids
}

// endAt returns the radio's end of a link, posed as it is at a time.
func (r *Radio) endAt(t Time) *channel.End {
	if r.motion != still && r.placedAt != t {
		r.pose(t)
	}
	return &r.end
}

func (r *Radio) pose(t Time) {
	p := r.path.At(t.Elapsed())
	r.placedAt, r.position = t, p.Position
	r.medium.model.Place(&r.end, p)
}
