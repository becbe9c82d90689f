package vradio

import (
	"encoding/binary"
	"slices"

	"github.com/emud-testbed/emud/internal/seed"
)

// airFrame is a radio's current or most recent transmission.
type airFrame struct {
	Transmission
	tuning   *tuning
	header   header
	request  uint64 // the same for every copy of a frame
	drawKey  uint64 // combined with a receiver's key, gives the frame's random number there
	arrivals []arrival
	silent   bool // the disk has drawn this frame to reach no receiver
}

// arrival is a frame at one receiver: either the receiver locked onto it, or the frame is addressed to it.
type arrival struct {
	at           *Radio
	mw           float64
	sinr         float64
	outcome      Outcome // Delivered while the receiver is locked
	locked       bool    // whether the receiver locked onto it at any time
	interfererID int32   // the id of the source that destroyed the frame, or -1
	neighbour    int32   // the receiver's index in the sender's neighbour list, or -1
}

// strongSignal is a frame at a receiver that may lock onto it, or to which it is addressed.
type strongSignal struct {
	id, neighbour int32
	mw            float64
}

// startSignal puts a radio's frame, or an interferer's burst, on the air.
func (m *Medium) startSignal(r *Radio) {
	a, hz := &r.air, r.air.tuning.hz
	r.coverSignal(hz)
	m.updateNeighbours(r)
	m.search.signalSeq++
	a.silent, m.strong = m.failsOnDisk(r), m.strong[:0]
	if last := len(m.spareArrivals) - 1; last >= 0 && a.tuning.curve != nil {
		a.arrivals, m.spareArrivals = m.spareArrivals[last], m.spareArrivals[:last]
	}
	m.addSpecialLinks(r)
	if ids := r.neighbours.ids; len(ids) > 0 {
		gains := m.cachedGains(r, hz)
		if gains == nil {
			gains = m.computeGains(r, ids, hz)
		}
		m.addSignals(r, ids, gains, true)
	}
	if ids := m.unlisted(r); len(ids) > 0 {
		m.addSignals(r, ids, m.computeGains(r, ids, hz), false)
	}
	if a.tuning.curve == nil {
		return
	}
	for _, s := range m.strong {
		if a.silent {
			m.noteFailedTransmission(r, m.radios[s.id], s.mw, s.neighbour)
		} else {
			m.radios[s.id].tryLock(r, s.mw, s.neighbour)
		}
	}
}

// addSpecialLinks adds the signal on the links that have an override, and on the link to the addressee. These are
// evaluated at any distance and in any band.
func (m *Medium) addSpecialLinks(r *Radio) {
	a, now, referenceMW := &r.air, m.engine.now, r.gainReferenceMW()
	power := func(to *Radio) float64 {
		return referenceMW * m.model.Gain(r.endAt(now), to.endAt(now), a.tuning.hz, now.Elapsed())
	}
	add := func(to *Radio, mw float64) {
		m.addSignalAt(r, to.id, mw)
		if to == a.To || mw >= to.rfInput().minLockMW {
			m.strong = append(m.strong, strongSignal{to.id, -1, mw})
		}
	}
	for i := range r.overrides {
		o := &r.overrides[i]
		var mw float64
		if o.LossDB != nil {
			mw = r.powerMW / linear(max(0, o.LossDB(now.Elapsed())+o.ExtraLossDB))
		} else {
			mw = min(power(o.to)/linear(o.ExtraLossDB), referenceMW)
		}
		o.to.rfInput().signalSeq = m.search.signalSeq
		if !o.Cut {
			add(o.to, mw)
		} else if a.To == o.to || a.Broadcast && mw >= o.to.rfInput().minLockMW {
			a.arrivals = append(a.arrivals, arrival{at: o.to, mw: mw, sinr: mw / o.to.noiseMW,
				outcome: Fault, interfererID: -1, neighbour: -1})
		}
	}
	if a.To != nil && a.To != r && a.To.rfInput().signalSeq != m.search.signalSeq {
		a.To.rfInput().signalSeq = m.search.signalSeq
		add(a.To, power(a.To))
	}
}

