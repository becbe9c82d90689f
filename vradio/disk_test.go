package vradio

import (
	"math"
	"testing"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/antenna"
	"github.com/emud-testbed/emud/vradio/channel"
)

var usualDisk = channel.Disk{RangeM: 50, InterferenceRangeM: 100}

func newDiskBench(tb testing.TB, d channel.Disk) *bench {
	tb.Helper()
	return newBench(tb, Config{Seed: 1, Channel: channel.Config{PathLoss: channel.PathLoss{Law: channel.UnitDisk, Disk: d}}})
}

func TestDiskHasTheSameEdgeForEveryChip(t *testing.T) {
	for _, chip := range Chips() {
		for distanceM, wantDBm := range map[float64]float64{0: -10, 25: -52.5, 50: -95, 50.01: -105, 100: -300} {
			b := newDiskBench(t, usualDisk)
			from := b.add(chip.Name, 0, func(c *RadioConfig) { c.Settings.PowerDBm, c.Antenna = chip.MinPowerDBm, antenna.Dipole() })
			to := b.add(chip.Name, distanceM, func(c *RadioConfig) { c.Chip.SensitivityDBm, c.Settings.Promiscuous = -60, true })
			var budgetDBm float64
			to.SetHandler(Handler{Receive: func(r *Reception) { budgetDBm = r.PowerDBm + r.Budget().GainDB() }})
			for range 20 {
				b.send(from, Request{Frame: make([]byte, 60), Access: Direct})
			}
			b.run(time.Minute)
			p := b.Predict(from, to, 0, 60)
			near(t, chip.Name+": predicted level", p.RSSIDBm, wantDBm, 1e-6)
			if distanceM > 50 {
				equal(t, chip.Name+": level of a frame beyond the range", budgetDBm, 0)
				equal(t, chip.Name+": predicted success beyond the range", p.PSR, 0)
				continue
			}
			near(t, chip.Name+": level in the budget", budgetDBm, wantDBm, 1e-6)
			equal(t, chip.Name+": predicted success", p.PSR, 1)
		}
	}
}

func TestDiskWithARangeOfZeroDeliversNothing(t *testing.T) {
	b := newDiskBench(t, channel.Disk{})
	from, to := b.add(DefaultChip, 0), b.add(DefaultChip, 0)
	b.send(from, once(from, to, ms))
	b.run(time.Second)
	equal(t, "outcome", b.first(from, to).Outcome, Weak)
}

// The wanted frame is from 1 m away, so on a physical channel it would survive each of these overlaps.
func TestAnyOverlapDestroysAFrameOnADisk(t *testing.T) {
	for name, c := range map[string]struct {
		otherM  float64
		start   time.Duration
		channel int
		want    Outcome
	}{
		"in range, later":              {50, 11 * ms, 26, Collision},
		"in range, earlier":            {50, 9 * ms, 26, Collision},
		"only interfering, later":      {99, 12100 * us, 26, Collision},
		"only interfering, earlier":    {99, 7900 * us, 26, Collision},
		"at the interference range":    {100, 11 * ms, 26, Delivered},
		"after the frame":              {99, 12144 * us, 26, Delivered},
		"before the frame":             {99, 7856 * us, 26, Delivered},
		"close, on the nearby channel": {0, 11 * ms, 25, Delivered},
	} {
		b := newDiskBench(t, usualDisk)
		from, to := b.add(DefaultChip, -1), b.add(DefaultChip, 0)
		other := b.add(DefaultChip, c.otherM, func(rc *RadioConfig) { rc.Settings.Channel = c.channel })
		b.send(from, once(from, to, 10*ms))
		b.send(other, once(other, nil, c.start))
		b.run(time.Second)
		got := b.first(from, to)
		equal(t, name, got.Outcome, c.want)
		if c.want == Collision {
			equal(t, name+": interferer", got.Interferer, other.name)
		}
	}
}

func TestAnInterfererHasTheSameDisk(t *testing.T) {
	for distanceM, want := range map[float64]Outcome{99: Interference, 101: Delivered} {
		b := newDiskBench(t, usualDisk)
		from, to := b.add(DefaultChip, -1), b.add(DefaultChip, 0)
		_, err := b.AddInterferer(Interferer{Name: "wifi", PowerDBm: 20, FrequencyHz: 2480e6, BandwidthHz: 20e6,
			Path: mobility.Fixed{Position: mobility.Vec{X: distanceM}}})
		equal(t, "error", err, nil)
		b.send(from, once(from, to, 10*ms))
		b.run(time.Second)
		equal(t, "outcome", b.first(from, to).Outcome, want)
	}
}

func TestCCAOnADiskDetectsOnlySendersInRange(t *testing.T) {
	for distanceM, want := range map[float64]bool{50: true, 51: false} {
		b := newDiskBench(t, usualDisk)
		from, listener := b.add(DefaultChip, 0), b.add(DefaultChip, distanceM)
		b.send(from, once(from, nil, 10*ms))
		busy := !want
		listener.Listen(Window{At: at(11 * ms), Duration: 128 * us, Done: func(h Heard) { busy = h.Busy }})
		b.run(time.Second)
		equal(t, "busy", busy, want)
	}
}

func TestDiskSuccessRatios(t *testing.T) {
	const frames = 4000
	for name, c := range map[string]struct {
		disk              channel.Disk
		half, edge, joint float64 // the fractions that arrive at half the range, at the edge, and at both
	}{
		"receivers lose independently": {channel.Disk{RangeM: 50, EdgeLossRatio: 0.8}, 0.8, 0.2, 0.16},
		"a transmission fails for all": {channel.Disk{RangeM: 50, TxLossRatio: 0.4}, 0.6, 0.6, 0.6},
		"both":                         {channel.Disk{RangeM: 50, TxLossRatio: 0.5, EdgeLossRatio: 0.8}, 0.4, 0.1, 0.08},
	} {
		b := newDiskBench(t, c.disk)
		from, half, edge := b.add(DefaultChip, 0), b.add(DefaultChip, 25), b.add(DefaultChip, 50)
		for range frames {
			b.send(from, Request{Frame: data(from, nil, 0, 5), Access: Direct})
			b.run(10 * ms)
		}
		arrivals, joint := map[uint64]int{}, 0.0
		for _, r := range b.outcomes {
			if r.Outcome == Delivered {
				arrivals[r.ID]++
				joint += float64(arrivals[r.ID] - 1)
			}
		}
		tolerance := 3 * math.Sqrt(0.25/frames)
		near(t, name+": at both", joint/frames, c.joint, tolerance)
		equal(t, name+": outcomes, each loss included", len(b.outcomes), 2*frames)
		for to, want := range map[*Radio]float64{half: c.half, edge: c.edge} {
			counts := b.Link(from, to).Count
			near(t, name+": delivered", float64(counts[Delivered])/frames, want, tolerance)
			equal(t, name+": weak", counts[Weak], frames-counts[Delivered])
			near(t, name+": predicted", b.Predict(from, to, 0, 20).PSR, want, 1e-9)
		}
	}
}
