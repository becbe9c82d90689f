package vradio

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/antenna"
	"github.com/emud-testbed/emud/vradio/channel"
	"github.com/emud-testbed/emud/vradio/frame"
)

// line is a path at one velocity.
type line mobility.Pose

func (l *line) At(t time.Duration) mobility.Pose {
	p := mobility.Pose(*l)
	p.Position = p.Position.Add(p.Velocity.Scale(float64(t) / 1e9))
	return p
}

func (l *line) MaxSpeed() float64 { return l.Velocity.Len() }

var fadingAir = channel.Config{PathLoss: ns3Air.PathLoss,
	Shadowing: channel.Shadowing{SigmaDB: 4, DecorrelationM: 20}, Fading: channel.Fading{Enabled: true, K: 10}}

// grid places radios 30 m apart. Each broadcasts 50 bytes as a Poisson process, and moves at the speed from speedOf.
func grid(tb testing.TB, c Config, n int, rate float64, speedOf func(i int) float64) *bench {
	b := newBench(tb, c)
	b.Observe(nil)
	columns := int(math.Ceil(math.Sqrt(float64(n))))
	for i := range n {
		random := seed.Stream(c.Seed, "test", fmt.Sprint(i))
		r := b.add(DefaultChip, 0, ns3Radio, func(rc *RadioConfig) {
			heading := 360 * random.Float64()
			sin, cos := math.Sincos(heading * math.Pi / 180)
			rc.Path = &line{Position: mobility.Vec{X: float64(i%columns) * 30, Y: float64(i/columns) * 30},
				Velocity: mobility.Vec{X: sin, Y: cos}.Scale(speedOf(i)), Heading: heading}
			if c.Channel.Fading.Enabled {
				rc.Antenna = antenna.Dipole()
			}
		})
		q := Request{Frame: data(r, nil, 0, 50)}
		var timer *Timer
		timer = b.engine.NewTimer(func() {
			r.Send(q)
			timer.After(seconds(random.ExpFloat64() / rate))
		})
		timer.After(seconds(random.ExpFloat64() / rate))
	}
	return b
}

func noSpeed(int) float64 { return 0 }

// Indexes and caches must not change any result. The brute-force search evaluates every radio for every frame.
func TestIndexedSearchMatchesBruteForce(t *testing.T) {
	mixed := func(i int) float64 { return []float64{0, 0, 0, 15, 60, 200}[i%6] }
	for name, c := range map[string]struct {
		air     channel.Config
		speedOf func(int) float64
	}{"still": {ns3Air, noSpeed}, "moving": {ns3Air, mixed}, "rough": {fadingAir, mixed}} {
		digest := func(bruteForce bool, runSeed uint64) string {
			b := grid(t, Config{Seed: runSeed, Channel: c.air}, 400, 3, c.speedOf)
			b.plain = bruteForce
			b.Prepare()
			b.run(time.Second)
			for i, r := range b.radios[:60] { // invalidate the caches in the middle of the run
				set(r, func(s *Settings) { s.Channel, s.PowerDBm = 11+i%2, float64(5-i%10) })
			}
			b.radios[0].path.(*line).Position.X += 300
			b.radios[0].PathChanged()
			b.radios[1].SetAntenna(antenna.Dipole())
			b.run(time.Second)
			return b.Digest()
		}
		indexed := digest(false, 1)
		equal(t, name, indexed, digest(true, 1))
		if indexed == digest(false, 2) {
			t.Errorf("%s: another seed gave the same digest", name)
		}
	}
}

func TestPoseIsTakenAtEachFramesTime(t *testing.T) {
	b := newBench(t, Config{})
	uav := b.add(DefaultChip, 0, func(c *RadioConfig) {
		c.Path = &line{Position: mobility.Vec{X: 1}, Velocity: mobility.Vec{X: 100}}
	})
	b.add(DefaultChip, 0)
	for range 20 {
		b.send(uav, Request{Frame: data(uav, nil, 0, 20)})
	}
	b.run(time.Second)
	equal(t, "receptions", len(b.outcomes), 20)
	for _, r := range b.outcomes {
		distance := 1 + 100*r.Start.Elapsed().Seconds()
		near(t, "RSSI", r.RSSIDBm, 5-20*math.Log10(4*math.Pi*distance*2480e6/299792458), 0.01)
	}
}

// The gains between stationary radios are cached. Moving either end must invalidate the cache.
func TestMovingAStationaryRadioChangesItsLinks(t *testing.T) {
	b := newBench(t, Config{})
	path := mobility.Steer(mobility.Fixed{})
	moved := b.add(DefaultChip, 0, func(c *RadioConfig) { c.Path = path })
	other := b.add(DefaultChip, 0)
	path.OnChange(moved.PathChanged)
	for _, distance := range []float64{10, 100, 30} {
		if err := path.Move(b.engine.now.Elapsed(), mobility.Vec{X: distance}); err != nil {
			t.Fatal(err)
		}
		b.outcomes = nil
		for _, from := range []*Radio{moved, other} {
			b.send(from, Request{Frame: data(from, nil, 0, 20)})
			b.run(time.Second)
		}
		friis := 5 - 20*math.Log10(4*math.Pi*distance*2480e6/299792458)
		near(t, "RSSI from the moved radio", b.first(moved, other).RSSIDBm, friis, 0.01)
		near(t, "RSSI at the moved radio", b.first(other, moved).RSSIDBm, friis, 0.01)
	}
}

