package vradio

import (
	"bytes"

	"github.com/emud-testbed/emud/internal/seed"
)

// tryLock decides, at a frame's first bit, whether the receiver locks onto it.
func (r *Radio) tryLock(from *Radio, mw float64, neighbour int32) {
	a, e := &from.air, r.rfInput()
	x := arrival{at: r, mw: mw, sinr: mw / r.noiseMW, interfererID: -1, neighbour: neighbour}
	switch {
	case r.failed:
		x.outcome = Fault
	case !r.tuning.decodes(a.tuning) && r.state < Listen && r.tuning.differsOnlyInChannel(a.tuning):
		x.outcome = Asleep // a radio that hops sleeps on whichever channel it used last
	case !r.tuning.decodes(a.tuning):
		x.outcome = OtherChannel
		r.followOtherChannel(from, mw)
	case mw < e.minLockMW:
		x.outcome = Weak
	case r.deafUntil > a.Start:
		x.outcome = Transmitting
	case r.state != Listen || r.startUpEnd > a.Start:
		x.outcome = Asleep
	case r.retuneEnd > a.Start:
		x.outcome = OtherChannel
	case r.lock.from != nil && !r.yieldsTo(mw):
		x.outcome, x.interfererID = Collision, r.lock.from.id
		x.sinr = mw / (r.noiseMW + r.lock.held().mw)
	case len(e.signals) > 1 && !r.surelyLocks(from, &x):
		d := r.measureInterference(from, mw, a.Start, a.Start+1)
		x.sinr = mw / (r.noiseMW + d.peakMW)
		if d.interfererID >= 0 && x.sinr < a.tuning.lockSINR {
			x.outcome, x.interfererID = d.outcome(), d.interfererID
		}
	}
	x.locked = x.outcome == Delivered
	if !x.locked && !a.Broadcast && a.To != r {
		return
	}
	a.arrivals = append(a.arrivals, x)
	if x.locked {
		r.abandonFrame(Collision, from.id, mw)
		r.lock, e.keepFrom = lock{from: from, arrival: len(a.arrivals) - 1}, a.Start
		if r.handler.Start != nil {
			r.reportLock(from, &x)
		}
	}
}

// surelyLocks is a shortcut for the usual case, in which the SINR at the first bit is high enough. It sets the SINR.
func (r *Radio) surelyLocks(from *Radio, x *arrival) bool {
	if !r.dependsOnlyOnSINR() {
		return false
	}
	otherMW, _, _ := r.otherSignals(from, from.air.Start, from.air.Start+1)
	x.sinr = x.mw / (r.noiseMW + otherMW)
	return x.sinr >= from.air.tuning.lockSINR
}

// surelySurvives is a shortcut for a frame that would survive even if all other signals lasted as long as it does. It
// sets the SINR. With several signals that value is only a bound, so the shortcut then applies only if nobody reads it.
func (r *Radio) surelySurvives(from *Radio, x *arrival, draw float64) bool {
	if !r.dependsOnlyOnSINR() {
		return false
	}
	a := &from.air
	otherMW, asNoiseMW, count := r.otherSignals(from, a.Start, a.End)
	if count > 1 && (r.medium.observer != nil || r.handler.Receive != nil || r.handler.Lost != nil) {
		return false
	}
	x.sinr = x.mw / (r.noiseMW + otherMW)
	return survives(a.tuning.negLogSuccess(x.mw/(r.noiseMW+asNoiseMW), a.End.Sub(a.Start)), draw)
}

// negLogSuccessAlone returns -ln of the probability that a frame arrives on a quiet channel.
func (r *Radio) negLogSuccessAlone(a *airFrame, mw float64) float64 {
	if r.medium.disk != nil {
		return r.medium.negLogSuccessOnDisk(mw)
	}
	return a.tuning.negLogSuccess(mw/r.noiseMW, a.End.Sub(a.Start))
}

// decideOutcome decides the outcome of a frame that has ended. The same random number is tested against the actual
// channel and against a quiet one. So a loss gets a reason other than Weak only if the frame would have arrived on a
// quiet channel.
func (r *Radio) decideOutcome(from *Radio, x *arrival, addressed bool) {
	a, e := &from.air, r.rfInput()
	stillLocked := x.outcome == Delivered
	if stillLocked {
		r.lock, e.keepFrom = lock{}, Never
	}
	if wanted := addressed || r.settings.Promiscuous || stillLocked && (a.Ack || r.matchesAddress(&a.header)); !wanted {
		x.outcome = Weak // this outcome is neither counted nor delivered
		return
	}
	if !a.Broadcast && (x.outcome == Fault || x.outcome == OtherChannel) {
		return
	}
	draw := seed.Uniform(a.drawKey + r.key)
	if x.outcome == Weak || !survives(r.negLogSuccessAlone(a, x.mw), draw) {
		x.outcome = Weak
		return
	}
	if !stillLocked {
		return
	}
	if len(e.signals) > 1 && !r.surelySurvives(from, x, draw) {
		d := r.measureInterference(from, x.mw, a.Start, a.End)
		x.sinr = x.mw / (r.noiseMW + d.peakMW)
		if d.interfererID >= 0 && (d.destroyed || !survives(d.negLogSuccess, draw)) {
			x.outcome, x.interfererID = d.outcome(), d.interfererID
			return
		}
	}
	switch {
	case from.failed, len(from.overrides) > 0 && !a.Ack && seed.Uniform(a.drawKey-r.key) < from.overrides.get(r).dropRatio(a.Start):
		x.outcome = Fault
	case !a.Ack && (!r.settings.Promiscuous || r.settings.CheckPAN) && !r.inPAN(&a.header):
		x.outcome = OtherPAN
	}
}

// processFrame acknowledges and delivers a frame that the receiver was locked onto, if it passes the filters.
func (r *Radio) processFrame(from *Radio, x *arrival) {
	m, a := r.medium, &from.air
	intact := x.outcome <= Duplicate
	h := &a.header
	if a.Framing != r.settings.Framing {
		reparsed := readHeader(a.PSDU, r.settings.Framing)
		h, intact = &reparsed, intact && r.settings.Framing != IEEE802154 // a frame in another framing has no FCS
	}
	forThisRadio := intact && !h.ack && r.matchesAddress(h) && r.inPAN(h)
	if intact && h.ack {
		r.handleAck(h, x.mw)
	}
	if intact && h.wantsAck {
		r.ackTarget = from
		if forThisRadio && r.settings.AutoAck {
			r.acknowledge(a)
		}
	}
	deliver := forThisRadio || intact && r.settings.Promiscuous
	deliver = deliver && (x.outcome == Delivered || r.settings.KeepDuplicates)
	switch {
	case deliver && r.handler.Receive != nil:
		m.describe(&m.reception, from, x)
		r.deliver(&m.reception)
	case !deliver && r.handler.Lost != nil:
		m.describe(&m.reception, from, x)
		r.handler.Lost(&m.reception)
	}
	if len(r.windows) > 0 {
		r.frameEnded(forThisRadio || deliver)
	}
}

func (r *Radio) deliver(x *Reception) {
	delay := x.From.overrides.get(r).Delay
	if delay <= 0 {
		r.handler.Receive(x)
		return
	}
	later, sent := *x, *x.Transmission
	sent.PSDU, later.Transmission = bytes.Clone(sent.PSDU), &sent
	r.medium.engine.At(x.End.Add(delay), func() {
		if r.handler.Receive != nil && !r.failed {
			r.handler.Receive(&later)
		}
	})
}
