package dssrca

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

func readLines(t *testing.T, path string) []string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(string(text))
}

func TestHeadTraceHasAttemptsAndLatency(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace.csv")
	x := newTestNetwork(t)
	x.add(at("head", 0), Head, "--endless --endless-payload 20 --period 0 --trace "+path)
	x.Add(at("uav", 20), requester(100*ms))
	x.At(500*ms, func() { x.SetLoss("head", "uav", 1) })
	x.run(time.Second)
	lines := readLines(t, path)
	if len(lines) < 50 || lines[0] != "time_s,attempts,acked,latency_ms" || !strings.Contains(lines[len(lines)-1], ",4,false,") {
		t.Fatalf("trace %q", lines)
	}
	// The frame takes 1.376 ms and its ACK 0.544 ms. Before them come a pause, the backoff and the CCA, at most 3.2 ms.
	for _, line := range lines[2 : len(lines)-1] {
		columns := strings.Split(line, ",")
		latencyMS, _ := strconv.ParseFloat(columns[3], 64)
		if columns[1] != "1" || columns[2] != "true" || latencyMS < 1.92 || latencyMS > 5.13 {
			t.Errorf("row %s", line)
		}
	}
}

func TestOnlyHighPriorityTelemetrySurvivesAnOutage(t *testing.T) {
	for name, want := range map[string]float64{"high": 6, "normal": 5} {
		path := filepath.Join(t.TempDir(), "trace.csv")
		x := newTestNetwork(t)
		x.add(at("sink", 0), Sink, "")
		x.add(at("uav", 10), UAV, "--telemetry-size 33 --telemetry-priority "+name+" --trace "+path)
		x.At(1500*ms, func() { x.SetLoss("uav", "sink", 1) })
		x.At(4500*ms, func() { x.SetLoss("uav", "sink", 0) })
		m := x.run(6500 * ms)
		first := x.sent("uav", 1, time.Second, never)[0]
		if m["sink_telemetry"] != want || len(first.Bytes) != 9+6+segmentHeader+33 {
			t.Errorf("%s: the first message has %d bytes; metrics %v", name, len(first.Bytes), m)
		}
		if lines := readLines(t, path); len(lines) != 8 || lines[3] != "2.000,10.0,0.0,1,1,0" || strings.HasSuffix(lines[7], ",0") {
			t.Errorf("%s: trace %q", name, lines)
		}
	}
}
