package vradio

import (
	"cmp"
	"slices"
	"time"

	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/vradio/frame"
)

// step is the MAC's progress with its current request. Steps from settling onwards keep the receiver on.
type step uint8

const (
	idle     step = iota
	waiting       // for the spacing after a frame, or for the duty-cycle limit
	settling      // for the end of the start-up or retuning time
	backingOff
	inCCA
	sending // in the turnaround, then on the air
	awaitingAck
)

// mac is the sending side of a radio.
type mac struct {
	op                  *sendOp
	queue, timed, spare []*sendOp
	step                step
	stepTimer           *Timer
	backoffs, exponent  int
	ccaEnd              Time
	ccaBusy             bool

	quietUntil Time // the end of the inter-frame spacing
	dutyCycle  float64
	dutyUntil  Time

	// The state of the transmitter, which sends both the requests and the ACKs.
	inTurnaround, onAir bool
	busyUntil           Time // the end of the frame that is being sent, or is about to be
	txTimer             *Timer
	txOp                *sendOp // nil for an ACK
	ack                 header
	ackFrame            []byte
	ackTuning           *tuning
	ackTarget           *Radio // the sender of the latest frame that asked for an ACK
	transmissions       uint64
}

func (r *Radio) initMAC(dutyCycle float64) {
	r.dutyCycle = dutyCycle
	r.stepTimer = r.medium.engine.NewTimer(r.advance)
	r.txTimer = r.medium.engine.NewTimer(func() {
		if r.onAir {
			r.endFrame()
		} else {
			r.beginFrame()
		}
	})
}

func (r *Radio) enter(s step, until Time) {
	r.step = s
	r.stepTimer.Set(until)
	r.updateState()
}

// startNextRequest starts on the first frame in the queue, if the MAC is idle.
func (r *Radio) startNextRequest() {
	if r.op == nil && len(r.queue) > 0 {
		r.op = r.queue[0]
		r.queue = slices.Delete(r.queue, 0, 1)
		r.wait()
	}
}

func (r *Radio) wait() {
	quiet := r.quietUntil.Add(-r.leadTime(r.op.Access))
	if r.op.Access == Instant || r.op.header.ack {
		quiet = 0
	}
	r.enter(waiting, max(quiet, r.dutyUntil))
}

func (r *Radio) startTimed(op *sendOp) {
	switch {
	case r.dutyUntil > op.At:
		r.release(op, DutyLimited)
	case r.op != nil || op.Access != CSMA && (r.inTurnaround || r.onAir):
		r.release(op, Occupied)
	default:
		r.op = op
		r.attempt()
	}
}

// attempt begins one attempt to access the channel.
func (r *Radio) attempt() {
	if r.op.Retune {
		r.retune(r.op.Channel)
	}
	if s := r.settings; r.op.Repower && s.PowerDBm != r.op.PowerDBm {
		s.PowerDBm = r.op.PowerDBm
		r.apply(s)
	}
	r.backoffs, r.exponent = 0, r.settings.MinBE
	r.step = settling
	r.updateState()
	switch op, now := r.op, r.medium.engine.now; {
	case op.Access == Instant:
		r.beReadyBy(now)
	case op.At != 0 && op.Attempts == 0 && op.Access == Direct:
		r.beReadyBy(now.Add(r.tuning.Turnaround))
	case op.At != 0 && op.Attempts == 0:
		r.beReadyBy(now)
	}
	r.access()
}

// access starts the channel access. A backoff or a CCA begins only when the radio is ready.
func (r *Radio) access() {
	switch {
	case r.op.Access >= Direct:
		r.transmit()
	case r.readyAt() > r.medium.engine.now:
		r.enter(settling, r.readyAt())
	case r.op.Access == CSMA:
		r.backOff()
	default:
		r.startCCA()
	}
}

func (r *Radio) backOff() {
	periods := time.Duration(r.random.IntN(1 << r.exponent))
	r.enter(backingOff, r.medium.engine.now.Add(periods*r.tuning.Backoff))
}

func (r *Radio) startCCA() {
	r.ccaEnd, r.ccaBusy = r.medium.engine.now.Add(r.tuning.CCA), false
	r.enter(inCCA, r.ccaEnd)
	r.sampleEnergy()
}

// advance ends the current step and starts the next one.
func (r *Radio) advance() {
	now, op := r.medium.engine.now, r.op
	occupied := r.inTurnaround || r.onAir
	switch r.step {
	case waiting:
		if occupied && op.Access != CSMA {
			r.stepTimer.Set(r.busyUntil)
		} else {
			r.attempt()
		}
	case settling:
		r.access()
	case backingOff:
		if able := max(r.deafUntil, r.readyAt()); able > now { // the radio is sending an ACK or retuning, so the CCA must wait
			r.stepTimer.Set(able)
		} else {
			r.startCCA()
		}
	case inCCA:
		r.backoffs++
		r.exponent = min(r.exponent+1, r.settings.MaxBE)
		switch {
		case !r.ccaBusy && !occupied:
			r.transmit()
		case op.Access == CSMA && r.backoffs <= r.settings.MaxBackoffs:
			r.backOff()
		default:
			r.drop(&op.Request, &op.header, ChannelBusy)
			r.finish(Busy)
		}
		r.sampleEnergy()
	case awaitingAck:
		switch {
		case r.waitsForEndOfAck():
			r.stepTimer.Set(r.lock.from.air.End)
		case op.Until != 0 && occupied:
			r.stepTimer.Set(r.busyUntil)
		default:
			r.retryOrFinish()
		}
	}
}

func (op *sendOp) awaitsAck() bool { return op.header.wantsAck && !op.IgnoreAck }

