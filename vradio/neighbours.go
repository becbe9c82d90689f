package vradio

import (
	"math"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/channel"
)

const (
	// Signals that are more than ignoreBelowNoiseDB below the lowest noise floor of any receiver are ignored. One
	// such signal would change a SINR by 0.2 dB.
	ignoreBelowNoiseDB = 13
	// reindexEvery is the interval at which the index of moving radios is rebuilt. In between, the search radius
	// grows by the distance that they can have travelled.
	reindexEvery = 500 * time.Millisecond
	// maxIndexedSpeed is the speed in m/s above which a radio is not indexed, and is evaluated for every frame.
	maxIndexedSpeed = 120
	// maxCached limits the total number of entries in all neighbour lists and gain rows. An entry has 8 bytes.
	maxCached = 48 << 20
)

// motion classifies radios by speed, which decides how the neighbour search finds them.
type motion uint8

const (
	stationary motion = iota
	moving
	unindexed
)

func motionOf(p mobility.Path) motion {
	switch speed := p.MaxSpeed(); {
	case speed == 0:
		return stationary
	case speed <= maxIndexedSpeed:
		return moving
	}
	return unindexed
}

// neighbourSearch finds the radios that a frame can reach.
type neighbourSearch struct {
	floorDBm, floorMW float64 // a weaker signal is ignored
	minMeanDBm        float64 // a path with a lower mean level is not evaluated
	peakDBi           float64 // the highest gain of any antenna

	epoch         uint32 // incremented whenever the neighbour lists become invalid
	indexed       uint32 // the epoch of the indexes
	stationary    index
	moving        index
	movingBuiltAt Time // when the index of moving radios was built
	topSpeed      float64
	unindexed     []int32

	signalSeq  uint64  // numbers the signals, so that each is evaluated once per receiver
	cached     int     // entries in use
	found      []int32 // scratch
	bruteForce bool    // for tests: no index and no cache
}

func newNeighbourSearch() neighbourSearch {
	return neighbourSearch{floorDBm: math.Inf(1), minMeanDBm: math.Inf(1), epoch: 1}
}

// neighbours caches a sender's range and the radios within it. It is valid for one epoch.
type neighbours struct {
	epoch    uint32
	powerDBm float64 // the list is valid for this power and any lower one
	rangeM   float64
	rangeHz  float64 // the range is valid for this frequency and any higher one
	listed   bool
	list     []neighbour // the stationary radios in range, if the sender is stationary too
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

// coverReceiver lowers the search thresholds, if necessary, to include every signal that can affect a receiver.
func (s *neighbourSearch) coverReceiver(r *Radio) {
	if r.medium.disk != nil {
		r.calibrateForDisk()
	}
	sensitivity := r.noiseDBm + r.tuning.sensitivity
	floor := min(min(r.noiseDBm, sensitivity)-ignoreBelowNoiseDB, r.ccaDBm-3)
	if floor < s.floorDBm {
		s.floorDBm, s.floorMW = floor, linear(floor)
		s.epoch++
	}
	// No frame is received 3 dB below the sensitivity, but shadowing and fading can raise a lower mean level above
	// that.
	if edge := min(floor, sensitivity-3-r.medium.model.MarginDB()); edge < s.minMeanDBm {
		s.minMeanDBm = edge
		s.epoch++
	}
}

func (m *Medium) reindex() {
	s, now := &m.search, m.engine.now
	if s.indexed != s.epoch {
		s.indexed, s.topSpeed, s.movingBuiltAt = s.epoch, 0, now.Add(-reindexEvery)
		s.stationary.points, s.moving.points, s.unindexed = s.stationary.points[:0], s.moving.points[:0], s.unindexed[:0]
		for _, r := range m.radios {
			switch {
			case r.tuning.curve == nil: // an interferer does not receive
			case r.motion == stationary:
				s.stationary.points = append(s.stationary.points, point{r.position, r.id})
			case r.motion == moving:
				s.moving.points = append(s.moving.points, point{id: r.id})
				s.topSpeed = max(s.topSpeed, r.path.MaxSpeed())
			default:
				s.unindexed = append(s.unindexed, r.id)
			}
		}
		s.stationary.build()
	}
	if now.Sub(s.movingBuiltAt) >= reindexEvery {
		s.movingBuiltAt = now
		for i, p := range s.moving.points {
			s.moving.points[i].at = m.radios[p.id].path.At(now.Elapsed()).Position
		}
		s.moving.build()
	}
}

// Prepare fills the caches that each radio would otherwise fill at its first frame, so that a real-time run does not
// start late. It does not change any result.
func (m *Medium) Prepare() {
	for _, r := range m.radios {
		if r.tuning.curve != nil {
			m.updateNeighbours(r, r.tuning.hz)
			m.gainsOf(r, r.tuning.hz)
		}
	}
}

// updateNeighbours brings a sender's range and neighbour list up to date.
func (m *Medium) updateNeighbours(r *Radio, hz float64) {
	s, n := &m.search, &r.neighbours
	m.reindex()
	if n.epoch == s.epoch && r.settings.PowerDBm <= n.powerDBm && hz >= n.rangeHz {
		return
	}
	s.cached -= len(n.list) * (1 + len(n.rows))
	*n = neighbours{epoch: s.epoch, powerDBm: r.settings.PowerDBm, rangeHz: hz}
	n.rangeM = m.model.RangeM(n.powerDBm+r.antenna.PeakDBi()+s.peakDBi-s.minMeanDBm, hz)
	if r.motion != stationary || s.bruteForce || s.cached > maxCached {
		return
	}
	s.found = s.stationary.within(s.found[:0], r.position, n.rangeM)
	n.listed, n.list = true, make([]neighbour, 0, len(s.found))
	for _, id := range s.found {
		if id != r.id {
			n.list = append(n.list, neighbour{id: id})
		}
	}
	s.cached += len(n.list)
}

// gainsOf returns the gains to a sender's listed neighbours, or nil if they cannot be cached.
func (m *Medium) gainsOf(r *Radio, hz float64) []float64 {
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
	gains := make([]float64, len(n.list))
	for i, to := range n.list {
		gains[i] = m.model.Gain(&r.end, &m.radios[to.id].end, hz, 0)
	}
	n.rows = append(n.rows, gainRow{hz, gains})
	m.search.cached += len(gains)
	return gains
}

// unlisted returns the radios that may be in a sender's range and are not in its list.
func (m *Medium) unlisted(r *Radio) []int32 {
	s := &m.search
	ids := s.found[:0]
	if s.bruteForce {
		for _, to := range m.radios {
			if to.tuning.curve != nil {
				ids = append(ids, to.id)
			}
		}
	} else {
		if !r.neighbours.listed {
			ids = s.stationary.within(ids, r.position, r.neighbours.rangeM)
		}
		ids = s.moving.within(ids, r.position, r.neighbours.rangeM+s.topSpeed*m.engine.now.Sub(s.movingBuiltAt).Seconds())
		ids = append(ids, s.unindexed...)
	}
	s.found = ids
	return ids
}

// endAt returns the radio's end of a link, with the pose that it has at time t.
func (r *Radio) endAt(t Time) *channel.End {
	if r.motion != stationary && r.poseTime != t {
		r.updatePose(t)
	}
	return &r.end
}

func (r *Radio) updatePose(t Time) {
	p := r.path.At(t.Elapsed())
	r.poseTime, r.position = t, p.Position
	r.medium.model.Place(&r.end, p)
}
