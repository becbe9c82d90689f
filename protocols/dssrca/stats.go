package dssrca

import (
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// flightStats holds the counters of the UAV's flight.
type flightStats struct {
	start    time.Duration
	lapEnded bool

	// Payload bytes: collected from heads, acknowledged by the sink (flushed and telemetry), and received from the
	// sink.
	collected, flushed, telemetry, mission int
	requests, probes, pings                int
}

// confirm counts a message that the sink has acknowledged.
func (t *flightStats) confirm(data []byte) {
	if data[0] == contentTelemetry {
		t.telemetry += len(data)
	}
	messages, _ := unpackReadings(data)
	for _, m := range messages {
		t.flushed += len(m.payload)
	}
}

// endLap reports the lap's metrics. Data that is flushed afterwards does not change them.
func (t *flightStats) endLap(radio *sdk.Node) {
	t.lapEnded = true
	t.report(radio)
	radio.Metric("lap_s", (radio.Now() - t.start).Seconds())
}

func (t *flightStats) report(radio *sdk.Node) {
	radio.Metric("collected_bytes", float64(t.collected))
	if t.collected > 0 {
		radio.Metric("flushed_share", float64(t.flushed)/float64(t.collected))
	}
	if seconds := (radio.Now() - t.start).Seconds(); seconds > 0 {
		radio.Metric("goodput_kbps", float64(t.collected+t.flushed+t.telemetry)*8/1000/seconds)
	}
}
