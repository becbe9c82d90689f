package zep

import (
	"bytes"
	"slices"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

const (
	// frameGap is the pause after each frame. A frame that arrives while RIOT is still processing another kills its radio
	// thread.
	frameGap = time.Millisecond
	// frameCPUTime is more CPU time than RIOT needs to process a frame. A busy host can suspend RIOT in the middle of a
	// frame for any length of time, so the gap alone is not safe.
	frameCPUTime = 2 * time.Millisecond
	// burstWindow is how long after one of the node's own frames it may send another. RIOT discards what arrives while it
	// waits for a frame's air time, which is 4 ms at most.
	burstWindow = 5 * time.Millisecond
	// maxDeferral is the longest that a frame waits for a node that never stops sending.
	maxDeferral = 100 * time.Millisecond
	// nodeAckTimeout is how long the node has to acknowledge a frame that it has read.
	nodeAckTimeout  = 40 * time.Millisecond
	maxTries        = 5
	maxPollInterval = 64 * time.Millisecond // the longest poll interval for a node that does not read
	maxAge          = 2 * time.Second
	maxHeld         = 64
	maxGuesses      = 32
	// guessAckTimeout is how long the node has to acknowledge a guess. Most guesses are wrong, and delay other frames.
	guessAckTimeout = 3 * time.Millisecond
)

// delivery is a received frame on its way to the node.
type delivery struct {
	datagram   []byte
	at         vradio.Time
	expectsAck bool // RIOT will acknowledge it
	seq        uint8
	tries      int
	guess      *guess // nil if the radio accepted the frame
}

func (d *delivery) hasSameFrame(other *delivery) bool {
	return bytes.Equal(d.datagram[headerBytes:], other.datagram[headerBytes:])
}

func asksForAck(f *frame.Frame) bool {
	return f.Type == frame.Data && f.AckRequest && !f.Dst.IsBroadcast()
}

// downlink delivers received frames to the node, one at a time. The radio has already acknowledged them, so the
// node's own ACK only shows that it accepted a frame. A frame that the node discarded is delivered again.
//
// Guesses are the frames that the node accepts only if it has changed its settings. They are written once, when no other
// frame waits.
type downlink struct {
	port  *attach.Port
	node  peer
	timer *vradio.Timer
	held  []delivery // the guesses are last
	// onUntaken is called when the node has not acknowledged a frame in any try.
	onUntaken func()
	sniffing  bool // the node is in promiscuous mode

	lastGuess  *delivery // the latest one that was written, until the node acknowledges it
	rightGuess *delivery // the latest one that the node acknowledged

	freeAt       vradio.Time   // nothing is written before this time
	burstEnd     vradio.Time   // the node may be sending until this time
	pollInterval time.Duration // the poll interval; not 0 if the node was still busy at the last check
	cpuMeter     cpuMeter      // since the last write
	// A client that is not RIOT may never acknowledge, and should not get every frame five times. So a frame is
	// repeated only to a node that has acknowledged before, or that sent a frame of its own since the write.
	acknowledges, sentSinceWrite bool
}

func newDownlink(port *attach.Port, node peer, onUntaken func()) *downlink {
	d := &downlink{port: port, node: node, onUntaken: onUntaken}
	d.timer = port.Loop.Engine().NewTimer(d.deliverNext)
	return d
}

func (d *downlink) now() vradio.Time { return d.port.Loop.Engine().Now() }

// add queues a frame from the radio.
func (d *downlink) add(r *vradio.Reception, channel uint8) {
	if d.firstGuess() == maxHeld {
		d.port.Count("overflow")
		return
	}
	f, err := frame.Parse(r.Frame())
	if err != nil || len(r.PSDU) > maxPSDU {
		d.port.Count("oversize")
		return
	}
	s := d.port.Radio.Settings()
	forNode := f.Dst == frame.Extended(s.Extended) || f.Dst == frame.Short(s.Short)
	next := delivery{datagram: appendData(nil, channel, lqiFor(r.RSSIDBm), r.PSDU), expectsAck: forNode && asksForAck(&f) && !d.sniffing, seq: f.Seq}
	d.dropGuessesOf(&next)
	d.insert(d.firstGuess(), next)
}

// addGuess queues a frame that the node accepts if g is right.
func (d *downlink) addGuess(next delivery, g guess) {
	d.dropGuessesOf(&next)
	if len(d.held)-d.firstGuess() < maxGuesses {
		next.guess = &g
		d.insert(len(d.held), next)
	}
}

func (d *downlink) insert(i int, next delivery) {
	next.at = d.now()
	if g := d.rightGuess; g != nil && next.at.Sub(g.at) < maxAge && g.hasSameFrame(&next) {
		return // the sender has repeated a frame that the node took, because the radio did not acknowledge it
	}
	d.held = slices.Insert(d.held, i, next)
	if !d.timer.Pending() {
		d.deliverNext()
	}
}

// firstGuess returns the number of held frames that are not guesses.
func (d *downlink) firstGuess() int {
	i := slices.IndexFunc(d.held, func(x delivery) bool { return x.guess != nil })
	if i < 0 {
		return len(d.held)
	}
	return i
}

func (d *downlink) dropGuessesOf(other *delivery) {
	d.held = slices.DeleteFunc(d.held, func(x delivery) bool { return x.guess != nil && x.hasSameFrame(other) })
}

// acknowledged handles the node's own ACK, and returns the guess that it confirms, if there is one.
func (d *downlink) acknowledged(channel, seq uint8) (g guess, guessed bool) {
	d.acknowledges = true
	switch last := d.lastGuess; {
	case d.unconfirmed() && d.held[0].seq == seq && d.held[0].datagram[atChannel] == channel:
		d.pop()
		d.resumeAfter(frameGap)
	case last != nil && last.seq == seq && last.guess.channel == channel:
		d.rightGuess, d.lastGuess = last, nil
		d.dropGuessesOf(last)
		d.resumeAfter(frameGap)
		return *last.guess, true
	}
	return guess{}, false
}

// sending notes that the node has sent a frame of its own. It acknowledges before it does anything else, so it
// has missed any frame that it has not acknowledged yet.
func (d *downlink) sending() {
	d.burstEnd, d.sentSinceWrite = d.now().Add(burstWindow), true
	d.resumeAfter(ackDelay + frameGap)
}

func (d *downlink) unconfirmed() bool { return len(d.held) > 0 && d.held[0].tries > 0 }

func (d *downlink) pop() { d.held = slices.Delete(d.held, 0, 1) }

func (d *downlink) resumeAfter(wait time.Duration) {
	d.freeAt = d.now().Add(wait)
	if len(d.held) > 0 {
		d.timer.Set(d.freeAt)
	} else {
		d.timer.Stop()
	}
}

// deliverNext writes the first frame if the node is ready for it, and otherwise sets the timer.
func (d *downlink) deliverNext() {
	now := d.now()
	for len(d.held) > 0 && now.Sub(d.held[0].at) > maxAge {
		if d.held[0].guess == nil {
			d.port.Count("untaken")
		}
		d.pop()
	}
	if len(d.held) == 0 {
		return
	}
	next := &d.held[0]
	if ready := max(d.freeAt, min(d.burstEnd, next.at.Add(maxDeferral))); now < ready {
		d.timer.Set(ready)
		return
	}
	if d.stalled() {
		return
	}
	if next.tries == maxTries || next.tries > 0 && !d.acknowledges && !d.sentSinceWrite {
		d.port.Count("untaken")
		d.pop()
		d.resumeAfter(frameGap)
		d.onUntaken()
		return
	}
	d.node.write(next.datagram)
	d.port.Loop.Handed()
	d.cpuMeter = cpuMeter{}
	next.tries++
	d.lastGuess = nil
	switch {
	case next.expectsAck && next.guess != nil:
		d.lastGuess = new(*next)
		d.pop()
		d.resumeAfter(guessAckTimeout)
	case next.expectsAck:
		d.sentSinceWrite = false
		d.resumeAfter(nodeAckTimeout)
	default:
		d.pop()
		d.resumeAfter(frameGap)
	}
}

// stalled reports whether delivery must wait, and sets the timer if so. It waits until the node has emptied its
// socket and has had time to process what it read.
func (d *downlink) stalled() bool {
	switch {
	case d.node.unread() || d.cpuMeter.needsMoreCPU(d.node, frameCPUTime):
		d.pollInterval = min(max(2*d.pollInterval, frameGap), maxPollInterval)
		d.resumeAfter(d.pollInterval)
	case d.pollInterval == 0:
		return false
	case d.unconfirmed() && !d.sentSinceWrite:
		d.pollInterval = 0
		d.resumeAfter(nodeAckTimeout)
	default:
		d.pollInterval = 0
		d.resumeAfter(frameGap)
	}
	return true
}
