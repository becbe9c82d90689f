package openthread

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/porttest"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

const (
	ms  = time.Millisecond
	pan = 0xface
)

var everyone = frame.Short(frame.Broadcast)

// simulationNode imitates the simulation platform's radio in engine time: it has no pacing and no CCA, and sends its own ACKs.
type simulationNode struct {
	*porttest.Host
	link    *link
	address frame.Address
	seq     uint8
	lag     time.Duration // before its ACK
	channel uint8         // that it listens on
	asleep  bool
	woken   int
	got     []frame.Frame
	acks    []frame.Frame
}

func newSimulationNode(t *testing.T, air *porttest.Air, name string, east float64) *simulationNode {
	t.Helper()
	port, host := air.Add(name, east)
	s := &simulationNode{Host: host, address: frame.Extended(0xe000 + uint64(port.Index)), channel: 11, lag: 170 * time.Microsecond}
	s.link = newLink(port, s.take)
	if err := s.link.start(); err != nil {
		t.Fatal(err)
	}
	s.send(11, s.data(everyone, 0))
	air.Pass(20 * ms)
	return s
}

func (s *simulationNode) data(to frame.Address, size int) frame.Frame {
	s.seq++
	return frame.NewData(pan, s.address, to, s.seq, make([]byte, size))
}

func (s *simulationNode) send(channel uint8, f frame.Frame) {
	s.link.fromNode(append(f.Append([]byte{channel}), 0, 0))
}

func (s *simulationNode) take(b []byte) {
	s.woken++
	f, _ := frame.Parse(slices.Clone(b[1 : len(b)-2]))
	channel := b[0]
	switch {
	case s.asleep || channel != s.channel:
	case f.Type == frame.Ack:
		s.acks = append(s.acks, f)
	case f.Dst == s.address || f.Dst == everyone:
		if len(f.Payload) > 0 {
			s.got = append(s.got, f)
		}
		if f.AckRequest {
			engine := s.link.engine
			engine.At(engine.Now().Add(s.lag), func() { s.send(channel, frame.Frame{Type: frame.Ack, Seq: f.Seq, Pending: true}) })
		}
	}
}

func TestBurstTakesItsAirTime(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newSimulationNode(t, air, "a", 0), newSimulationNode(t, air, "b", 10)
	air.Frames = nil
	for range 40 {
		a.send(11, a.data(everyone, 100))
	}
	air.Pass(20 * ms)
	if len(b.got) > 5 {
		t.Errorf("%d frames of 4 ms arrived within 20 ms", len(b.got))
	}
	air.Pass(time.Second)
	if len(b.got) != 40 || !frame.CheckFCS(air.Frames[0].PSDU) {
		t.Errorf("%d of 40 arrived; the first was %x", len(b.got), air.Frames[0].PSDU)
	}
}

func TestOnlyTheNodeAcknowledges(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b, c := newSimulationNode(t, air, "a", 0), newSimulationNode(t, air, "b", 10), newSimulationNode(t, air, "c", 5)
	air.Frames, c.woken = nil, 0
	a.send(11, a.data(b.address, 50))
	air.Pass(ackTimeout)
	if len(air.Frames) != 2 || len(a.acks) != 1 || !a.acks[0].Pending {
		t.Fatalf("%d frames on the air, ACKs %+v; want the node's own, with its pending bit", len(air.Frames), a.acks)
	}
	if gap := air.Frames[1].Start.Sub(air.Frames[0].End); gap != turnaround {
		t.Errorf("the ACK began %v after the frame", gap)
	}
	if c.woken != 2 {
		t.Errorf("a bystander, which may be a sniffer, got %d of the two frames", c.woken)
	}
	b.asleep = true
	a.send(11, a.data(b.address, 50))
	air.Pass(time.Second)
	if len(air.Frames) != 3 || len(a.acks) != 1 {
		t.Errorf("to a sleeping node: %d frames in all and %d ACKs; want no ACK and no retry", len(air.Frames), len(a.acks))
	}
}

func TestAckGoesBeforeTheQueue(t *testing.T) {
	for _, lag := range []time.Duration{100 * time.Microsecond, 3 * ms} {
		air := porttest.NewAir(t, true)
		a, b := newSimulationNode(t, air, "a", 0), newSimulationNode(t, air, "b", 10)
		b.lag = lag
		a.send(11, a.data(b.address, 100))
		air.Pass(3 * ms)
		for range 10 {
			b.send(11, b.data(everyone, 20))
		}
		air.Pass(ackTimeout - 3*ms)
		if late := b.Counts["late-ack"] == 1; len(a.acks) != 1 || late != (lag > ackSlot) {
			t.Errorf("lag %v: %d ACKs within the timeout, counts %v", lag, len(a.acks), b.Counts)
		}
	}
}

