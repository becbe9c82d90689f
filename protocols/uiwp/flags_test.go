package uiwp

import (
	"strings"
	"testing"
)

func TestBadFlagsAreRefused(t *testing.T) {
	for _, c := range []struct {
		role       role
		args, want string
	}{
		{&Sink{}, "--check-rate 0", "--check-rate 0 is outside 1..128"},
		{&Sink{}, "--mission lunch", "one of presence, collection, inspection, charging"},
		{&Sink{}, "--classes 0,7", "from 0 to 6"},
		{&Sink{}, "--t-de 0", "from one tick"},
		{&Sink{}, "--t-de -1s", "from one tick"},
		{&Sink{}, "--t-ae soon", "such as 125ms"},
		{&Sink{}, "--t-b 100ms", "no time for an answer"},
		{&Sink{}, "--mac contikimac", "set --t-ne and --t-de above"},
		{&Sink{}, "--reach NaN", "--reach NaN"},
		{&Sink{}, "--max-bytes 7", "--max-bytes"},
		{&Sink{}, "--max-acks 0", "--max-acks"},
		{&Sink{}, "--out=", "--out"},
		{&Sink{}, "--base 1,2", "three numbers"},
		{&Sink{}, "--base 1,2,NaN", "up NaN is outside"},
		{&Sink{}, "--cruise 0", "--cruise"},
		{&Sink{}, "--reserve 100", "--reserve"},
		{&Sink{}, "--visit pass --mission charging", "use --visit hover"},
		{&Sink{Tour: []Site{{Name: "a"}}}, "", "--tour needs --visit"},
		{&Sink{Tour: []Site{{Name: "a", Class: 9}}}, "--visit hover", `sensor "a": class 9`},
		{&Sink{Passes: []Pass{launchPadPass}}, "--visit hover", "without --visit pass"},
		{&Sink{Passes: []Pass{{}}}, "--visit pass", "pass 1: height 0"},
		{&Sensor{}, "--gps --camera " + strings.Repeat("x", 91), "90 bytes"},
		{&Sensor{}, "--class 7", "--class"},
		{&Sensor{}, "--types 0", "--types"},
		{&Sensor{}, "--stored 9999999", "--stored"},
		{&Sensor{}, "--sample-every 0s", "--sample-every"},
		{&Sensor{}, "--camera " + strings.Repeat("x", 101), "--camera"},
		{&Probe{}, "--bytes 126", "--bytes"},
		{&Probe{}, "--packet-time -1ms", "--packet-time"},
	} {
		if err := configure(c.role, c.args); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%T %s: got %v, want %q", c.role, c.args, err, c.want)
		}
	}
}

func TestTimersTakeTicksOrTimes(t *testing.T) {
	for text, want := range map[string]ticks{"16": 16, "125ms": 16, "126ms": 17, "1us": 1} {
		var got ticks
		if err := got.Set(text); err != nil || got != want {
			t.Errorf("%s is %d ticks (%v), want %d", text, got, err, want)
		}
	}
}
