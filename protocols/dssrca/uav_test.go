package dssrca

import (
	"bytes"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio/frame"
)

func TestEachStackHasItsChannelAndPower(t *testing.T) {
	x := newTestNetwork(t)
	x.flyOver("--flush-back 200ms", "--endless")
	x.run(10 * time.Second)
	seen := map[band]int{}
	for _, f := range x.frames { // ACKs included
		if f.From == "uav" {
			seen[band{f.Channel, f.PowerDBm}]++
		}
	}
	if len(seen) != 2 || seen[band{11, -2}] == 0 || seen[band{26, 19}] == 0 {
		t.Errorf("the UAV sent with %v", seen)
	}
	requests := x.sent("uav", 3, 0, never)
	if first, last := requests[0], requests[len(requests)-1]; first.Start < 2*time.Second || first.Start > 2120*ms || last.Start > 8120*ms ||
		first.Channel != 11 || !bytes.Equal(first.Bytes[3:], unhex(t, "2300 0300 0200 0002 fe 000002 0bb8")) {
		t.Errorf("requests from %+v to %+v", first, last)
	}
}

func TestFlushBackPeriodInterruptsCollectionBriefly(t *testing.T) {
	fly := func(flags string, sinkLoss float64) (*testNetwork, map[string]float64) {
		x := newTestNetwork(t)
		x.flyOver("--flush-when-free=false "+flags, "--endless")
		x.At(time.Second, func() { x.SetLoss("uav", "sink", sinkLoss) })
		return x, x.run(10100 * ms)
	}
	_, without := fly("--flush-back 0", 0)
	x, with := fly("--flush-back 500ms", 0)
	for i, f := range x.sent("uav", 1, 400*ms, never) {
		if late := f.Start - time.Duration(i+1)*500*ms; late < 0 || late > 40*ms || len(f.Bytes) != 9+6+segmentHeader+70 {
			t.Errorf("telemetry %d: %+v", i, f)
		}
	}
	if with["sink_telemetry"] != 20 || without["sink_telemetry"]+with["sink_bytes"] > 0 || with["collected_bytes"] < 0.93*without["collected_bytes"] {
		t.Errorf("with telemetry %v, without %v", with, without)
	}
	if _, cut := fly("--flush-back 500ms", 1); cut["collected_bytes"] < 0.6*without["collected_bytes"] || cut["uav.abandoned"] == 0 {
		t.Errorf("with no sink in reach %v", cut)
	}
}

func TestAlgorithm2FlushesOnlyOutsideTheZones(t *testing.T) {
	x := newTestNetwork(t)
	x.flyOver("--flush-back 0", "--endless --period 0")
	m := x.run(21 * time.Second)
	if n := len(x.sent("uav", 1, 2*time.Second, 8*time.Second)); n > 0 {
		t.Errorf("%d frames went to the sink from within the zone", n)
	}
	// Standard timing lets a 110-byte payload through each 6.88 ms.
	if n := x.wantNumbered("3"); math.Abs(float64(n)*0.00688/6-1) > 0.03 || m["collected_bytes"] != float64(110*n) || m["flushed_share"] != 1 {
		t.Errorf("%d messages at the sink; metrics %v", n, m)
	}
	if math.Abs(m["lap_s"]-20) > 0.11 || math.Abs(m["goodput_kbps"]-2*m["sink_bytes"]*8/1000/m["lap_s"]) > 1e-6 {
		t.Errorf("metrics %v", m)
	}
}

func TestCollectionResumesAfterLossWithNoGapOrDuplicate(t *testing.T) {
	for _, flags := range []string{"--flush-back 200ms", "--flush-back 200ms --window 8 --block 118", "--channel 26"} {
		x := newTestNetwork(t)
		head := "--endless --period 0"
		if strings.HasPrefix(flags, "--channel") { // both stacks on one channel, as in the paper's table 1
			head += " " + flags
		}
		x.flyOver(flags, head)
		x.SetLoss("uav", "head", 0.4)
		x.SetLoss("uav", "sink", 0.4)
		m := x.run(time.Minute)
		if n := x.wantNumbered("3"); n < 300 || m["collected_bytes"] < float64(110*n) || m["head.gave_up"] < 5 {
			t.Errorf("%s: %d messages at the sink; metrics %v", flags, n, m)
		}
	}
}

