package vradio

import (
	"encoding/binary"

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

// startSignal puts a radio's frame, or an interferer's burst, on the air.
func (m *Medium) startSignal(r *Radio) {
	a, now := &r.air, m.engine.now
	m.updateNeighbours(r, a.tuning.hz)
	m.search.signalSeq++
	signalSeq, from, hz := m.search.signalSeq, r.endAt(now), a.tuning.hz
	referenceMW := r.gainReferenceMW()
	power := func(to *Radio) float64 { return referenceMW * m.model.Gain(from, to.endAt(now), hz, now.Elapsed()) }
	a.arrivals, a.silent = a.arrivals[:0], m.failsOnDisk(r)
	m.rfInputs[r.id].signalSeq = signalSeq

	// Links with an override, and the link to the addressee, are evaluated at any distance.
	for i := range r.overrides {
		o := &r.overrides[i]
		mw := min(power(o.to)/linear(o.ExtraLossDB), referenceMW)
		if o.LossDB != nil {
			mw = r.powerMW / linear(max(0, o.LossDB(now.Elapsed())+o.ExtraLossDB))
		}
		m.rfInputs[o.to.id].signalSeq = signalSeq
		if !o.Cut {
			m.addSignalAt(r, o.to.id, mw, -1)
		} else if a.To == o.to || a.Broadcast && mw >= m.rfInputs[o.to.id].minLockMW {
			a.arrivals = append(a.arrivals, arrival{at: o.to, mw: mw, sinr: mw / o.to.noiseMW,
				outcome: Fault, interfererID: -1, neighbour: -1})
		}
	}
	if a.To != nil && m.rfInputs[a.To.id].signalSeq != signalSeq {
		m.rfInputs[a.To.id].signalSeq = signalSeq
		m.addSignalAt(r, a.To.id, power(a.To), -1)
	}

	gains, floor := m.gainsOf(r, hz), m.search.floorMW
	for i, to := range r.neighbours.list {
		var mw float64
		if gains != nil {
			mw = referenceMW * gains[i]
		} else {
			mw = power(m.radios[to.id])
		}
		if mw >= floor && m.rfInputs[to.id].signalSeq != signalSeq {
			m.addSignalAt(r, to.id, mw, int32(i))
		}
	}
	for _, id := range m.unlisted(r) {
		if m.rfInputs[id].signalSeq == signalSeq {
			continue
		}
		to := m.radios[id]
		to.endAt(now)
		if d := to.position.Sub(r.position); d.Dot(d) <= r.neighbours.rangeM*r.neighbours.rangeM {
			if mw := power(to); mw >= floor {
				m.addSignalAt(r, id, mw, -1)
			}
		}
	}
}

// addSignalAt adds the sender's signal to the input of one receiver, which may then lock onto it.
func (m *Medium) addSignalAt(from *Radio, id int32, mw float64, neighbour int32) {
	a, e := &from.air, &m.rfInputs[id]
	if a.silent {
		m.noteFailedTransmission(from, m.radios[id], mw, neighbour)
		return
	}
	e.add(signal{start: a.Start, end: a.End, mw: mw, tuning: a.tuning, from: from.id})
	if e.sensing {
		m.radios[id].sampleEnergy()
	}
	if a.tuning.curve != nil && (mw >= e.minLockMW || a.To != nil && a.To.id == id) {
		m.radios[id].tryLock(from, mw, neighbour)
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
		addressed := a.Broadcast || a.To == x.at
		x.at.decideOutcome(from, x, addressed)
		if m.disk != nil {
			m.applyDiskRules(from, x)
		}
		if !addressed || a.Broadcast && x.at.notStarted {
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
}

// count adds an outcome to its link's totals. It changes a second delivery of a frame to Duplicate.
func (m *Medium) count(from *Radio, x *arrival) {
	a, id := &from.air, noLink
	if x.neighbour >= 0 {
		id = from.neighbours.list[x.neighbour].link
	}
	if id == noLink {
		id = from.linkTo(x.at, !a.Broadcast)
		if x.neighbour >= 0 {
			from.neighbours.list[x.neighbour].link = id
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
