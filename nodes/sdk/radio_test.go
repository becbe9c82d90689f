package sdk_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
	"github.com/emud-testbed/emud/vradio/frame"
)

const (
	us = time.Microsecond
	ms = time.Millisecond
)

// pair runs the nodes a and b, ten metres apart, for a second. A nil program is a bare radio.
func pair(t *testing.T, a, b func(*sdk.Node)) []sdktest.Frame {
	t.Helper()
	air := sdktest.New(1)
	air.Add(sdktest.Node{Name: "a"}, noError(a))
	air.Add(sdktest.Node{Name: "b", Position: sdk.Vec{X: 10}}, noError(b))
	var frames []sdktest.Frame
	air.OnFrame(func(f sdktest.Frame) { frames = append(frames, f) })
	run(t, air, time.Second)
	return frames
}

func run(t *testing.T, air *sdktest.Air, d time.Duration) map[string]float64 {
	t.Helper()
	metrics, err := air.Run(d)
	if err != nil {
		t.Fatal(err)
	}
	return metrics
}

func noError(program func(*sdk.Node)) func(*sdk.Node) error {
	if program == nil {
		return nil
	}
	return func(n *sdk.Node) error { program(n); return nil }
}

// data returns a frame of 20 bytes, which with its FCS and preamble is on the air for 896 µs.
func data(n *sdk.Node, to uint16, seq uint8) []byte {
	f := frame.NewData(n.Self().PAN, frame.Short(n.Self().Short), frame.Short(to), seq, make([]byte, 11))
	return f.Append(nil)
}

const airTime = 896 * us

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestAcknowledgedFrame(t *testing.T) {
	var sent, got sdk.Event
	var want []byte
	pair(t, func(n *sdk.Node) {
		want = data(n, 2, 7)
		expect(t, "air time", n.Timing(len(want)).AirTime, airTime)
		sent = n.Await(n.Send(sdk.Tx{Frame: want}))
	}, func(n *sdk.Node) {
		got = n.Next()
		n.Pause(10 * ms) // the frame must outlive later messages
	})
	if !sent.Acked || sent.Attempts != 1 || sent.Kind != sdk.Sent || sent.Status != sdk.OK {
		t.Errorf("the send ended as %+v", sent)
	}
	if !slices.Equal(got.Frame, want) || got.Start != sent.Start || got.Time != got.Start+airTime || got.Channel != 26 || got.LQI != 255 {
		t.Errorf("received %+v after %+v", got, sent)
	}
	friis := 5 - 20*math.Log10(4*math.Pi*10*2480e6/299792458)
	if math.Abs(got.RSSIDBm-friis) > 0.01 || math.Abs(sent.RSSIDBm-friis) > 0.01 {
		t.Errorf("the frame came at %.2f dBm and its ACK at %.2f, want %.2f", got.RSSIDBm, sent.RSSIDBm, friis)
	}
}

func TestRetries(t *testing.T) {
	for retries, attempts := range map[int]int{0: 4, sdk.NoRetries: 1, 6: 7} {
		frames := pair(t, func(n *sdk.Node) {
			ev := n.Await(n.Send(sdk.Tx{Frame: data(n, 9, 0), Retries: retries}))
			expect(t, "status", ev.Status, sdk.NoAck)
			expect(t, "attempts", ev.Attempts, attempts)
		}, nil)
		expect(t, "frames on the air", len(frames), attempts)
	}
}

func TestScheduledSlotsKeepTheirChannelAndTime(t *testing.T) {
	slot := func(i int) time.Duration { return 10*ms + time.Duration(i)*5*ms }
	var channels []int
	frames := pair(t, func(n *sdk.Node) {
		for i := range 4 {
			n.Send(sdk.Tx{Frame: data(n, 2, uint8(i)), At: slot(i), Access: sdk.Direct, IgnoreAck: true,
				Channel: sdk.On(11 + i), Power: sdk.DBm(float64(-i))})
		}
	}, func(n *sdk.Node) {
		n.SetMode(sdk.Sleep)
		for i := range 4 {
			n.Listen(sdk.Window{At: slot(i) - 100*us, For: 200 * us, Channel: sdk.On(11 + i)})
		}
		for ev := range n.Events() {
			if ev.Kind == sdk.Received {
				channels = append(channels, ev.Channel)
			} else if ev.Frames != 1 || ev.Time != slot(len(channels)-1)+airTime {
				t.Errorf("a window did not stay open for its frame: %+v", ev)
			}
		}
	})
	if !slices.Equal(channels, []int{11, 12, 13, 14}) {
		t.Errorf("received on channels %v", channels)
	}
	for i, f := range slices.DeleteFunc(frames, func(f sdktest.Frame) bool { return f.Ack }) {
		expect(t, "start", f.Start, slot(i))
		expect(t, "power", f.PowerDBm, float64(-i))
	}
}

func TestTooLateFailsAndIsCounted(t *testing.T) {
	frames := pair(t, func(n *sdk.Node) {
		n.Pause(10 * ms)
		for _, id := range []sdk.ID{
			n.Send(sdk.Tx{Frame: data(n, 2, 0), At: n.Now() + 191*us, Access: sdk.Direct}), // the turnaround is 192 µs
			n.Listen(sdk.Window{At: n.Now() - 1}),
			n.Sample(sdk.Sampling{Start: -1, Period: ms}),
		} {
			expect(t, "status", n.Await(id).Status, sdk.TooLate)
		}
		expect(t, "count", n.Stats().TooLate, 3)
	}, nil)
	expect(t, "frames on the air", len(frames), 0)
}

