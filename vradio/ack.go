package vradio

import "github.com/emud-testbed/emud/vradio/frame"

// acknowledge starts the turnaround for the ACK of a frame that has just ended.
func (r *Radio) acknowledge(a *airFrame) {
	if r.inTurnaround || r.onAir || !r.usable() {
		return
	}
	h := &a.header
	ack := frame.Frame{Type: frame.Ack, Seq: h.seq}
	if h.version == frame.Version2015 {
		ack.Version = frame.Version2015
	}
	if h.version == frame.Version2015 && r.receiver == HardwareReceiver {
		// An Enh-ACK goes to the frame's source address, in the source's PAN.
		ack.NoSeq, ack.Dst, ack.DstPAN = h.noSeq, h.src, h.srcPAN
		ack.HasDstPAN = h.src.Mode != frame.NoAddress && (h.hasSrcPAN || h.hasPAN)
	}
	r.txOp, r.ackTuning, r.ackFrame = nil, a.tuning, ack.Append(r.ackFrame[:0])
	r.ack = header{valid: true, ack: true, seq: ack.Seq, noSeq: ack.NoSeq, version: h.version, dst: ack.Dst}
	r.startTurnaround(a.tuning, len(r.ackFrame), a.tuning.Turnaround, 0)
}

// handleAck is called with each ACK that arrives without errors.
func (r *Radio) handleAck(h *header, mw float64) {
	switch op := r.op; {
	case r.step != awaitingAck || !op.awaitsAck():
	case r.receiver == HardwareReceiver && h.dst.Mode != frame.NoAddress && h.dst != op.header.src && !r.matchesAddress(h):
		// The address filter drops another radio's Enh-ACK.
	case r.isAckOf(h, &op.header):
		op.Acked, op.Pending, op.AckRSSIDBm = true, h.pending, dBm(mw)
		r.startSpacing(len(op.Frame))
		r.finish(OK)
	case op.Until == 0: // the standard counts another frame's ACK as a failed attempt
		r.stepTimer.Stop()
		r.retryOrFinish()
	}
}

// isAckOf compares the sequence numbers of an ACK and a frame. A missing number reads as 0.
func (r *Radio) isAckOf(ack, sent *header) bool {
	switch {
	case ack.seq != sent.seq:
		return false
	case r.receiver == NS3Receiver:
		return true
	case sent.noSeq:
		return ack.version == frame.Version2015 // an NS3Receiver answers with the number 0
	}
	return !ack.noSeq
}

// waitsForEndOfAck reports whether the sender keeps waiting, after its time for an ACK has passed, because an ACK has
// begun. A strobe train waits only long enough to detect one. An Enh-ACK has no fixed length, so only its start is due.
func (r *Radio) waitsForEndOfAck() bool {
	enhanced := r.op.header.version == frame.Version2015 && r.receiver == HardwareReceiver
	return (r.op.Until != 0 || enhanced) && r.lock.from != nil && r.lock.from.air.Ack
}
