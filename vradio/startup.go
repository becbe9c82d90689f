package vradio

import "time"

// readiness tracks when a radio that has woken or retuned can receive and send.
//
// An untimed operation waits for that. A timed one does not, because a driver would have woken the radio early for it.
// Its start-up time is then taken out of the sleep before it, so that the early wake-up needs no event.
type readiness struct {
	startUpEnd, retuneEnd Time
	// sleptFor is how much of the latest sleep can still be counted as start-up time.
	sleptFor   time.Duration
	stateSince Time // when the radio last switched off or fell asleep
	downSince  Time // when it last stopped listening or sending
}

func (r *Radio) readyAt() Time { return max(r.startUpEnd, r.retuneEnd) }

// noteState is called when the state has changed from an earlier one.
func (r *Radio) noteState(was State) {
	now := r.medium.engine.now
	switch {
	case r.state < Listen && was >= Listen:
		r.downSince, r.stateSince = now, now
	case r.state < Listen:
		r.stateSince = now
	case was < Listen:
		r.startUp(was)
	}
}

// startUp begins the start-up time of a radio that was off or asleep.
func (r *Radio) startUp(was State) {
	now, previousEnd := r.medium.engine.now, r.startUpEnd
	r.sleptFor = 0
	if was == Sleep {
		r.sleptFor = now.Sub(r.stateSince)
	}
	r.startUpEnd = now.Add(r.chip.StartUp)
	// No driver powers a radio down for less than its start-up time. After such a pause, the radio is as ready as if
	// it had stayed on.
	if pause := now.Sub(r.downSince); pause == r.sleptFor && pause < r.chip.StartUp {
		r.finishStartUpBy(max(now, previousEnd))
	}
	if r.keepsOwnTime() {
		r.finishStartUpBy(now)
	}
}

// startRetuning begins the time that the synthesiser needs to settle. A radio starts on its first channel.
func (r *Radio) startRetuning() {
	if now := r.medium.engine.now; now != r.startedAt && !r.keepsOwnTime() {
		r.retuneEnd = now.Add(r.chip.Retune)
	}
}

// keepsOwnTime reports whether the radio's program models the radio's timing itself.
func (r *Radio) keepsOwnTime() bool { return r.handler.Start != nil }

// beReadyBy makes a radio that is on ready for a timed operation.
func (r *Radio) beReadyBy(t Time) {
	r.retuneEnd = min(r.retuneEnd, t)
	r.finishStartUpBy(t)
}

func (r *Radio) finishStartUpBy(t Time) {
	if r.startUpEnd <= t {
		return
	}
	r.accrueCharge()
	earlier := min(r.startUpEnd.Sub(t), r.sleptFor)
	r.startUpEnd, r.sleptFor = t, r.sleptFor-earlier
	r.countSleepAsStartUp(earlier)
}
