package vradio

import "github.com/emud-testbed/emud/internal/seed"

// firmLockBelowSensitivityDB is how far below the sensitivity a frame can hold a receiver. The error curve lets a third
// of the 40-bit preambles and SFDs through at levels where no frame of a useful length arrives, because it does not
// model detection and timing recovery. Data sheets give no figure for those, so this one is an assumption.
const firmLockBelowSensitivityDB = 3

// lock identifies the frame that a receiver is locked onto.
type lock struct {
	from    *Radio // nil if there is none
	arrival int
	synced  bool // the preamble and SFD are known to have survived
}

func (l *lock) held() *arrival { return &l.from.air.arrivals[l.arrival] }

// syncEnd returns the end of the SFD of the frame.
func (l *lock) syncEnd() Time { return l.from.air.Start.Add(l.from.air.tuning.syncTime) }

// yieldsTo reports whether a locked receiver is free to take a frame that begins now.
func (r *Radio) yieldsTo(mw float64) bool {
	heldMW, inPreamble := r.lock.held().mw, r.medium.engine.now < r.lock.syncEnd()
	switch {
	case r.medium.noCapture:
		return false
	case r.tuning.Modulation == LoRa && inPreamble:
		return mw >= heldMW*r.coChannelRatio
	case r.receiver == NS3Receiver:
		return false
	case mw > heldMW && (inPreamble || heldMW < r.firmLockMW):
		return true
	}
	return r.dropFailedLock()
}

// dropFailedLock frees the receiver if the preamble or SFD of its frame has had an error, and reports whether it has.
// It is called only when the answer matters, so that the end of an SFD needs no event. It tests the random number
// that decides the whole frame, so a frame that fails here would also fail at its end.
func (r *Radio) dropFailedLock() bool {
	l := &r.lock
	if l.synced || r.receiver == NS3Receiver || r.medium.engine.now < l.syncEnd() {
		return false
	}
	a := &l.from.air
	d := r.measureInterference(l.from, l.held().mw, a.Start, l.syncEnd())
	l.synced = !d.destroyed && survives(d.negLogSuccess, seed.Uniform(a.drawKey+r.key))
	switch {
	case l.synced:
		return false
	case d.interfererID < 0:
		r.abandonFrame(Weak, -1, 0)
	default:
		r.abandonFrame(d.outcome(), d.interfererID, d.peakMW)
	}
	return true
}

// abandonFrame ends the lock on a frame, if there is one, because of other signals with a total power.
func (r *Radio) abandonFrame(why Outcome, interfererID int32, otherMW float64) {
	if r.lock.from != nil && r.receiver == HardwareReceiver {
		x := r.lock.held()
		x.sinr = min(x.sinr, x.mw/(r.noiseMW+otherMW))
		r.abandoned, r.abandonedID = r.lock, r.lock.from.air.ID
	}
	r.unlock(why, interfererID)
}

// reportLock calls the handler for a frame that the receiver has locked onto. If an abandoned frame is still on the
// air, its loss is reported first, so that the handler never has two frames open.
func (r *Radio) reportLock(from *Radio, x *arrival) {
	m, old := r.medium, r.abandoned
	r.abandoned = lock{}
	if old.from != nil && old.from.onAir && old.from.air.ID == r.abandonedID && r.handler.Lost != nil {
		old.held().locked = false
		m.describe(&m.reception, old.from, old.held())
		r.handler.Lost(&m.reception)
	}
	if r.handler.Start != nil {
		m.describe(&m.reception, from, x)
		r.handler.Start(&m.reception)
	}
}

// unlock records the loss of the frame that the receiver is locked onto, if there is one.
func (r *Radio) unlock(why Outcome, interfererID int32) {
	if r.lock.from != nil {
		x := r.lock.held()
		x.outcome, x.interfererID = why, interfererID
		r.lock, r.rfInput().keepFrom = lock{}, Never
	}
}

// receivingUntil returns when to check again whether the receiver is busy with a frame: at the end of the frame's SFD,
// and then at the end of the frame. It returns 0 if there is no frame.
func (r *Radio) receivingUntil() Time {
	switch {
	case r.lock.from == nil || r.dropFailedLock():
		return 0
	case r.receiver == HardwareReceiver && !r.lock.synced:
		return r.lock.syncEnd()
	}
	return r.lock.from.air.End
}
