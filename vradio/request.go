package vradio

import (
	"slices"
	"time"
)

// Access is how a frame gets onto the air.
type Access uint8

// The ways of access.
const (
	CSMA    Access = iota // unslotted CSMA-CA
	OneCCA                // one CCA, and no backoff
	Direct                // no CCA; the frame starts after the turnaround
	Instant               // with no start-up, turnaround or spacing at all, for programs that model these themselves
)

// Status is how an operation ended, or why it was refused.
type Status uint8

// The statuses.
const (
	OK             Status = iota
	Busy                  // CCA did not find the channel clear
	Unacknowledged        // no attempt was acknowledged
	Full                  // too many operations are waiting
	TooLate               // the requested time, minus the turnaround and CCA before it, had passed
	Occupied              // at the requested time, the radio was sending another frame
	DutyLimited           // at the requested time, the duty-cycle limit did not allow sending
	RadioOff
	Invalid // an empty or overlong frame, no such channel, or a duration out of range
	Cancelled
)

func (s Status) String() string {
	return [...]string{"ok", "channel busy", "no ACK", "queue full", "too late", "radio occupied",
		"duty-cycle limit", "radio off", "invalid", "cancelled"}[s]
}

// Request is a frame to send. The zero values of all other fields give the standard's behaviour.
type Request struct {
	Frame  []byte // without FCS; Send copies it
	Access Access
	// Retries, if not 0, replaces the radio's setting. Below 0 means none.
	Retries int
	// IgnoreAck ends the request at the frame's last bit, even if the frame requests an ACK.
	IgnoreAck bool
	// Distinct says that this is a new frame. Without it, a frame that requests an ACK counts as a retry by the
	// program if the same bytes went unacknowledged less than a second before.
	Distinct bool
	// First puts the request at the front of the queue. With Direct or Instant, it also interrupts a CSMA-CA in
	// progress, which starts again afterwards.
	First bool
	// At, if not 0, is the time of the frame's first bit, or with CSMA the start of its first backoff. Such a request
	// bypasses the queue, and the radio wakes and retunes in time for it. Other requests wait until the radio is ready.
	At Time
	// Until, if not 0, makes a strobe train: after one channel access, the frame is repeated until a copy is
	// acknowledged or the next copy would begin after Until. Gap is the silence between copies. It is raised, if
	// necessary, to the time needed for the turnaround and for detecting an ACK.
	Until Time
	Gap   time.Duration
	// With Retune, the radio changes to Channel when it starts on this request, and stays there.
	Retune  bool
	Channel int
	// With Repower, the radio changes its power to PowerDBm in the same way.
	Repower  bool
	PowerDBm float64
	// Tag identifies the request for CancelTag.
	Tag uint64
	// To names the addressee for the link's totals, where the framing has no addresses.
	To *Radio
	// Done, if not nil, is called once for a request that Send accepted, and never from within Send.
	Done func(Result)
}

// Result is how a request ended.
type Result struct {
	Status     Status
	Attempts   int  // copies that went on the air
	Start, End Time // of the last copy
	Acked      bool
	Pending    bool // the ACK's frame-pending bit
	AckRSSIDBm float64
}

// maxTimed limits the number of timed sends, and the number of windows, that one radio can have.
const maxTimed = 256

// sendOp is an accepted request.
type sendOp struct {
	Request
	Result
	frameState
	offers   *offers // nil until the request is identified
	checksum uint32
	header   header
	timer    *Timer // of a timed request; made on first use
}