func TestDuplicateIsDetectedAfterTheRadioHasForgottenIt(t *testing.T) {
	x := newTestNetwork(t)
	x.add(at("sink", 0), Sink, "")
	x.add(at("uav", 10), UAV, "--head head@10,0,0 --flush-back 0")
	x.Add(at("head", 20), func(radio *sdk.Node) error {
		s := newStation(radio)
		s.SetChannel(11)
		for b := s.frame(2, s.message(typeSample, []byte("once")).append(nil)); s.Pause(2 * time.Second); {
			s.Send(sdk.Tx{Frame: b})
		}
		return nil
	})
	if m := x.run(7 * time.Second); m["collected_bytes"] != 4 {
		t.Errorf("metrics %v", m)
	}
}

func TestBadFramesAreIgnoredAndCounted(t *testing.T) {
	syn := segment{kind: kindSyn, number: 1}
	payloads := [][]byte{
		{0x00, 0x01, 0x01},                       // short
		[]byte("\x00\x09\xfea foreign protocol"), // too long for a request
		{0x7e, 0x33, 0xf3},                       // 6LoWPAN that ends inside its header
		syn.append(unhex(t, "7e33 f311 0bad")),   // a wrong checksum
		unhex(t, "e010 0001 0900"),               // a fragment beyond its packet
	}
	for role, flags := range map[Role]string{Member: "--head other", Head: "", UAV: "--sink other --sink-channel 11", Sink: "--uav other --sink-channel 11"} {
		for _, from := range []string{"other", "stranger"} {
			x := newTestNetwork(t)
			x.add(at("node", 0), role, flags)
			for i, name := range []string{"other", "stranger"} {
				x.Add(at(name, float64(10+i)), func(radio *sdk.Node) error {
					s := newStation(radio)
					s.SetChannel(11)
					if name == from {
						for _, payload := range payloads {
							s.Send(sdk.Tx{Frame: s.frame(1, payload)})
						}
						command := frame.NewData(s.Self().PAN, frame.Short(s.Self().Short), frame.Short(1), 0, s.message(typeRequest, speedPayload(1)).append(nil))
						command.Type = frame.Command
						s.Send(sdk.Tx{Frame: command.Append(nil)})
					}
					s.Pause(time.Second)
					return nil
				})
			}
			if m := x.run(500 * ms); m["node.ignored"] != float64(len(payloads)+1) || m["node.requests"] > 0 {
				t.Errorf("role %d, from %s: metrics %v", role, from, m)
			}
		}
	}
}

func TestBadFlagsAreRefused(t *testing.T) {
	for role, all := range map[Role][]string{
		Member: {"--channel 10", "--payload 3", "--payload 111", "--period -1", "--period 1us", "--period soon", "--buffer 0", "--window 2"},
		Head:   {"--range 0", "--range NaN", "--power 99", "--endless-payload 3", "--endless-payload 111"},
		UAV: {"--head a", "--head @1,2,3", "--head a@1,2", "--head a@1,2,inf", "--head a@1,2,3 --head a@4,5,6", "--window 0", "--window 33",
			"--block 117", "--retries -1", "--ubound 99ms", "--flush-back -1", "--sink-channel 27", "--sink-power NaN",
			"--discover -1", "--discover 1ms", "--telemetry-size 32", "--telemetry-size 1228", "--telemetry-priority urgent"},
		Sink: {"--block 0", "--block 1228", "--mission -1", "--ping -1"},
	} {
		for _, flags := range all {
			if _, err := configure(role, flags); err == nil {
				t.Errorf("role %d accepted %s", role, flags)
			}
		}
	}
	for flags, want := range map[string]string{"--sink nobody": "--sink: ", "--sink uav": "this node itself", "--head nobody@0,0,0": "--head: "} {
		x := newTestNetwork(t)
		x.Add(at("sink", 0), nil)
		x.add(at("uav", 10), UAV, flags)
		if _, err := x.Run(time.Second); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", flags, err)
		}
	}
}