func TestLateAckWaitsForAClearChannel(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newSimulationNode(t, air, "a", 0), newSimulationNode(t, air, "b", 10)
	other, _ := air.Add("other", 5)
	air.Frames, b.lag = nil, 3*ms
	a.send(11, a.data(b.address, 20))
	for len(air.Frames) == 0 {
		air.Pass(10 * time.Microsecond)
	}
	air.Pass(2 * ms)
	// This frame lasts almost 4 ms, so it is on the air when b's ACK is due.
	long := frame.NewData(pan, frame.Short(9), everyone, 0, make([]byte, 100))
	other.Radio.Send(vradio.Request{Frame: long.Append(nil), Access: vradio.Instant, Retune: true, Channel: 11})
	air.Pass(time.Second)
	if len(air.Frames) != 3 {
		t.Fatalf("%d frames on the air, want the data, the other frame and the ACK", len(air.Frames))
	}
	if second, third := air.Frames[1], air.Frames[2]; second.From != other.Radio || third.Start < second.End {
		t.Errorf("%s sent until %v, and %s from %v", second.From.Name(), second.End, third.From.Name(), third.Start)
	}
}

func TestCopyOfWaitingFrameIsDropped(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newSimulationNode(t, air, "a", 0), newSimulationNode(t, air, "b", 10)
	f := a.data(b.address, 50)
	a.send(11, f)
	a.send(11, f)
	air.Pass(ackTimeout)
	a.send(11, f)
	air.Pass(ackTimeout)
	if len(b.got) != 2 || a.Counts["repeated"] != 1 {
		t.Errorf("%d copies arrived, counts %v; want the first and the true retry", len(b.got), a.Counts)
	}
}

func TestRadioReturnsToItsChannelAfterAScan(t *testing.T) {
	air := porttest.NewAir(t, true)
	a := newSimulationNode(t, air, "a", 0)
	expect := func(after time.Duration, channel int) {
		t.Helper()
		air.Pass(after)
		if a.link.port.Radio.Settings().Channel != channel {
			t.Errorf("on channel %d, want %d", a.link.port.Radio.Settings().Channel, channel)
		}
	}
	a.send(20, frame.Frame{Type: frame.Command, HasDstPAN: true, DstPAN: frame.Broadcast, Dst: everyone, Payload: []byte{7}})
	expect(250*ms, 20)
	expect(100*ms, 11)
	announce := a.data(everyone, 30)
	announce.DstPAN, announce.HasSrcPAN, announce.Secured = frame.Broadcast, true, true
	announce.Security = []byte{0x15, 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0xff}
	a.send(21, announce)
	a.send(22, announce)
	expect(20*ms, 11)
	if last := air.Frames[len(air.Frames)-1]; last.Channel != 22 {
		t.Errorf("the last Announce went out on channel %d", last.Channel)
	}
	a.send(15, a.data(everyone, 1))
	expect(time.Second, 15)
}

func TestBroadcastFindsANodeThatHasMoved(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, moved, stayed := newSimulationNode(t, air, "a", 0), newSimulationNode(t, air, "moved", 10), newSimulationNode(t, air, "stayed", 5)
	air.Frames, a.channel, moved.channel = nil, 20, 20
	a.send(20, a.data(everyone, 1))
	air.Pass(20 * ms)
	for s, want := range map[*simulationNode][2]int{moved: {20, 1}, stayed: {11, 0}} {
		if got := [2]int{s.link.port.Radio.Settings().Channel, len(s.got)}; got != want {
			t.Errorf("the channel and the frames of %s are %d, want %d", s.link.port.Name, got, want)
		}
	}
	if len(air.Frames) != 1 {
		t.Errorf("%d frames on the air, want only the broadcast", len(air.Frames))
	}
}

func TestAckIsNotTakenForAFrameThatStillWaits(t *testing.T) {
	air := porttest.NewAir(t, true)
	a := newSimulationNode(t, air, "a", 0)
	other, _ := air.Add("other", 5)
	f := a.data(frame.Extended(1), 1)
	other.Radio.Send(vradio.Request{Frame: (&frame.Frame{Type: frame.Ack, Seq: f.Seq}).Append(nil), Access: vradio.Instant, Retune: true, Channel: 11})
	air.Pass(100 * time.Microsecond)
	a.send(11, f)
	air.Pass(time.Second)
	if len(a.acks) != 0 {
		t.Error("the node got another frame's ACK before its own frame was sent")
	}
}

func FuzzFromNode(f *testing.F) {
	data := frame.NewData(pan, frame.Short(1), frame.Short(2), 0, []byte("x"))
	good := frame.AppendFCS(data.Append(nil))
	for _, b := range [][]byte{nil, {11}, append([]byte{11}, good...), append([]byte{27}, good...), append([]byte{11}, make([]byte, 128)...)} {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		air := porttest.NewAir(t, true)
		port, _ := air.Add("a", 0)
		ok := newLink(port, nil).fromNode(b)
		air.Pass(time.Second)
		sent := slices.ContainsFunc(air.Frames, func(x vradio.Transmission) bool { return bytes.Equal(x.Frame(), b[1:len(b)-2]) })
		if sent != ok || len(air.Frames) > 1 {
			t.Fatalf("accepted: %v, but %d frames went on the air", ok, len(air.Frames))
		}
	})
}
