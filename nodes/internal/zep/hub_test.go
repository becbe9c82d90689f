package zep

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/porttest"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

const us = time.Microsecond

// riot imitates RIOT's socket_zep driver and sub-MAC in engine time, including their known faults.
type riot struct {
	*porttest.Host
	hub     *Hub
	engine  *vradio.Engine
	address frame.Address
	pan     uint16
	channel uint8

	queue            [][]byte
	seq              uint8
	copies           int
	sending, waiting bool
	sentAt, wokenAt  vradio.Time
	timer            *vradio.Timer

	busyUntil    vradio.Time // a frame before this kills it
	preempted    bool        // it waits for a CPU just after an ACK, where a frame kills it
	spinning     bool        // it never sleeps
	frozen       bool        // the host does not run it
	missesSignal bool        // it sleeps through its next datagram
	socket       [][]byte
	asleep, hung bool

	got                    [][]byte
	lqi                    uint8
	acked, failed, retries int
}

func newRIOT(t *testing.T, air *porttest.Air, name string, east float64) *riot {
	t.Helper()
	port, host := air.Add(name, east)
	a, _ := New(port)
	// Its address is not the scenario's, as when --eui64 is left out.
	r := &riot{Host: host, hub: a.(*Hub), engine: air.Engine(), address: frame.Extended(0xaa00 + uint64(port.Index)), pan: 0x23, channel: 26}
	r.hub.connect(r)
	r.timer = r.engine.NewTimer(r.expired)
	if err := r.hub.takeRadio(); err != nil {
		t.Fatal(err)
	}
	r.announce(air)
	return r
}

func (r *riot) announce(air *porttest.Air) {
	r.send(frame.Short(frame.Broadcast), nil)
	air.Pass(20 * time.Millisecond)
}

func (r *riot) send(to frame.Address, payload []byte) {
	r.seq++
	f := frame.NewData(r.pan, r.address, to, r.seq, payload)
	r.queue = append(r.queue, f.Append(nil))
	if len(r.queue) == 1 {
		r.transmit()
	}
}

func (r *riot) transmit() {
	r.sending, r.waiting = true, false
	r.timer.After(time.Duration(32*(len(r.queue[0])+2)-200) * us)
}

func (r *riot) emit(raw []byte) {
	r.hub.handleDatagram(appendData(nil, r.channel, 255, append(slices.Clone(raw), 0xba, 0xd0))) // an older release's FCS
}

func (r *riot) expired() {
	switch {
	case r.sending:
		r.sending, r.sentAt = false, r.engine.Now()
		r.copies++
		r.emit(r.queue[0])
		r.waiting = r.queue[0][0]&0x20 != 0
		if r.waiting {
			r.timer.After(600 * us)
		} else {
			r.next()
		}
	case r.copies < 5:
		r.retries++
		r.transmit()
	default:
		r.failed++
		r.next()
	}
}

func (r *riot) next() {
	r.timer.Stop()
	r.queue, r.copies, r.waiting = r.queue[1:], 0, false
	if len(r.queue) > 0 {
		r.transmit()
	}
}

func (r *riot) unread() bool { return len(r.socket) > 0 }

func (r *riot) working() (time.Duration, bool) {
	if r.spinning {
		return time.Duration(r.engine.Now()), true
	}
	return time.Second, r.preempted || r.frozen
}

func (r *riot) thaw() {
	waiting := r.socket
	r.frozen, r.socket = false, nil
	for _, b := range waiting {
		r.write(b)
	}
}

func (r *riot) write(b []byte) {
	if r.frozen || r.missesSignal {
		r.socket, r.missesSignal = append(r.socket, slices.Clone(b)), false
		return
	}
	r.thaw()
	r.wokenAt = r.engine.Now()
	d, err := parse(b)
	now := r.engine.Now()
	switch {
	case err != nil || d.channel != r.channel || r.asleep || r.hung || r.sending:
	case d.frame.Type == frame.Ack:
		if r.waiting && now > r.sentAt { // any ACK will do, once it has switched to receiving
			r.acked++
			r.next()
		}
	case r.waiting:
	case now < r.busyUntil || r.preempted:
		r.hung = true
	case d.frame.DstPAN != r.pan && d.frame.DstPAN != frame.Broadcast:
	case d.frame.Dst == r.address || d.frame.Dst.IsBroadcast():
		r.lqi = b[atLQI]
		if len(d.frame.Payload) > 0 && frame.CheckFCS(b[headerBytes:]) { // it acknowledges whatever the FCS
			r.got = append(r.got, slices.Clone(d.frame.Payload))
		}
		if d.frame.AckRequest {
			r.busyUntil = now.Add(900 * us)
			r.engine.At(now.Add(400*us), func() { r.emit([]byte{2, 0, d.frame.Seq}) })
		}
	}
}

