package vradio

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/antenna"
	"github.com/emud-testbed/emud/vradio/channel"
)

const crowdSize = 90

// crowd is a busy network in which the radios differ in noise floor, antenna, receiver model, channel and movement.
func crowd(tb testing.TB, air channel.Config) *bench {
	b := newBench(tb, Config{Seed: 1, Channel: air})
	for i := range crowdSize {
		random := seed.Stream(1, "crowd", fmt.Sprint(i))
		somewhere := func() mobility.Vec {
			return mobility.Vec{X: 900 * random.Float64(), Y: 200 * random.Float64(), Z: 20 * random.Float64()}
		}
		r := b.add(DefaultChip, 0, func(c *RadioConfig) {
			c.Path, c.Chip.NoiseFloorDBm = mobility.Fixed{Position: somewhere()}, -103+4*random.Float64()
			c.Receiver, c.Settings.Channel = Receiver(i%2), 26-i%7/6
			c.Antenna = []*antenna.Antenna{nil, antenna.Dipole(), antenna.InvertedF()}[i%3]
			if i%5 < 3 {
				c.Path = shuttle(tb, somewhere(), []mobility.Vehicle{mobility.Level, mobility.Multirotor}[i%2])
			}
		})
		var timer *Timer
		timer = b.engine.NewTimer(func() {
			to := []*Radio{nil, nil, b.radios[(i+1)%crowdSize]}[random.IntN(3)]
			r.Send(Request{Frame: data(r, to, uint8(random.Uint32()), 10+random.IntN(80))})
			timer.After(seconds(random.ExpFloat64() / 8))
		})
		timer.After(seconds(random.ExpFloat64() / 8))
	}
	return b
}

// linkTotalsOf describes all links.
func linkTotalsOf(b *bench) (totals []string) {
	for l := range b.Links() {
		totals = append(totals, fmt.Sprint(l.From.name, l.To.name, l.Count, l.RSSIMeanDBm))
	}
	return totals
}

func TestShortcutsChangeNoResult(t *testing.T) {
	for name, air := range map[string]channel.Config{"steady": ns3Air, "fading": fadingAir} {
		run := func(plain, observed bool) *bench {
			b := crowd(t, air)
			b.plain = plain
			for _, r := range b.radios {
				r.resetPlace()
			}
			if !observed {
				b.Observe(nil)
			}
			b.run(time.Second)
			if err := b.radios[0].path.(*mobility.Steered).GoTo(time.Second, mobility.Vec{Y: 100}, 80); err != nil {
				t.Fatal(err)
			}
			b.radios[0].PathChanged()
			b.run(time.Second)
			// A frame's stationary receivers come first if they are listed.
			slices.SortFunc(b.outcomes, func(x, y Reception) int { return cmp.Or(cmp.Compare(x.ID, y.ID), cmp.Compare(x.At.id, y.At.id)) })
			return b
		}
		plain, observed, unobserved := run(true, true), run(false, true), run(false, false)
		equal(t, name+": digest with an observer", observed.Digest(), plain.Digest())
		equal(t, name+": digest without an observer", unobserved.Digest(), plain.Digest())
		equal(t, name+": same link totals", slices.Equal(linkTotalsOf(unobserved), linkTotalsOf(plain)), true)
		same := func(a, b Reception) bool {
			return a.At.id == b.At.id && a.Outcome == b.Outcome && a.RSSIDBm == b.RSSIDBm && a.SINRDB == b.SINRDB && a.Interferer == b.Interferer
		}
		equal(t, name+": same receptions", slices.EqualFunc(observed.outcomes, plain.outcomes, same), true)
		collided := func(r Reception) bool { return r.Outcome == Collision }
		equal(t, name+": some frames collided", slices.ContainsFunc(plain.outcomes, collided), true)
	}
}