func TestSense(t *testing.T) {
	pair(t, func(n *sdk.Node) {
		n.Send(sdk.Tx{Frame: data(n, frame.Broadcast, 0), At: 10 * ms, Access: sdk.Direct})
	}, func(n *sdk.Node) {
		n.SetMode(sdk.Sleep)
		quiet := n.Await(n.Sense(sdk.Window{}))
		loud := n.Await(n.Sense(sdk.Window{At: 10*ms - 50*us}))
		elsewhere := n.Await(n.Sense(sdk.Window{Channel: sdk.On(11)}))
		if quiet.Busy || quiet.Time != 128*us || !loud.Busy || loud.Time != 10*ms+78*us || loud.RSSIDBm < -56 || elsewhere.Busy {
			t.Errorf("quiet %+v\nloud %+v\nelsewhere %+v", quiet, loud, elsewhere)
		}
		expect(t, "time awake: three CCAs, a start-up and a retuning", n.Stats().Listen, (3*128+500+192)*us)
	})
}

func TestStrobeWakesSampler(t *testing.T) {
	var kinds []sdk.Kind
	pair(t, func(n *sdk.Node) {
		n.Pause(130 * ms)
		ev := n.Await(n.Send(sdk.Tx{Frame: data(n, 2, 0), Until: n.Now() + 130*ms}))
		if !ev.Acked || ev.Attempts < 50 || ev.Time < 250*ms || ev.Time > 255*ms {
			t.Errorf("the train should end just after the check at 250 ms: %+v", ev)
		}
		expect(t, "a train to no one", n.Await(n.Send(sdk.Tx{Frame: data(n, 9, 1), Until: n.Now() + 20*ms})).Status, sdk.NoAck)
	}, func(n *sdk.Node) {
		n.SetMode(sdk.Sleep)
		n.Sample(sdk.Sampling{Period: 125 * ms, Checks: 2, CheckGap: 500 * us, Stay: 10 * ms})
		for ev := range n.Events() {
			kinds = append(kinds, ev.Kind)
		}
		const checks = 14 * (500 + 128) * us // each with its start-up
		if on := n.Stats().Listen; on < checks || on > checks+4*ms {
			t.Errorf("it listened for %v", on)
		}
	})
	if !slices.Equal(kinds, []sdk.Kind{sdk.Received, sdk.Sampled}) {
		t.Errorf("the sleeper was woken by %v", kinds)
	}
}

func TestOffAbortsAndRefuses(t *testing.T) {
	pair(t, func(n *sdk.Node) {
		ids := []sdk.ID{n.Send(sdk.Tx{Frame: data(n, 2, 0)}), n.Listen(sdk.Window{For: ms}), n.Sample(sdk.Sampling{Period: ms})}
		n.SetMode(sdk.Off)
		for _, id := range ids {
			ev := n.Await(id)
			expect(t, "status", ev.Status, sdk.Aborted)
			expect(t, "ID", ev.ID, id)
		}
		expect(t, "status", n.Await(n.Send(sdk.Tx{Frame: data(n, 2, 0)})).Status, sdk.RadioOff)
	}, nil)
}

func TestFilterAndPromiscuousMode(t *testing.T) {
	pair(t, func(n *sdk.Node) {
		for i := range 2 {
			n.Send(sdk.Tx{Frame: data(n, 9, uint8(i)), At: time.Duration(10+20*i) * ms, Retries: sdk.NoRetries})
		}
	}, func(n *sdk.Node) {
		n.After(20 * ms)
		expect(t, "the first event", n.Next().Kind, sdk.Expired)
		expect(t, "error", n.Configure(func(s *sdk.Settings) { s.Promiscuous = true }), nil)
		expect(t, "the second event", n.Next().Kind, sdk.Received)
	})
}

func TestConfigure(t *testing.T) {
	air := sdktest.New(1)
	air.Add(sdktest.Node{Name: "a", Chip: "sx1276"}, noError(func(n *sdk.Node) {
		expect(t, "error", n.Configure(func(s *sdk.Settings) { s.SpreadingFactor = 12 }), nil)
		expect(t, "air time at SF12", n.Timing(20).AirTime, 1318912*us)
		before := n.Settings()
		for _, bad := range []func(*sdk.Settings){
			func(s *sdk.Settings) { s.PHY = "morse" }, func(s *sdk.Settings) { s.PHY = "oqpsk" }, func(s *sdk.Settings) { s.PowerDBm = math.NaN() },
		} {
			if n.Configure(bad) == nil || n.Settings() != before {
				t.Errorf("bad settings were taken: %+v", n.Settings())
			}
		}
		expect(t, "error", n.Configure(func(s *sdk.Settings) { s.PHY, s.Preamble = "gfsk", 6 }), nil)
		if s := n.Settings(); s.BitRate != 250e3 || s.Preamble != 6 || s.SpreadingFactor != 0 {
			t.Errorf("GFSK starts as %+v", s)
		}
	}))
	run(t, air, time.Second)
}

func TestEnergyAndBattery(t *testing.T) {
	air := sdktest.New(1)
	air.Add(sdktest.Node{Name: "a", BatteryMAh: 10}, noError(func(n *sdk.Node) {
		n.Pause(time.Hour)
		// A CC2650 listens at 5.9 mA and 3 V.
		if s := n.Stats(); math.Abs(s.BatteryMAh-4.1) > 1e-9 || s.CapacityMAh != 10 || math.Abs(s.EnergyMJ-5.9*3*3600) > 1e-6 {
			t.Errorf("after an hour: %+v", s)
		}
	}))
	run(t, air, 2*time.Hour)
}