func numbered(sender, n int) []byte { return append(make([]byte, 90), byte(sender), byte(n)) }

func TestFragmentsCrossOnceAndInOrder(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	air.Frames = nil
	var want [][]byte
	for n := range 12 {
		want = append(want, numbered(0, n))
		a.send(b.address, want[n])
	}
	air.Pass(time.Second)
	if !slices.EqualFunc(b.got, want, bytes.Equal) || a.acked != 12 || a.retries != 0 {
		t.Errorf("%d frames arrived, %d were acknowledged, %d retried; want 12, 12, 0", len(b.got), a.acked, a.retries)
	}
	if len(air.Frames) != 24 {
		t.Errorf("%d frames on the air, want 12 and one ACK for each", len(air.Frames))
	}
	// Free space takes 60.3 dB over 10 m, and RIOT reports -60 dBm for an LQI of 187 or 188.
	if b.lqi < 186 || b.lqi > 189 {
		t.Errorf("LQI %d", b.lqi)
	}
}

func TestBusyNodeLosesNothingAndDoesNotHang(t *testing.T) {
	air := porttest.NewAir(t, true)
	hub := newRIOT(t, air, "hub", 0)
	senders := []*riot{newRIOT(t, air, "a", 5), newRIOT(t, air, "b", -5), newRIOT(t, air, "c", 7)}
	before := hub.hub.port.Radio.Stats().Received
	for n := range 200 {
		for i, s := range senders {
			s.send(hub.address, []byte{byte(i), byte(n)})
			air.Pass(time.Duration(n%7) * 500 * us)
		}
		hub.send(senders[n%3].address, numbered(9, n))
		if n%10 == 0 {
			air.Pass(20 * time.Millisecond)
			hub.frozen = true
			senders[0].send(hub.address, []byte{7, byte(n)})
			senders[1].send(hub.address, []byte{8, byte(n)})
			air.Pass(150 * time.Millisecond)
			hub.thaw()
		}
		air.Pass(15 * time.Millisecond)
	}
	air.Pass(time.Second)
	received := int(hub.hub.port.Radio.Stats().Received - before)
	if hub.hung || len(hub.got) != received || received < 600 {
		t.Errorf("hung: %v; the node took %d of the %d frames that its radio received", hub.hung, len(hub.got), received)
	}
}

func TestPreemptedNodeIsWaitedFor(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	a.send(b.address, []byte{1})
	a.send(b.address, []byte{2})
	for len(b.got) == 0 {
		air.Pass(100 * us)
	}
	b.preempted = true
	air.Pass(300 * time.Millisecond)
	b.preempted = false
	air.Pass(100 * time.Millisecond)
	if b.hung || len(b.got) != 2 {
		t.Errorf("hung: %v; %d of 2 frames arrived", b.hung, len(b.got))
	}
}

func TestAckWaitsForAPreemptedSender(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	a.send(b.address, []byte{1})
	for !a.waiting {
		air.Pass(10 * us)
	}
	a.timer.Stop()
	a.preempted, a.sending = true, true
	air.Pass(5 * time.Millisecond)
	a.preempted, a.sending = false, false
	a.timer.After(600 * us)
	air.Pass(100 * time.Millisecond)
	if a.acked != 1 || a.retries != 0 {
		t.Errorf("%d acknowledged after %d retries", a.acked, a.retries)
	}
}

func TestNodeThatSleptThroughASignalIsWoken(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	air.Pass(time.Second)
	b.missesSignal = true
	a.send(b.address, []byte{1})
	a.send(b.address, []byte{2})
	air.Pass(200 * time.Millisecond)
	if b.hung || len(b.got) != 2 {
		t.Errorf("hung: %v; %d of 2 frames arrived", b.hung, len(b.got))
	}
}

func TestIdleNodeIsWokenEverySecond(t *testing.T) {
	air := porttest.NewAir(t, true)
	a := newRIOT(t, air, "a", 0)
	air.Pass(time.Minute)
	if a.engine.Now().Sub(a.wokenAt) > time.Second {
		t.Errorf("it was last woken at %v", a.wokenAt)
	}
}

func TestNodeThatNeverSleepsGetsItsFrames(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	b.spinning = true
	a.send(b.address, []byte{1})
	air.Pass(15 * time.Millisecond)
	if len(b.got) != 1 {
		t.Errorf("%d frames arrived", len(b.got))
	}
}

func TestMissedAckCostsNoAirTime(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	air.Frames, a.asleep = nil, true
	a.send(b.address, numbered(0, 0))
	air.Pass(5 * time.Millisecond)
	a.asleep = false
	air.Pass(time.Second)
	if a.retries != 1 || a.acked != 1 || a.Counts["repeated"] != 1 || len(b.got) != 1 || len(air.Frames) != 2 {
		t.Errorf("%d retries, %d acknowledged, counts %v, %d arrived, %d on the air", a.retries, a.acked, a.Counts, len(b.got), len(air.Frames))
	}
}