// retryOrFinish is called when no ACK has arrived. It sends another copy of the frame, or ends the request.
func (r *Radio) retryOrFinish() {
	op := r.op
	switch {
	case op.Until != 0 && r.medium.engine.now.Add(r.tuning.Turnaround) <= op.Until:
		r.transmit()
	case op.Until == 0 && op.Attempts <= cmp.Or(op.Retries, r.settings.Retries):
		r.wait()
	case op.awaitsAck():
		r.drop(&op.Request, &op.header, NoAck)
		r.finish(Unacknowledged)
	default:
		r.finish(OK)
	}
}

// startSpacing starts the inter-frame spacing after a frame of n bytes.
func (r *Radio) startSpacing(n int) {
	gap := r.tuning.LIFS
	if n+fcsBytes <= maxSIFSBytes {
		gap = r.tuning.SIFS
	}
	r.quietUntil = r.medium.engine.now.Add(gap)
}

func (r *Radio) finish(status Status) {
	op := r.op
	r.op, r.step = nil, idle
	r.stepTimer.Stop()
	r.startNextRequest()
	r.release(op, status)
	r.updateState()
}

// abortRequest abandons the current request. A frame that is already on the air is sent to its end.
func (r *Radio) abortRequest() {
	if r.step == sending {
		r.abortTurnaround()
	}
	r.step, r.txOp = idle, nil
	r.stepTimer.Stop()
}

func (r *Radio) abortTurnaround() {
	if r.inTurnaround {
		r.inTurnaround, r.deafUntil = false, 0
		r.txTimer.Stop()
	}
}

// transmit starts the receive-to-transmit turnaround for the current request.
func (r *Radio) transmit() {
	if len(r.op.Frame) > r.settings.MaxFrame() { // the PHY has changed since the frame was queued
		r.finish(Invalid)
		return
	}
	r.step, r.txOp = sending, r.op
	turnaround := r.tuning.Turnaround
	if r.op.Access == Instant {
		turnaround = 0
	}
	// The start-up and retuning times end with a settled synthesiser, so the turnaround runs during them.
	r.startTurnaround(r.tuning, len(r.op.Frame), turnaround, r.readyAt())
}

// startTurnaround prepares to send a frame of n bytes after a turnaround, but not before a time.
func (r *Radio) startTurnaround(t *tuning, n int, turnaround time.Duration, earliest Time) {
	if r.settings.Framing == IEEE802154 {
		n += fcsBytes
	}
	start := max(r.medium.engine.now.Add(turnaround), earliest)
	r.inTurnaround, r.ccaBusy, r.busyUntil = true, true, start.Add(t.AirTime(n))
	r.deafUntil = r.busyUntil.Add(turnaround)
	r.unlock(Transmitting, -1)
	r.txTimer.Set(start)
	r.updateState()
}

func (r *Radio) beginFrame() {
	m, a, s, now := r.medium, &r.air, &r.settings, r.medium.engine.now
	m.frames++
	r.transmissions++
	a.Transmission = Transmission{ID: m.frames, From: r, Attempt: 1, Start: now, Framing: s.Framing,
		Channel: s.Channel, PowerDBm: s.PowerDBm, PSDU: a.PSDU[:0]}
	if op := r.txOp; op != nil {
		r.identify(op)
		op.Attempts++
		a.tuning, a.header, a.request, a.Attempt = r.tuning, op.header, op.id, op.Attempts
		a.PSDU, a.To = append(a.PSDU, op.Frame...), r.addressee(&op.Request, &op.header)
		m.addresses.learn(r, &a.header)
	} else {
		a.tuning, a.header, a.Framing = r.ackTuning, r.ack, IEEE802154
		a.PSDU, a.To = append(a.PSDU, r.ackFrame...), r.ackTarget
	}
	if a.Framing == IEEE802154 {
		a.PSDU = frame.AppendFCS(a.PSDU)
	}
	airTime := a.tuning.AirTime(len(a.PSDU))
	a.End, a.PHY, a.FrequencyHz = now.Add(airTime), &a.tuning.PHY, a.tuning.hz
	a.Ack, a.Broadcast = a.header.ack, a.header.broadcast && a.To == nil
	a.drawKey = seed.Mix(seed.Mix(m.seed^r.key) + r.transmissions)
	if r.txOp != nil {
		r.txOp.Start, r.txOp.End = a.Start, a.End
	}
	if r.dutyCycle > 0 {
		r.dutyUntil = max(r.dutyUntil, now).Add(time.Duration(float64(airTime) / r.dutyCycle))
	}
	r.inTurnaround, r.onAir, r.busyUntil, r.deafUntil = false, true, a.End, max(r.deafUntil, a.End)
	r.txTimer.Set(a.End)
	r.updateState()
	m.startSignal(r)
}

func (r *Radio) endFrame() {
	op, t, now := r.txOp, r.air.tuning, r.medium.engine.now
	r.onAir = false
	if !r.air.Ack {
		r.stats.Sent++
		r.medium.sent++
	}
	r.medium.finishTransmission(r)
	switch {
	case op == nil || op != r.txOp: // the frame was an ACK, or its request was cancelled while it was on the air
		r.updateState()
	case op.Until != 0:
		gap := max(op.Gap, t.Turnaround)
		if op.awaitsAck() {
			gap = max(gap, 2*t.Turnaround+t.symbols(1))
		}
		r.enter(awaitingAck, now.Add(gap-t.Turnaround))
	case op.awaitsAck():
		r.enter(awaitingAck, now.Add(t.AckWait))
	default:
		r.startSpacing(len(op.Frame))
		r.finish(OK)
	}
}