// A very sensitive receiver must neither widen the search of other radios, nor lower their thresholds.
func TestABystanderChangesNoResult(t *testing.T) {
	run := func(addBystander func(*bench)) (*bench, int) {
		b := crowd(t, fadingAir)
		addBystander(b)
		b.run(time.Second)
		evaluated := 0
		for _, r := range b.radios[:crowdSize] {
			b.updateNeighbours(r)
			evaluated += len(r.neighbours.ids) + len(b.unlisted(r))
		}
		return b, evaluated
	}
	slowLoRa := func(c *RadioConfig) { c.Settings.PHY.SpreadingFactor = 12 }
	alone, want := run(func(*bench) {})
	for name, addBystander := range map[string]func(*bench){
		"LoRa, far away":  func(b *bench) { b.add("sx1276", 1e6, slowLoRa) },
		"LoRa, among all": func(b *bench) { b.add("sx1276", 450, slowLoRa) },
		"LoRa, sending": func(b *bench) {
			b.send(b.add("sx1276", 450, slowLoRa), Request{Frame: make([]byte, 100)})
		},
		"the same band, far away": func(b *bench) {
			b.add(DefaultChip, 1e6, func(c *RadioConfig) { c.Chip.NoiseFloorDBm, c.Antenna = -130, antenna.Dipole().Offset(20) })
		},
	} {
		b, evaluated := run(addBystander)
		equal(t, name+": digest", b.Digest(), alone.Digest())
		equal(t, name+": same link totals", slices.Equal(linkTotalsOf(b), linkTotalsOf(alone)), true)
		equal(t, name+": links that are evaluated", evaluated, want)
	}
}

func TestASensitiveReceiverIsReachedFromFarther(t *testing.T) {
	b := newBench(t, Config{Channel: ns3Air})
	from := b.add(DefaultChip, 0)
	b.add(DefaultChip, 10)
	far := b.add(DefaultChip, 1000, func(c *RadioConfig) { c.Chip.SensitivityDBm, c.Antenna = -125, antenna.Dipole().Offset(15) })
	b.send(from, once(from, nil, ms))
	b.run(time.Second)
	equal(t, "outcome", b.first(from, far).Outcome, Delivered)
}

// budgetKeeper is an observer that keeps each budget in both forms.
type budgetKeeper struct {
	*bench
	immediate []channel.Budget
	deferred  []DeferredBudget
}

func (k *budgetKeeper) Transmitted(_ *Transmission, outcomes []Reception) {
	for i := range outcomes {
		k.deferred = append(k.deferred, outcomes[i].DeferBudget())
		k.immediate = append(k.immediate, outcomes[i].Budget())
	}
}

func TestADeferredBudgetIgnoresLaterChanges(t *testing.T) {
	k := &budgetKeeper{bench: crowd(t, fadingAir)}
	k.Observe(k)
	for step := range 3 {
		k.run(500 * ms)
		for i, r := range k.radios[:30] {
			k.Override(r, k.radios[i+1], LinkOverride{ExtraLossDB: float64(step)})
			k.level(k.radios[i+1], r, float64(-80-step))
			path, steerable := r.path.(*mobility.Steered)
			if !steerable {
				r.SetAntenna(antenna.Monopole().Offset(float64(step)))
				continue
			}
			equal(t, "error", path.GoTo(k.engine.now.Elapsed(), mobility.Vec{X: float64(step)}, 50), nil)
			r.PathChanged()
		}
	}
	if len(k.deferred) < 1000 {
		t.Fatalf("only %d receptions", len(k.deferred))
	}
	for i := range k.deferred {
		if got := k.deferred[i].Budget(); got != k.immediate[i] {
			t.Fatalf("reception %d has the deferred budget %+v, want %+v", i, got, k.immediate[i])
		}
	}
}

// shuttle returns a path that flies a small triangle, with a pause, so that a short run covers many legs.
func shuttle(tb testing.TB, start mobility.Vec, vehicle mobility.Vehicle) *mobility.Steered {
	tb.Helper()
	route, err := mobility.Waypoints([]mobility.Waypoint{{Position: start},
		{Position: start.Add(mobility.Vec{X: 20, Z: 3}), Pause: 100 * ms}, {Position: start.Add(mobility.Vec{Y: 15})}}, 60)
	if err != nil {
		tb.Fatal(err)
	}
	path, err := route.Fly(mobility.Flight{Loop: true, Vehicle: vehicle})
	if err != nil {
		tb.Fatal(err)
	}
	return mobility.Steer(path)
}
