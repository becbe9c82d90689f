package rap

import (
	"bytes"
	"encoding/hex"
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
	"github.com/emud-testbed/emud/vradio"
)

type tree struct {
	*sdktest.Air
	t   *testing.T
	csv bytes.Buffer
	n   float64
}

func newTree(t *testing.T) *tree { return &tree{Air: sdktest.New(1), t: t} }

func (x *tree) add(name string, role Role, flags string) *vradio.Radio {
	var c Node
	set := flag.NewFlagSet(name, flag.ContinueOnError)
	c.Flags(role, set)
	if set.Parse(strings.Fields(flags)) != nil || c.Check() != nil {
		x.t.Fatalf("bad flags %q: %v", flags, c.Check())
	}
	x.n++
	return x.Add(sdktest.Node{Name: name, Chip: "rfm69hcw", Position: sdk.Vec{X: 20 * x.n}}, func(n *sdk.Node) error { return c.run(n, &x.csv) })
}

func (x *tree) run(d time.Duration) map[string]float64 {
	metrics, err := x.Run(d)
	if err != nil {
		x.t.Fatal(err)
	}
	return metrics
}

// The paper's own example: "45, 3, 120, 7, 20.3, 25.2, 31.0, 15.4, 0.0, 0.0".
var example = packet{age: 45, child: 3, number: 120, origin: 7, readings: [6]float32{20.3, 25.2, 31, 15.4}}

func TestFrames(t *testing.T) {
	const want = "81037800" + "2d00" + "037807" + "6666a241" + "9a99c941" + "0000f841" + "66667641" + "0000000000000000"
	if got := hex.EncodeToString(example.frame(129)); got != want {
		t.Errorf("packet %s, want %s", got, want)
	}
	if got := hex.EncodeToString(example.ack(129)); got != "0381788007" {
		t.Errorf("ACK %s", got)
	}
}

func FuzzPacket(f *testing.F) {
	f.Add(example.frame(1))
	f.Add(example.ack(1))
	f.Fuzz(func(t *testing.T, b []byte) {
		if p, ok := parsePacket(b); ok && !bytes.Equal(p.frame(b[0]), b) {
			t.Errorf("% x came back as % x", b, p.frame(b[0]))
		}
	})
}

func TestSleepsAreExponential(t *testing.T) {
	x := newTree(t)
	x.add("sensor", Sensor, "--period 0 --tx-sleep 1s")
	var last time.Duration
	var gaps, long float64
	x.OnFrame(func(f sdktest.Frame) {
		gaps++
		if f.Start-last > 2*time.Second {
			long++
		}
		last = f.Start
	})
	x.run(time.Hour)
	if math.Abs(gaps/3600-1) > 0.06 || math.Abs(long/gaps-math.Exp(-2)) > 0.02 {
		t.Errorf("%g attempts, %.3f of the sleeps over twice the mean", gaps, long/gaps)
	}
}

func TestChainingEmptiesAQueueInOneRendezvous(t *testing.T) {
	packets := func(chain bool) float64 {
		x := newTree(t)
		x.add("gateway", Gateway, fmt.Sprint("--id 254 --chain=", chain))
		x.add("sensor", Sensor, fmt.Sprint("--period 2s --queue 100 --chain=", chain))
		return x.run(20 * time.Minute)["packets"]
	}
	if with, without := packets(true), packets(false); with < 570 || without > 130 { // a rendezvous takes about 13 s
		t.Errorf("%g of 600 packets with chaining, %g without", with, without)
	}
}

// The relay cannot reach its parent for a while, and must go on receiving. Lost ACKs must cause no duplicate.
func TestRelayOnTwoChannelsThroughLossAndAnOutage(t *testing.T) {
	x := newTree(t)
	x.add("gateway", Gateway, "--id 254 --rx-sleep 50ms --health 4m")
	x.add("relay", Relay, "--id 129 --listen-mhz 433 --rx-sleep 50ms --tx-sleep 20ms --health 1m")
	x.add("sensor", Sensor, "--id 35 --parent 129 --send-mhz 433 --tx-sleep 20ms --period 10s")
	x.SetLoss("sensor", "relay", 0.3)
	x.SetLoss("relay", "gateway", 1)
	x.At(100*time.Second, func() { x.SetLoss("relay", "gateway", 0.3) })
	m := x.run(5 * time.Minute)
	if m["relay.duplicates"] == 0 || m["gateway.duplicates"] == 0 || m["packets"] < 29 || m["health_packets"] != 5 {
		t.Errorf("metrics %v", m)
	}
	number := 0
	for row := range strings.Lines(x.csv.String()) {
		var at, value float64
		var age, got int
		if _, err := fmt.Sscanf(row, "%f,data,%d,129,%d,35,%f", &at, &age, &got, &value); err == nil {
			if made := at - float64(age); got != number || made < float64(10*number-1) || made > float64(10*number+11) || value < 10 {
				t.Errorf("row %q, want number %d", row, number)
			}
			number++
		}
	}
	if !strings.Contains(x.csv.String(), ",129,0,129,6,0,") || number < 29 { // six packets were queued at the first health packet
		t.Errorf("readings:\n%s", &x.csv)
	}
}

func TestForeignFramesAreCounted(t *testing.T) {
	x := newTree(t)
	x.add("gateway", Gateway, "--id 254 --rx-sleep 5ms")
	x.Add(sdktest.Node{Name: "other", Chip: "rfm69hcw"}, func(n *sdk.Node) error {
		for n.Pause(50 * time.Millisecond) {
			n.Send(sdk.Tx{Frame: example.frame(254)[:20]})
		}
		return nil
	})
	if m := x.run(5 * time.Second); m["gateway.ignored"] == 0 || m["packets"] != 0 {
		t.Errorf("metrics %v", m)
	}
}
