package dssrca

import (
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// tally is the UAV's account of its flight.
type tally struct {
	start  time.Duration
	landed bool

	// Bytes of payload: taken from heads, acknowledged by the sink, and received from it.
	collected, flushed, telemetry, mission int
	requests, pings                        int
}

// confirm counts a message that the sink has acknowledged.
func (t *tally) confirm(data []byte) {
	if data[0] == cargoTelemetry {
		t.telemetry += len(data)
	}
	messages, _ := unpackReadings(data)
	for _, m := range messages {
		t.flushed += len(m.payload)
	}
}

// land ends the lap. Its figures stand, whatever is flushed afterwards.
func (t *tally) land(radio *sdk.Node) {
	t.landed = true
	t.report(radio)
	radio.Metric("lap_s", (radio.Now() - t.start).Seconds())
}

func (t *tally) report(radio *sdk.Node) {
	radio.Metric("collected_bytes", float64(t.collected))
	if t.collected > 0 {
		radio.Metric("flushed_share", float64(t.flushed)/float64(t.collected))
	}
	if seconds := (radio.Now() - t.start).Seconds(); seconds > 0 {
		radio.Metric("goodput_kbps", float64(t.collected+t.flushed+t.telemetry)*8/1000/seconds)
	}
}