// Send queues or schedules a frame. It returns OK, or the reason why it refuses the request.
func (r *Radio) Send(q Request) Status {
	m := r.medium
	switch {
	case !r.usable():
		return r.refuse(q, RadioOff)
	case len(q.Frame) == 0 || len(q.Frame) > r.settings.MaxFrame() || q.Access > Instant,
		q.Gap < 0 || q.Gap > time.Hour, q.Retune && !r.hasChannel(q.Channel),
		q.Repower && !(q.PowerDBm >= r.chip.MinPowerDBm && q.PowerDBm <= r.chip.MaxPowerDBm):
		return Invalid
	case q.At != 0 && (q.At < 0 || q.At.Add(-r.leadTime(q.Access)) < m.engine.now):
		r.stats.TooLate++
		return r.refuse(q, TooLate)
	case q.At == 0 && r.Room() == 0, q.At != 0 && len(r.timed) == maxTimed:
		return r.refuse(q, Full)
	}
	var op *sendOp
	if n := len(r.spare); n > 0 {
		op, r.spare = r.spare[n-1], r.spare[:n-1]
	} else {
		op = &sendOp{}
	}
	m.requests++
	q.Frame = append(op.Frame[:0], q.Frame...)
	*op = sendOp{Request: q, frameState: frameState{id: m.requests}, header: readHeader(q.Frame, r.settings.Framing), timer: op.timer}
	switch {
	case q.At != 0:
		r.schedule(op)
		return OK
	case q.First:
		if q.Access >= Direct && r.op != nil && r.op.Access == CSMA && r.step < sending {
			r.queue, r.op = slices.Insert(r.queue, 0, r.op), nil
		}
		r.queue = slices.Insert(r.queue, 0, op)
	default:
		r.queue = append(r.queue, op)
	}
	r.startNextRequest()
	return OK
}

// Refuse counts a frame as QueueFull. It is for callers that keep their own queue and had to drop the frame.
func (r *Radio) Refuse(frame []byte) {
	r.refuse(Request{Frame: frame, Distinct: true}, Full)
}

// Discard counts a frame as offered and cancelled. It is for callers that keep their own queue and have removed the
// frame from it.
func (r *Radio) Discard(frame []byte) {
	h := readHeader(frame, r.settings.Framing)
	op := sendOp{Request: Request{Frame: frame, Distinct: true}, Result: Result{Attempts: 1}, header: h}
	r.countEnd(&op, Cancelled)
}

// Room returns how many more frames fit in the queue.
func (r *Radio) Room() int {
	n := len(r.queue)
	if r.op != nil {
		n++
	}
	return max(0, r.settings.Queue-n)
}

// leadTime returns the time from the start of an access to the first bit, where that is fixed.
func (r *Radio) leadTime(a Access) time.Duration {
	t := r.tuning
	return [...]time.Duration{OneCCA: t.CCA + t.Turnaround, Direct: t.Turnaround, Instant: 0}[a]
}

func (r *Radio) schedule(op *sendOp) {
	if op.timer == nil {
		op.timer = r.medium.engine.NewTimer(func() {
			r.timed = slices.DeleteFunc(r.timed, func(o *sendOp) bool { return o == op })
			r.startTimed(op)
		})
	}
	r.timed = append(r.timed, op)
	op.timer.Set(op.At.Add(-r.leadTime(op.Access)))
}

// release reports the end of a request, and keeps its memory for reuse.
func (r *Radio) release(op *sendOp, status Status) {
	r.countEnd(op, status)
	done, result := op.Done, op.Result
	result.Status, op.Done = status, nil
	r.spare = append(r.spare, op)
	if done != nil {
		done(result)
	}
}

func (r *Radio) cancelSends(matches func(tag uint64) bool) {
	var ops []*sendOp
	if r.op != nil && matches(r.op.Tag) {
		ops, r.op = append(ops, r.op), nil
		r.abortRequest()
	}
	taken := func(op *sendOp) bool {
		if !matches(op.Tag) {
			return false
		}
		ops = append(ops, op)
		if op.timer != nil {
			op.timer.Stop()
		}
		return true
	}
	r.queue, r.timed = slices.DeleteFunc(r.queue, taken), slices.DeleteFunc(r.timed, taken)
	r.startNextRequest()
	for _, op := range ops {
		r.release(op, Cancelled)
	}
}

func (r *Radio) addressee(q *Request, h *header) *Radio {
	switch {
	case q.To != nil && q.To != r:
		return q.To
	case h.ack:
		return r.ackTarget
	}
	return r.medium.addresses.find(r, h)
}

// drop counts a frame that the sender abandons.
func (r *Radio) drop(q *Request, h *header, why Outcome) {
	m, to := r.medium, r.addressee(q, h)
	switch why {
	case ChannelBusy:
		r.stats.ChannelBusy++
	case NoAck:
		r.stats.NoAck++
	default:
		r.stats.QueueFull++
	}
	if to != nil {
		m.links.at(r.linkTo(to, true)).count[why]++
	}
	if m.observer != nil {
		m.observer.Dropped(m.engine.now, r, to, why)
	}
}