func TestNodeLearnsOfDeadAndRestoredLink(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	sendThree := func(cut bool) {
		air.Override(a.hub.port.Radio, b.hub.port.Radio, vradio.LinkOverride{Cut: cut})
		for n := range 3 {
			a.send(b.address, numbered(0, n))
			air.Pass(200 * time.Millisecond)
		}
	}
	sendThree(true)
	if a.acked != 1 || a.failed != 2 || a.Counts["repeated"] != 0 {
		t.Errorf("on a cut link %d were acknowledged and %d failed; want 1 and 2; counts %v", a.acked, a.failed, a.Counts)
	}
	sendThree(false)
	if a.acked != 4 || len(b.got) != 3 {
		t.Errorf("after the repair %d were acknowledged in all and %d arrived; want 4 and 3", a.acked, len(b.got))
	}
}

func TestRadioFollowsChannelAndPAN(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	a.channel, a.pan = 15, 0x77
	a.send(b.address, []byte{1})
	air.Pass(100 * time.Millisecond)
	if len(b.got) != 0 || air.Outcomes[vradio.OtherChannel] == 0 {
		t.Fatalf("across channels %d arrived, with outcomes %v", len(b.got), air.Outcomes)
	}
	b.channel, b.pan = 15, 0x77
	b.announce(air)
	a.send(b.address, []byte{2})
	air.Pass(100 * time.Millisecond)
	if len(b.got) != 1 {
		t.Errorf("%d arrived after both had moved", len(b.got))
	}
}

func TestFramesForASleepingNodeAreDroppedAndCounted(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	b.asleep = true
	for n := range 200 {
		a.send(b.address, numbered(0, n))
		air.Pass(10 * time.Millisecond)
	}
	air.Pass(3 * time.Second)
	b.asleep = false
	a.send(b.address, []byte{1})
	air.Pass(20 * time.Millisecond)
	if lost := b.Counts["untaken"] + b.Counts["overflow"]; lost != 200 || len(b.got) != 1 {
		t.Errorf("counts %v, and %d arrived; want 200 counted and the last one", b.Counts, len(b.got))
	}
}

func TestHelloAndMalformedDatagrams(t *testing.T) {
	air := porttest.NewAir(t, true)
	port, host := air.Add("a", 0)
	a, _ := New(port)
	hub := a.(*Hub)
	if !strings.Contains(hub.Silent(), "-z") {
		t.Errorf("cause before any datagram: %q", hub.Silent())
	}
	f := frame.NewData(0x23, frame.Short(1), frame.Short(2), 0, nil)
	good := appendData(nil, 26, 255, frame.AppendFCS(f.Append(nil)))
	with := func(at int, value byte) []byte { b := slices.Clone(good); b[at] = value; return b }
	bad := [][]byte{nil, good[:20], good[:len(good)-1], with(0, 'X'), with(2, 1), with(atKind, 2), with(atChannel, 200),
		with(atLength, 127), appendData(nil, 26, 0, make([]byte, 128)), appendData(nil, 26, 0, []byte{0x41, 0xcc, 0, 0, 0})}
	for _, b := range bad {
		hub.handleDatagram(b)
	}
	air.Pass(time.Second)
	if host.Counts["malformed"] != len(bad) || len(air.Frames) != 0 || !strings.Contains(hub.Silent(), "malformed") {
		t.Errorf("counts %v, %d on the air, cause %q", host.Counts, len(air.Frames), hub.Silent())
	}
	hello := appendData(nil, 0, 0, []byte{2, 0, 0, 0, 0, 0, 0x81, 9})
	hello[atKind] = kindHello
	hub.handleDatagram(hello)
	if s := port.Radio.Settings(); s.Extended != 0x0200000000008109 || s.Short != 0x0109 || hub.Silent() != "" {
		t.Errorf("after HELLO: %#x, %#x, %q", s.Extended, s.Short, hub.Silent())
	}
}

func FuzzDatagram(f *testing.F) {
	data := frame.NewData(0x23, frame.Extended(1), frame.Short(2), 0, []byte("x"))
	f.Add(appendData(nil, 26, 255, frame.AppendFCS(data.Append(nil))))
	f.Fuzz(func(t *testing.T, b []byte) {
		air := porttest.NewAir(t, true)
		port, _ := air.Add("a", 0)
		hub, _ := New(port)
		ok := hub.(*Hub).handleDatagram(b)
		air.Pass(time.Second)
		for _, sent := range air.Frames {
			if !ok || !bytes.Equal(sent.Frame(), b[headerBytes:len(b)-fcsBytes]) {
				t.Fatalf("%x went on the air", sent.PSDU)
			}
		}
	})
}
