package vradio

import (
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/antenna"
	"github.com/emud-testbed/emud/vradio/channel"
)

// maxIndexedSpeed is the speed in m/s above which a radio is not indexed, and is evaluated for every frame.
const maxIndexedSpeed = 120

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

// place holds where a radio is. It is kept apart from Radio, because every nearby frame reads it.
type place struct {
	motion   motion
	gliding  bool  // during leg, only the position changes
	class    int32 // the index of the radio's receiverClass
	poseTime Time
	position mobility.Vec
	leg      mobility.Leg // contains poseTime, if the path has legs
	end      channel.End
	snapshot *snapshot // nil until a deferred budget needs it
}

func (r *Radio) place() *place { return &r.medium.places[r.id] }

// placeAt returns a radio's place, with the pose that it has at time t.
func (m *Medium) placeAt(id int32, t Time) *place {
	p := &m.places[id]
	switch {
	case p.motion == stationary || p.poseTime == t:
	case p.gliding && p.leg.Covers(t.Elapsed()):
		p.poseTime, p.position = t, p.leg.PositionAt(t.Elapsed())
		m.model.Move(&p.end, p.position)
	default:
		m.radios[id].updatePose(t)
	}
	return p
}

// endAt returns the radio's end of a link, with the pose that it has at time t.
func (r *Radio) endAt(t Time) *channel.End { return &r.medium.placeAt(r.id, t).end }

func (r *Radio) updatePose(t Time) {
	p, pose := r.place(), r.path.At(t.Elapsed())
	p.poseTime, p.position = t, pose.Position
	r.medium.model.Place(&p.end, pose)
	if p.motion != stationary && !p.leg.Covers(t.Elapsed()) && !r.medium.plain {
		p.leg = mobility.LegAt(r.path, t.Elapsed())
		p.gliding = !p.leg.Turns()
	}
}

// resetPlace discards all that was derived from the radio's path.
func (r *Radio) resetPlace() {
	p := r.place()
	p.motion, p.leg, p.snapshot = motionOf(r.path), mobility.Leg{}, nil
	r.updatePose(r.medium.engine.now)
}

// SetAntenna changes the antenna.
func (r *Radio) SetAntenna(a *antenna.Antenna) {
	r.antenna, r.peakDBi = a, a.PeakDBi()
	r.place().end = r.medium.model.NewEnd(r.key, a)
	r.resetPlace()
	r.medium.search.epoch++
}

// PathChanged must be called after the radio's path has changed, for example after a command to a mobility.Steered.
func (r *Radio) PathChanged() {
	was := r.place().motion
	r.resetPlace()
	if was != unindexed || r.place().motion != unindexed {
		r.medium.search.epoch++
	}
}