// addSignals adds the sender's signal at the receivers with the given gains. listed says whether they are its
// neighbour list.
func (m *Medium) addSignals(r *Radio, ids []int32, gains []float64, listed bool) {
	a, referenceMW, signalSeq := &r.air, r.gainReferenceMW(), m.search.signalSeq
	strong, n := slices.Grow(m.strong, len(ids))[:len(m.strong)+len(ids)], len(m.strong)
	notListed := int32(-1)
	if listed {
		notListed = 0
	}
	for i, id := range ids {
		e, mw := &m.rfInputs[id], referenceMW*gains[i]
		if mw < float64(e.floorMW) || e.signalSeq == signalSeq {
			continue
		}
		// This is addSignalAt, without the cost of a call in the usual case.
		if next := e.keptSignals(a.Start); next < cap(e.signals) && !e.sensing && !a.silent {
			e.put(next, a.Start, a.End, mw, a.tuning, r.id)
		} else {
			m.addSignalAt(r, id, mw)
		}
		// Whether a signal is strong is unpredictable, so it is stored first and counted afterwards, without a branch.
		strong[n] = strongSignal{id, int32(i) | notListed, mw}
		if mw >= e.minLockMW {
			n++
		}
	}
	m.strong = strong[:n]
}

// addSignalAt adds the sender's signal to the input of one receiver.
func (m *Medium) addSignalAt(from *Radio, id int32, mw float64) {
	a, e := &from.air, &m.rfInputs[id]
	if a.silent {
		return
	}
	e.put(e.makeRoom(a.Start), a.Start, a.End, mw, a.tuning, from.id)
	if e.sensing {
		m.radios[id].sampleEnergy()
	}
}

// finishTransmission is called when a frame ends. It decides the outcome at each receiver and delivers the frame.
func (m *Medium) finishTransmission(from *Radio) {
	a := &from.air
	if a.Broadcast {
		from.saveBroadcastTotals()
		from.broadcasts++
		if from.txOp != nil {
			from.txOp.countOffered()
		}
	}
	m.outcomes = m.outcomes[:0]
	var sum uint64 // a hash of the outcomes that does not depend on their order
	for i := range a.arrivals {
		x := &a.arrivals[i]
		x.at.decideOutcome(from, x, a.Broadcast || a.To == x.at)
	}
	for i := range a.arrivals {
		x := &a.arrivals[i]
		if !a.Broadcast && a.To != x.at || a.Broadcast && x.at.notStarted {
			continue
		}
		if x.at.notStarted {
			x.at.stats.BeforeStart++
		} else if !a.Ack && (x.outcome != Weak || !a.Broadcast) {
			m.count(from, x)
		}
		if x.outcome != Weak {
			sum += seed.Mix(x.at.key + uint64(x.outcome))
		}
		if m.observer != nil {
			m.outcomes = append(m.outcomes, Reception{})
			m.describe(&m.outcomes[len(m.outcomes)-1], from, x)
		}
	}
	b := m.record[:0]
	for _, v := range [...]uint64{from.key, uint64(a.Start), uint64(a.End), uint64(a.FrequencyHz), sum, uint64(len(a.PSDU))} {
		b = binary.LittleEndian.AppendUint64(b, v)
	}
	m.record = append(b, a.PSDU...)
	m.digest.Write(m.record)
	if m.observer != nil {
		m.observer.Transmitted(&a.Transmission, m.outcomes)
	}
	for i := range a.arrivals {
		if x := &a.arrivals[i]; x.locked {
			x.at.processFrame(from, x)
		}
	}
	m.spareArrivals, a.arrivals = append(m.spareArrivals, a.arrivals[:0]), nil
}

// count adds an outcome to its link's totals. It changes a second delivery of a frame to Duplicate.
func (m *Medium) count(from *Radio, x *arrival) {
	a, id := &from.air, noLink
	if x.neighbour >= 0 {
		id = from.neighbours.links[x.neighbour]
	}
	if id == noLink {
		id = from.linkTo(x.at, !a.Broadcast)
		if x.neighbour >= 0 {
			from.neighbours.links[x.neighbour] = id
		}
	}
	l := m.links.at(id)
	if !a.Broadcast {
		l.unicasts++
	}
	if x.outcome == Delivered {
		again := l.request == a.request
		l.request = a.request
		if op := from.txOp; op != nil && !a.Broadcast {
			again, op.arrived = again || op.arrived, true
			op.countOffered()
		}
		if again {
			x.outcome = Duplicate
		} else {
			x.at.stats.Received++
			m.received++
			l.rssiSum += decibels(x.mw)
		}
	}
	l.count[x.outcome]++
}

func (m *Medium) describe(r *Reception, from *Radio, x *arrival) {
	*r = Reception{Transmission: &from.air.Transmission, At: x.at, Outcome: x.outcome, RSSIDBm: dBm(x.mw), SINRDB: dBm(x.sinr)}
	r.LQI = uint8(min(max((r.SINRDB-from.air.tuning.sensitivity+5)/30, 0), 1) * 255)
	if x.outcome == Collision || x.outcome == Interference {
		r.Interferer = m.radios[x.interfererID].name
	}
}
