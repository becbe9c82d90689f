package uiwp

import (
	"testing"
	"time"

	"github.com/emud-testbed/emud/vradio"
)

// sendDelay is the time from the decision to send until the first bit.
const sendDelay = 15140 * time.Microsecond

// checkTimer checks a timer's length by the time from its start to the frame that follows it. A timer may be up to one
// tick short.
func checkTimer(t *testing.T, timer string, want, from time.Duration, next sent) {
	t.Helper()
	between(t, timer, next.start-sendDelay-from, want-tick-ms, want+2*ms)
}

func TestBroadcastInterval(t *testing.T) {
	f := newTestNetwork(t)
	f.sink("--t-b 500ms --switch=false")
	f.run(3 * time.Second)
	calls := frames[advertise](f, 6)
	between(t, "t_b", calls[3].start-calls[2].start, 500*ms, 500*ms)
	last := f.sent[len(f.sent)-1]
	between(t, "a strobe train", last.end-calls[len(calls)-1].start, 125*ms, 130*ms)
}

func TestAckStateEndsWithItsTimerOrEnoughAcks(t *testing.T) {
	for args, enough := range map[string]bool{"--max-acks 2": true, "--max-acks 3": false} {
		f := newTestNetwork(t)
		f.sink("--t-b 5s --t-ae 500ms " + args)
		f.addSilentSensor("a", 5, time.Second, 0)
		f.addSilentSensor("b", 6, 1100*ms, 0)
		f.run(2 * time.Second)
		acks, ask := frames[ack](f, 2), frames[request](f, 1)[0]
		f.want("sessions", 1)
		f.want("ack_timeouts", oneIf(!enough))
		if enough {
			checkTimer(t, "the wait after the last Ack", 0, acks[1].end, ask)
		} else {
			checkTimer(t, "t_ae", 500*ms, acks[0].end, ask)
		}
	}
}

func TestRequestStateTimers(t *testing.T) {
	for args, want := range map[string]int{"--t-re 5s": 3, "--t-re 375ms": 2} {
		f := newTestNetwork(t)
		f.sink("--t-b 500ms --max-acks 1 --t-ne 250ms " + args)
		f.addSilentSensor("a", 5, 400*ms, 0)
		f.run(3 * time.Second)
		asks := frames[request](f, 2)
		checkTimer(t, "t_ne", 250*ms, asks[0].end, asks[1])
		f.want("failed_requests", float64(want))
		if len(asks) != want {
			t.Errorf("%s: %d Requests, want %d", args, len(asks), want)
		}
		if want == 2 {
			checkTimer(t, "t_re", 375*ms, frames[ack](f, 1)[0].end, frames[advertise](f, 2)[1])
		}
	}
}

func TestDataStateEndsWhenTheSensorStopsSending(t *testing.T) {
	f := newTestNetwork(t)
	sink, sensor := f.sink("--t-de 500ms"), f.sensor("soil", 10, "--t-de 250ms --retries 15")
	count := 0
	f.onFrame = func(s sent) {
		if is[data](s) {
			count++
			f.Medium().Override(sensor, sink, vradio.LinkOverride{Cut: count >= 5})
		}
	}
	f.run(2 * time.Second)
	d := frames[data](f, 6)
	f.want("completed", 0)
	f.want("samples", 60)
	checkTimer(t, "the sink's t_de", 500*ms, d[4].end, advertiseAfter(f, d[4].end))
	between(t, "the sensor's t_de", d[len(d)-1].start-d[4].end, 210*ms, 255*ms)
	if acks := frames[ack](f, 2); acks[len(acks)-1].start < d[len(d)-1].end || acks[len(acks)-1].channel != 26 {
		t.Error("the sensor did not return to the control channel")
	}
}

func TestSensorGivesUpItsFirstFrameAfterTNE(t *testing.T) {
	f := newTestNetwork(t)
	f.sink("--t-b 5s --t-ne 1")
	f.sensor("soil", 10, "--t-ne 100ms --t-de 1s --retries 15")
	f.run(3 * time.Second)
	d := frames[data](f, 3)
	last := 0
	for last+1 < len(d) && d[last+1].bytes[2] == d[0].bytes[2] { // the same sequence number
		last++
	}
	between(t, "the sensor's t_ne", d[last].start-d[0].start+sendDelay, 60*ms, 105*ms)
}

func TestDataStateEndsWithTheSessionTimer(t *testing.T) {
	f := newTestNetwork(t)
	f.sink("--t-ade 500ms")
	f.sensor("soil", 10, "")
	f.run(6 * time.Second)
	first := frames[data](f, 1)[0]
	checkTimer(t, "t_ade", 500*ms, first.end, advertiseAfter(f, first.end))
	f.want("uploads", 3)
	f.want("samples", 864)
}

// A frame takes 19.3 ms, and three ticks last from 15.6 to 23.4 ms.
func TestTimersCountFromTheLastTick(t *testing.T) {
	for args, completed := range map[string]float64{"--t-de 3": 0, "--t-de 4": 1} {
		f := newTestNetwork(t)
		f.sink("--t-b 5s " + args)
		f.sensor("soil", 10, "")
		f.run(4 * time.Second)
		f.want("uploads", 1)
		f.want("completed", completed)
	}
}

func advertiseAfter(f *testNetwork, t time.Duration) sent {
	for _, s := range frames[advertise](f, 1) {
		if s.start > t {
			return s
		}
	}
	f.t.Fatalf("no Advertise frame after %v", t)
	return sent{}
}
