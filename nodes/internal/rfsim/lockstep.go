package rfsim

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/vradio"
)

const (
	// defaultHangLimit is how long a node may keep virtual time from advancing before the run fails.
	defaultHangLimit = 30 * time.Second
	// realTimeWaitLimit is how long the engine waits for a node in real time before it continues without the node.
	realTimeWaitLimit = 50 * time.Millisecond
	// pollInterval is how often a wait checks whether it should end.
	pollInterval = 10 * time.Millisecond
	// maxInput bounds the console input that waits for a node.
	maxInput = 1 << 20
	// inputChunk is the most input in one exchange.
	inputChunk = 1024
)

// lockstep keeps a node's clock in step with the engine's. The node runs only between a write of events and its
// report that it sleeps again, and engine time stands still meanwhile.
//
// An exchange takes two engine events at the same instant, write and read. Each is scheduled after the events that
// are already scheduled. So all nodes of an instant are woken before the engine waits for the first, and they are
// read in an order that does not depend on the host.
type lockstep struct {
	fd  int // -1 before the node connects, and after it has gone
	in  decoder
	out []byte

	id      uint64      // of the latest event in out
	sentID  uint64      // of the latest that was written
	clock   vradio.Time // the node's time after the events so far, in whole microseconds
	earlyID uint64      // of the latest event that was dated before the instant of its write
	earlyAt vradio.Time

	alarm, step vradio.Time // when its stack, and its radio, next need to run
	awake       bool        // it has not reported yet that it sleeps
	// lagging is set in real time while the engine continues without the node. Meanwhile the node receives nothing
	// and its clock stands still.
	lagging bool

	wakeTimer, writeTimer, readTimer *vradio.Timer
}

func wholeMicroseconds(t vradio.Time) vradio.Time { return t - t%vradio.Time(time.Microsecond) }

func (n *Node) now() vradio.Time { return wholeMicroseconds(n.engine.Now()) }

// post gives the node an event at the present instant.
func (n *Node) post(k kind, payload []byte) {
	n.postDeferredStart()
	n.postAt(n.now(), k, payload)
	n.scheduleWake()
}

func (n *Node) postAt(at vradio.Time, k kind, payload []byte) {
	n.id++
	e := event{delayUS: uint64(at.Sub(n.clock) / time.Microsecond), kind: k, id: n.id, payload: payload}
	n.out, n.clock = e.append(n.out), at
}

// scheduleWake schedules the node to run within the current instant.
func (n *Node) scheduleWake() {
	if !n.writeTimer.Pending() {
		n.writeTimer.Set(n.engine.Now())
	}
}

func (n *Node) write() {
	if n.fd < 0 || n.awake {
		return // it is scheduled again when it sleeps
	}
	mayRetune := len(n.input) > 0 || n.alarm <= n.engine.Now() || n.waking
	if len(n.input) > 0 {
		size := min(len(n.input), inputChunk)
		n.postDeferredStart()
		n.postAt(n.now(), kindUART, n.input[:size])
		n.input = n.input[size:]
	}
	// Any event wakes the node, so an event that only advances its clock is needed only if there is no other.
	if len(n.out) == 0 {
		if min(n.alarm, n.step) > n.engine.Now() {
			return
		}
		n.postDeferredStart()
		n.postAt(n.now(), kindSleep, nil)
	}
	// The node's radio takes a new channel from its stack only at the next event, so one more follows at once.
	if mayRetune {
		n.postAt(n.clock, kindSleep, nil)
	}
	// The node has read all earlier events, so its socket has space.
	if written, err := send(n.fd, n.out); err != nil || written < len(n.out) {
		n.hangUp()
		return
	}
	n.port.Loop.Handed()
	n.out, n.sentID, n.awake = n.out[:0], n.id, true
	n.wakeTimer.Stop()
	n.readTimer.Set(n.engine.Now())
}

// read blocks the engine until the node sleeps.
func (n *Node) read() {
	loop := n.port.Loop
	limit := realTimeWaitLimit
	if loop.Mode().WaitsForNodes() {
		limit = cmp.Or(n.port.Options.HangLimit, defaultHangLimit)
	}
	for began := time.Now(); n.awake && !loop.Stopping(); {
		if n.fd >= 0 {
			n.receive(pollInterval)
		} else {
			n.accept(pollInterval)
		}
		n.endTurn()
		if !n.awake || time.Since(began) < limit {
			continue
		}
		if loop.Mode().WaitsForNodes() {
			n.port.Fail(n.hangError(limit))
			n.hangUp()
		} else {
			n.port.Count("stalled")
			n.startLagging()
		}
		return
	}
}

func (n *Node) endTurn() {
	switch node := n.port.Virtual; {
	case node == nil:
	case n.fd < 0 && !n.awake:
		node.Disconnected()
	default:
		node.EndTurn()
	}
}

func (n *Node) hangError(limit time.Duration) error {
	if cause := n.Silent(); cause != "" {
		return errors.New(cause)
	}
	return fmt.Errorf("has kept virtual time from advancing for %v; it is stopped or in an endless loop", limit)
}

// startLagging lets the engine continue without the node, and handles the node's events when they arrive.
func (n *Node) startLagging() {
	n.lagging = true
	err := n.port.Loop.Watch(n.fd, func() {
		n.clock = n.now()
		n.receive(0)
	})
	if err != nil {
		n.port.Fail(err)
		n.hangUp()
	}
}

// receive reads what the node sends before a timeout, and handles it.
func (n *Node) receive(timeout time.Duration) {
	size, err := recv(n.fd, n.in.space(), timeout)
	switch {
	case errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR):
		return
	case err != nil || size == 0:
		n.hangUp()
		return
	}
	n.in.filled(size)
	for {
		e, overlong, ok := n.in.next()
		if !ok {
			break
		}
		if overlong || !n.handle(&e) {
			n.port.Count("malformed")
		}
	}
	if len(n.output) > 0 {
		n.port.Output(n.output)
		n.output = n.output[:0]
	}
	if n.awake {
		return
	}
	if n.lagging {
		n.lagging = false
		n.port.Loop.Unwatch(n.fd)
	}
	if len(n.out) > 0 || len(n.input) > 0 {
		n.scheduleWake()
	} else if due := min(n.alarm, n.step); due != vradio.Never {
		n.wakeTimer.Set(due)
	}
}

// deadline turns the delay in one of the node's events into a time. It keeps any part of a microsecond, or an ACK
// would begin before the frame's sender had turned around.
func (n *Node) deadline(e *event) vradio.Time {
	from := n.engine.Now()
	if e.id == n.earlyID && e.id != 0 && !n.lagging {
		from = n.earlyAt
	}
	if e.delayUS >= noTimerUS {
		// A wake-up this far away costs nothing, while no wake-up at all would lose a timer that is hours away.
		return from.Add(microseconds(noTimerUS))
	}
	return from.Add(microseconds(max(e.delayUS, 1)))
}

// hangUp ends the connection, which ends the node if it still runs.
func (n *Node) hangUp() {
	if n.fd >= 0 {
		n.port.Loop.Unwatch(n.fd)
		_ = unix.Close(n.fd)
	}
	n.fd, n.awake, n.lagging, n.out = -1, false, false, nil
	n.wakeTimer.Stop()
	n.port.Radio.SetHandler(vradio.Handler{})
	n.port.Radio.SetMode(vradio.Off)
}
