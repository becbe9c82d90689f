package dssrca

import (
	"bytes"
	"math"
	"testing"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
	"github.com/emud-testbed/emud/vradio/frame"
)

// hoverWithoutAPlan adds a sink and a UAV that knows no head, with the addresses 1 and 2.
func (x *testNetwork) hoverWithoutAPlan(flags string) {
	x.add(at("sink", -10), Sink, "")
	x.add(at("uav", 0), UAV, "--flush-back 0 "+flags)
}

func TestHandshakeIsProbeOfferRequest(t *testing.T) {
	x := newTestNetwork(t)
	x.hoverWithoutAPlan("--discover 200ms")
	x.add(at("head", 20), Head, "--endless --period 0")
	x.add(at("member", 30), Member, "--period 0")
	m := x.run(time.Second)
	probes, fromHead, requests := x.sent("uav", frame.Broadcast, 0, never), x.sent("head", 2, 0, never), x.sent("uav", 3, 0, never)
	if len(probes) != 1 || len(requests) != 1 || len(fromHead) < 100 {
		t.Fatalf("%d probes, %d requests and %d frames from the head", len(probes), len(requests), len(fromHead))
	}
	probe, offer, request, data := probes[0], fromHead[0], requests[0], fromHead[1]
	if probe.End > offer.Start || offer.End > request.Start || request.End > data.Start {
		t.Errorf("the order is wrong: probe %+v, offer %+v, request %+v, data %+v", probe, offer, request, data)
	}
	if !bytes.Equal(probe.Bytes[9:], unhex(t, "0002 fe 000000 0000")) || probe.Channel != 11 || probe.PowerDBm != -2 ||
		!bytes.Equal(offer.Bytes[9:], unhex(t, "0003 fe 000000 01")) {
		t.Errorf("probe %+v, offer %+v", probe, offer)
	}
	if m["heads"] != 1 || m["member.ignored"]+m["head.ignored"]+m["uav.ignored"] > 0 {
		t.Errorf("metrics %v", m)
	}
}

func TestUAVDoesNotSearchUnlessAsked(t *testing.T) {
	x := newTestNetwork(t)
	x.hoverWithoutAPlan("")
	x.add(at("head", 20), Head, "--endless")
	if m := x.run(2 * time.Second); m["uav.probes"]+m["collected_bytes"] > 0 {
		t.Errorf("metrics %v", m)
	}
}

func TestUAVChoosesTheStrongestOfferAndMovesOnWhenItIsLost(t *testing.T) {
	x := newTestNetwork(t)
	x.hoverWithoutAPlan("--discover 500ms")
	x.add(at("far", 60), Head, "--endless --period 0")
	x.add(at("near", 20), Head, "--endless --period 0")
	x.add(at("farther", 70), Head, "--endless --period 0")
	x.At(time.Second, func() { x.SetLoss("uav", "near", 1) })
	x.At(2500*ms, func() { x.SetLoss("uav", "far", 1) })
	x.At(2500*ms, func() { x.SetLoss("uav", "farther", 1) })
	m := x.run(9 * time.Second)
	if early, late := x.sent("uav", 3, 0, time.Second), x.sent("uav", 3, time.Second, never); len(early) > 0 || len(late) == 0 {
		t.Errorf("the far head got %d requests while the near one was in range, and %d afterwards", len(early), len(late))
	}
	if idle := x.sent("uav", 4, time.Second, never); len(idle) != maxIdleRequests*(1+retransmissions) {
		t.Errorf("%d frames went to the head that was lost", len(idle))
	}
	if near, far := x.wantNumbered("4"), x.wantNumbered("3"); near < 100 || far < 50 || m["flushed_share"] != 1 || m["heads"] != 2 {
		t.Errorf("the sink has %d and %d messages; metrics %v", near, far, m)
	}
}

func TestEmptyHeadReleasesTheUAVAndMakesNoOffer(t *testing.T) {
	x := newTestNetwork(t)
	x.hoverWithoutAPlan("--discover 100ms")
	x.add(at("head", 20), Head, "--period 2s")
	m := x.run(11 * time.Second)
	if n := float64(x.wantNumbered("3")); n < 5 || m["head.offers"] < n || m["head.offers"] > n+1 || m["uav.probes"] < 50 {
		t.Errorf("%g samples at the sink; metrics %v", n, m)
	}
}

func TestUAVSearchesOnlyOutsideKnownZones(t *testing.T) {
	x := newTestNetwork(t)
	x.flyOver("--flush-back 300ms --discover 100ms", "--period 0")
	m := x.run(10 * time.Second)
	inside, after := x.sent("uav", frame.Broadcast, 2120*ms, 8*time.Second), x.sent("uav", frame.Broadcast, 8*time.Second, never)
	if len(inside) > 0 || len(after) < 10 || m["sink_telemetry"] != 33 {
		t.Errorf("%d probes inside the zone and %d after it; metrics %v", len(inside), len(after), m)
	}
}

func TestBusyHeadMakesNoOfferToASecondUAV(t *testing.T) {
	x := newTestNetwork(t)
	x.add(at("head", 20), Head, "--endless --period 0")
	x.Add(at("first", 25), requester(0))
	x.hoverWithoutAPlan("--discover 50ms")
	x.SetLoss("uav", "head", 1) // until the first UAV has made its request
	x.At(100*ms, func() { x.SetLoss("uav", "head", 0) })
	if m := x.run(time.Second); m["uav.probes"] < 5 || m["head.offers"] > 0 {
		t.Errorf("metrics %v", m)
	}
}

func TestProbeEndsTheContactWithItsSender(t *testing.T) {
	x := newTestNetwork(t)
	x.add(at("head", 0), Head, "--endless --period 0")
	x.Add(at("uav", 20), func(radio *sdk.Node) error {
		s := newStation(radio)
		s.SetChannel(11)
		for _, to := range []uint16{1, frame.Broadcast, frame.Broadcast, frame.Broadcast} { // a probe may collide with the data
			s.Send(sdk.Tx{Frame: s.frame(to, s.message(typeRequest, speedPayload(30)).append(nil))})
			s.Pause(100 * ms)
		}
		for range s.Events() {
		}
		return nil
	})
	m := x.run(time.Second)
	if early, late := x.sent("head", 2, 0, 100*ms), x.sent("head", 2, 400*ms, never); len(early) < 10 || len(late) > 0 || m["head.offers"] == 0 {
		t.Errorf("%d frames before the probes and %d after them; metrics %v", len(early), len(late), m)
	}
}

func TestMetricsCoverWhatIsCollectedAfterTheUAVHasStopped(t *testing.T) {
	x := newTestNetwork(t)
	route, err := mobility.Waypoints([]mobility.Waypoint{{}, {Position: mobility.Vec{X: 10}}}, 10)
	if err != nil {
		t.Fatal(err)
	}
	path, err := route.Fly(mobility.Flight{})
	if err != nil {
		t.Fatal(err)
	}
	x.add(at("sink", -10), Sink, "")
	x.add(sdktest.Node{Name: "uav", Path: path}, UAV, "--flush-back 0 --discover 100ms")
	x.add(at("head", 20), Head, "--period 300ms")
	m := x.run(10 * time.Second)
	wantKbps := m["collected_bytes"] * (1 + m["flushed_share"]) * 8 / 1000 / 10
	if m["sink_bytes"] < 30*20 || m["collected_bytes"] < m["sink_bytes"] || math.Abs(m["goodput_kbps"]/wantKbps-1) > 1e-6 {
		t.Errorf("metrics %v", m)
	}
}
