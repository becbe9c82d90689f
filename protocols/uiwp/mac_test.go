package uiwp

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
	"github.com/emud-testbed/emud/vradio"
)

func TestUIWPMACSendsOnceToASinkThatIsAlwaysOn(t *testing.T) {
	f := newTestNetwork(t)
	sink := f.probe("sink", 0, "")
	sensor := f.probe("sensor", 5, "--to sink --count 20 --spread 400ms")
	f.run(10 * time.Second)
	f.want("delivered", 20)
	if len(f.sent) != 20 || len(f.sent[0].bytes) != 55 {
		t.Errorf("%d copies of %d bytes, want 20 of 55", len(f.sent), len(f.sent[0].bytes))
	}
	between(t, "latency", f.metrics["latency_ms"], 17.69, 17.71)
	between(t, "the sink's sleep", sink.Stats().Time[vradio.Sleep], 0, 0)
	// The sensor runs for about 4.4 s. It listens for 4.9 ms for each frame, and for 1.26 ms eight times a second.
	between(t, "the sensor's listening", sensor.Stats().Time[vradio.Listen], 130*ms, 160*ms)
}

func TestContikiMACStrobesUntilTheReceiverWakes(t *testing.T) {
	for _, rate := range []int{2, 8, 32, 128} {
		for _, bytes := range []int{14, 125} {
			f := newTestNetwork(t)
			flags := fmt.Sprintf("--mac contikimac --retries 0 --check-rate %d", rate)
			f.probe("sink", 0, flags)
			f.probe("sensor", 5, fmt.Sprintf("%s --to sink --count 100 --spread 1s --bytes %d", flags, bytes))
			f.run(2 * time.Minute)
			f.want("acked", 100)
			half := 500 / float64(rate)
			between(t, fmt.Sprint("latency at ", rate), f.metrics["latency_ms"], 15+0.8*half, 24+1.2*half)
		}
	}
}

func TestAnIdleSensorListensOnlyForItsChecks(t *testing.T) {
	for _, rate := range []time.Duration{2, 32} {
		f := newTestNetwork(t)
		sensor := f.sensor("sensor", 0, fmt.Sprintf("--check-rate %d", rate))
		f.run(10 * time.Second)
		checks := 10 * rate * 2 * (500 + 128) * time.Microsecond // the CC2650 starts up for each of the two CCAs
		between(t, "listening", sensor.Stats().Time[vradio.Listen], checks*9/10, checks)
	}
}

func TestRetries(t *testing.T) {
	f := newTestNetwork(t)
	f.probe("sink", 1e5, "")
	f.probe("sensor", 0, "--to sink --count 1 --retries 2")
	f.run(time.Second)
	f.want("acked", 0)
	if len(f.sent) != 3 {
		t.Errorf("%d tries, want 3", len(f.sent))
	}
}

// jam adds a source of noise on one channel, close to the origin.
func (f *testNetwork) jam(channel int, powerDBm float64, from, until time.Duration) {
	_, err := f.Medium().AddInterferer(vradio.Interferer{
		Name: fmt.Sprint("jam", channel, from), Path: mobility.Fixed{Position: mobility.Vec{Y: 3}}, PowerDBm: powerDBm,
		FrequencyHz: 2405e6 + 5e6*float64(channel-11), BandwidthHz: 2e6, From: vradio.Time(from), Until: vradio.Time(until),
	})
	f.must(err)
}

func TestABusyChannelDefersAFrameWithoutUsingARetry(t *testing.T) {
	f := newTestNetwork(t)
	f.probe("sink", 0, "")
	f.probe("sensor", 5, "--to sink --count 1 --retries 0")
	f.jam(26, 0, 0, 300*ms)
	f.run(5 * time.Second)
	f.want("acked", 1)
	between(t, "the frame's start", f.sent[0].start, 300*ms, 3*time.Second)
}

func TestProbeCountsGaps(t *testing.T) {
	f := newTestNetwork(t)
	sink, sensor := f.probe("sink", 0, ""), f.probe("sensor", 5, "--to sink --count 10 --retries 0")
	f.onFrame = func(sent) { f.Medium().Override(sensor, sink, vradio.LinkOverride{Cut: len(f.sent)%3 == 0}) }
	f.run(time.Second)
	f.want("delivered", 7) // the 4th and 7th are gaps; the 10th is after the last to arrive
	f.want("missed", 2)
}

func TestWrongRadioOrPeerIsRefused(t *testing.T) {
	f := newTestNetwork(t)
	var s Sensor
	f.must(configure(&s, ""))
	f.Add(sdktest.Node{Name: "lora", Chip: "sx1276"}, s.Run)
	f.probe("probe", 0, "--to nobody")
	_, err := f.Run(time.Second)
	if err == nil || !strings.Contains(err.Error(), "needs the PHY oqpsk") || !strings.Contains(err.Error(), "--to") {
		t.Errorf("got %v", err)
	}
}