// The receivers stand on a circle where the mean level is 20 dB below their sensitivity. The fraction that shadowing
// raises above the sensitivity is the tail of the normal distribution, so the neighbour search must reach that far.
func TestShadowingExtendsTheRange(t *testing.T) {
	const receivers, sigmaDB, deficitDB, sensitivityDBm = 2000, 12, 20, -100
	b := newBench(t, Config{Seed: 1, Channel: channel.Config{Shadowing: channel.Shadowing{SigmaDB: sigmaDB, DecorrelationM: 10}}})
	from := b.add(DefaultChip, 0)
	radius := math.Pow(10, (5.0-sensitivityDBm+deficitDB)/20) * 299792458 / (4 * math.Pi * 2480e6)
	for i := range receivers {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / receivers)
		b.add(DefaultChip, 0, func(c *RadioConfig) {
			c.Path = mobility.Fixed{Position: mobility.Vec{X: radius * sin, Y: radius * cos}}
		})
	}
	b.send(from, once(from, nil, ms))
	b.run(time.Second)
	reached := 0.0
	for _, r := range b.outcomes {
		if r.RSSIDBm >= sensitivityDBm {
			reached++
		}
	}
	want := math.Erfc(deficitDB/(sigmaDB*math.Sqrt2)) / 2
	near(t, "fraction above the sensitivity", reached/receivers, want, 3*math.Sqrt(want*(1-want)/receivers))
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	b := grid(t, Config{Channel: ns3Air}, 16, 10, noSpeed)
	b.run(100 * time.Second)
	equal(t, "allocations in 160 frames", testing.AllocsPerRun(20, func() { b.run(time.Second) }), 0)
}

// Whatever programs ask of their radios, each request ends once, and each transmission has one outcome.
func FuzzRadio(f *testing.F) {
	for i := range uint64(40) {
		f.Add(i)
	}
	f.Fuzz(func(t *testing.T, key uint64) {
		random := rand.New(rand.NewPCG(key, 0))
		b := newBench(t, Config{Seed: key})
		chip := []string{DefaultChip, "sx1276"}[key%2]
		for i := range 4 {
			b.add(chip, float64(i*300))
		}
		unit, open := b.radios[0].tuning.Backoff, 0
		var act func()
		ended := func() {
			open--
			if random.IntN(3) == 0 {
				act()
			}
		}
		act = func() {
			r, status := b.radios[random.IntN(4)], Invalid
			soon := func() Time { return Time(random.IntN(2)) * b.engine.now.Add(time.Duration(random.IntN(20))*unit) }
			channel, tag := r.tuning.FirstChannel+random.IntN(2), random.Uint64N(4)
			switch random.IntN(16) {
			case 0:
				r.SetMode([]State{Off, Sleep, Sleep, Listen, Listen, Listen}[random.IntN(6)])
			case 1:
				r.SetFailed(random.IntN(5) == 0)
			case 2:
				r.CancelTag(tag)
			case 3:
				set(r, func(s *Settings) {
					s.Channel, s.Promiscuous, s.Framing = channel, tag == 0, Framing(random.Uint64N(3)*(key%2))
					s.PHY.MaxPSDU = 20 + random.IntN(100)
				})
			case 4:
				r.Sample(Sampling{Period: 9 * unit, Checks: 2, Stay: 5 * unit})
			case 5, 6:
				status = r.Listen(Window{At: soon(), Duration: 3 * unit, Receive: tag < 2, OneFrame: tag%2 == 0, Tag: tag,
					Done: func(Heard) { ended() }})
			default:
				f := frame.NewData(0x23, frame.Short(r.settings.Short), frame.Short([]uint16{1, 2, 3, 4, 0xffff}[random.IntN(5)]),
					uint8(tag), make([]byte, random.IntN(30)))
				status = r.Send(Request{Frame: f.Append(nil), Access: Access(random.IntN(4)), At: soon(), Until: soon(),
					First: tag == 1, Retune: tag == 2, Channel: channel, Tag: tag, Done: func(Result) { ended() }})
			}
			if status == OK {
				open++
			}
		}
		for _, r := range b.radios {
			r.SetHandler(Handler{Receive: func(*Reception) { act() }})
		}
		for range 1500 {
			act()
			b.run(time.Duration(random.IntN(8)) * unit / 2)
		}
		act = func() {}
		b.run(100000 * unit)
		equal(t, "operations left open", open, 0)
		ends := map[*Radio]Time{}
		for _, s := range b.sent {
			if s.Start < ends[s.From] {
				t.Fatalf("%s sent two frames at once", s.From.name)
			}
			ends[s.From] = s.End
		}
		for l := range b.Links() {
			if l.Count[Weak] > l.Sent {
				t.Errorf("more outcomes than frames: %+v", l)
			}
		}
	})
}

// BenchmarkGrid gives the cost of a simulated second of the broadcast grid.
func BenchmarkGrid(b *testing.B) {
	for _, c := range []struct {
		name    string
		n       int
		air     channel.Config
		speedOf func(int) float64
	}{{"1000", 1000, ns3Air, noSpeed}, {"10000", 10000, ns3Air, noSpeed}, {"1000-moving", 1000, fadingAir, func(int) float64 { return 2 }}} {
		b.Run(c.name, func(b *testing.B) {
			g := grid(b, Config{Seed: 1, Channel: c.air}, c.n, 1, c.speedOf)
			g.run(4 * time.Second)
			for b.Loop() {
				g.run(time.Second)
			}
		})
	}
}
