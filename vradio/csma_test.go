package vradio

import (
	"math"
	"testing"
	"time"

	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/channel"
)

var ns3Air = channel.Config{PathLoss: channel.PathLoss{Law: channel.LogDistance, Exponent: 3, ReferenceLossDB: 46.6777}}

func ns3Radio(c *RadioConfig) {
	c.Receiver = NS3Receiver
	c.Chip.NoiseFloorDBm, c.Settings.CCAThresholdDBm, c.Settings.PowerDBm, c.Settings.Channel = -106.987, -96.58, 0, 11
}

// star runs saturated senders on a 5 m circle round a sink, and returns the frames delivered a second and the
// share of requests that succeeded.
func star(t *testing.T, senders int, hidden bool) (perSecond, success float64) {
	const seconds = 120
	b := newBench(t, Config{Seed: 1, Channel: ns3Air})
	b.Observe(nil)
	sink := b.add(DefaultChip, 0, ns3Radio)
	var requests, successes float64
	for i := range senders {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(senders))
		r := b.add(DefaultChip, 0, ns3Radio, func(c *RadioConfig) {
			c.Path = mobility.Fixed{Position: mobility.Vec{X: 5 * cos, Y: 5 * sin}}
		})
		random := seed.Stream(1, "test", r.name)
		seq := uint8(random.Uint32())
		var again func(Result)
		again = func(result Result) {
			requests++
			if result.Acked {
				successes++
			}
			seq++
			r.Send(Request{Frame: data(r, sink, seq, 50), Done: again})
		}
		b.engine.At(Time(random.Int64N(1e8)), func() { again(Result{}) })
	}
	if hidden {
		b.Override(b.radios[1], b.radios[2], LinkOverride{Cut: true})
		b.Override(b.radios[2], b.radios[1], LinkOverride{Cut: true})
	}
	b.run(seconds * time.Second)
	for l := range b.Links() {
		var outcomes uint64
		for _, n := range l.Count[:ChannelBusy] {
			outcomes += n
		}
		equal(t, "outcomes of a link", outcomes, l.From.Stats().Sent)
	}
	return float64(sink.Stats().Received) / seconds, successes / requests
}

func TestOneSaturatedSenderMatchesClosedForm(t *testing.T) {
	// Mean backoff, CCA, turnaround, data, turnaround, ACK, LIFS.
	want := 1e6 / (1120 + 128 + 192 + 2144 + 192 + 352 + 640.0)
	got, _ := star(t, 1, false)
	t.Logf("%.2f frames/s, closed form %.2f", got, want)
	near(t, "frames a second", got, want, 0.01*want)
}

func TestSaturatedStarMatchesReference(t *testing.T) {
	for _, r := range reference(t, "csma-star.csv") {
		if r["traffic"] != "saturated" {
			continue
		}
		got, success := star(t, int(r.number("senders")), r["scenario"] == "hidden")
		want := r.number("alt_delivered_per_s")
		t.Logf("%s of %s: %.2f frames/s, reference %.2f (%+.1f%%)", r["scenario"], r["senders"], got, want, 100*(got/want-1))
		near(t, "frames a second", got, want, 0.05*want)
		near(t, "success share", success, r.number("alt_success_share"), 0.02)
	}
}

// Pure ALOHA carries G exp(-2G), which peaks at 1/2e.
func TestPureALOHA(t *testing.T) {
	const senders, frames = 200, 40000
	throughput := func(load float64) float64 {
		b := newBench(t, Config{Seed: 1, NoCapture: true})
		b.Observe(nil)
		sink := b.add("sx1276", 0)
		airTime := lora(7).AirTime(20).Seconds()
		random := seed.Stream(1, "test", "aloha")
		for range senders {
			b.add("sx1276", 50).SetMode(Sleep)
		}
		for range frames {
			b.radios[1+random.IntN(senders)].Send(Request{Frame: make([]byte, 20), Access: Direct, To: sink})
			b.run(seconds(random.ExpFloat64() * airTime / load))
		}
		return float64(sink.Stats().Received) * airTime / b.engine.now.Elapsed().Seconds()
	}
	for _, load := range []float64{0.25, 0.5, 1} {
		got := throughput(load)
		t.Logf("load %g: %.4f", load, got)
		near(t, "throughput", got, load*math.Exp(-2*load), 0.004)
	}
}
