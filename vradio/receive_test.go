package vradio

import (
	"testing"
	"time"

	"github.com/emud-testbed/emud/mobility"
)

func TestEachLossReason(t *testing.T) {
	for _, c := range []struct {
		name         string
		want         Outcome
		interfererID string
		arrange      func(b *bench, from, to, third *Radio)
	}{
		{"clean", Delivered, "", func(*bench, *Radio, *Radio, *Radio) {}},
		{"under the noise", Weak, "", func(b *bench, from, to, _ *Radio) { b.level(from, to, -104) }},
		{"far out of range", Weak, "", func(b *bench, from, to, _ *Radio) { b.level(from, to, -190) }},
		{"weak and asleep", Weak, "", func(b *bench, from, to, _ *Radio) { b.level(from, to, -104); to.SetMode(Sleep) }},
		{"asleep", Asleep, "", func(_ *bench, _, to, _ *Radio) { to.SetMode(Sleep) }},
		{"falls asleep", Asleep, "", func(b *bench, _, to, _ *Radio) { b.engine.At(at(2*ms), func() { to.SetMode(Sleep) }) }},
		{"wakes late", Asleep, "", func(b *bench, _, to, _ *Radio) {
			to.SetMode(Sleep)
			b.engine.At(at(2*ms), func() { to.SetMode(Listen) })
		}},
		{"next channel", OtherChannel, "", func(_ *bench, _, to, _ *Radio) { to.retune(25) }},
		{"asleep on another channel", Asleep, "", func(_ *bench, _, to, _ *Radio) { to.retune(25); to.SetMode(Sleep) }},
		{"hops away", OtherChannel, "", func(b *bench, _, to, _ *Radio) { b.engine.At(at(2*ms), func() { to.retune(11) }) }},
		{"other PAN", OtherPAN, "", func(_ *bench, _, to, _ *Radio) { set(to, func(s *Settings) { s.PAN++ }) }},
		{"failed", Fault, "", func(_ *bench, _, to, _ *Radio) { to.SetFailed(true) }},
		{"cut", Fault, "", func(b *bench, from, to, _ *Radio) { b.Override(from, to, LinkOverride{Cut: true}) }},
		{"sending", Transmitting, "", func(b *bench, _, to, _ *Radio) { b.send(to, once(to, nil, 500*us)) }},
		{"starts to send", Transmitting, "", func(b *bench, _, to, _ *Radio) { b.send(to, once(to, nil, 2*ms)) }},
		{"turning round", Transmitting, "", func(b *bench, _, to, _ *Radio) {
			b.send(to, Request{Frame: data(to, nil, 0, 0), Access: Direct, At: at(300 * us)}) // ends at 844 µs
		}},
		{"stronger frame later", Collision, "r3", func(b *bench, _, to, third *Radio) {
			b.level(third, to, -60)
			b.send(third, once(third, nil, 2*ms))
		}},
		{"weaker frame later", Delivered, "", func(b *bench, _, to, third *Radio) {
			b.level(third, to, -76)
			b.send(third, once(third, nil, 2*ms))
		}},
		{"weaker frame holds the receiver", Collision, "r3", func(b *bench, _, to, third *Radio) {
			b.level(third, to, -90)
			b.send(third, once(third, nil, 500*us))
		}},
		{"stronger frame after the end", Delivered, "", func(b *bench, _, to, third *Radio) {
			b.level(third, to, -40)
			b.send(third, once(third, nil, 3144*us))
		}},
		{"adjacent channel, 40 dB up", Interference, "r3", leakFrom(25, -30)},
		{"adjacent channel, 25 dB up", Delivered, "", leakFrom(25, -45)},
		{"alternate channel, 40 dB up", Delivered, "", leakFrom(24, -30)},
		{"Wi-Fi on the channel", Interference, "wifi", wifi(2472e6)},
		{"Wi-Fi elsewhere", Delivered, "", wifi(2412e6)},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBench(t, Config{})
			from, to, third := b.add(DefaultChip, 0), b.add(DefaultChip, 10), b.add(DefaultChip, 20)
			b.level(from, to, -70)
			c.arrange(b, from, to, third)
			b.send(from, once(from, to, ms))
			b.run(10 * ms)
			got := b.first(from, to)
			equal(t, "outcome", got.Outcome, c.want)
			equal(t, "interferer", got.Interferer, c.interfererID)
			equal(t, "link total", b.Link(from, to).Count[c.want], 1)
		})
	}
}

func leakFrom(channel int, dBm float64) func(*bench, *Radio, *Radio, *Radio) {
	return func(b *bench, _, to, third *Radio) {
		third.retune(channel)
		b.level(third, to, dBm)
		b.send(third, once(third, nil, 1500*us))
	}
}

func wifi(hz float64) func(*bench, *Radio, *Radio, *Radio) {
	return func(b *bench, _, _, _ *Radio) {
		_, err := b.AddInterferer(Interferer{Name: "wifi", PowerDBm: 20, FrequencyHz: hz, BandwidthHz: 22e6, Path: mobility.Fixed{}})
		if err != nil {
			b.tb.Fatal(err)
		}
	}
}

// A frame that is overlapped for a part of its length loses what the error curve gives for that part.
func TestPartialOverlapFollowsTheErrorCurve(t *testing.T) {
	const frames, overlapBytes = 5000, 20
	b := newBench(t, Config{})
	b.Observe(nil)
	from, to, third := b.add(DefaultChip, 0), b.add(DefaultChip, 1), b.add(DefaultChip, 2)
	b.level(from, to, -60)
	b.level(third, to, -61)
	for range frames {
		now := b.engine.now.Elapsed()
		b.send(from, once(from, nil, now+ms))
		b.send(third, once(third, nil, now+ms+2144*us-overlapBytes*32*us))
		b.run(10 * ms)
	}
	// The frame is 1 dB stronger, which is 2 dB less than the co-channel rejection needs.
	phy := phyNamed("oqpsk")
	want := phy.SuccessRate(phy.sensitivitySNRDB()-2, overlapBytes-6)
	near(t, "delivery", float64(b.Link(from, to).Count[Delivered])/frames, want, 0.025)
}

func TestLoRaCaptureAndSpreadingFactors(t *testing.T) {
	for _, c := range []struct {
		name         string
		sf           int
		dBm          float64
		start        time.Duration
		wanted, rest Outcome
	}{
		{"7 dB weaker", 7, -107, 11 * ms, Delivered, Collision},
		{"3 dB weaker", 7, -103, 11 * ms, Collision, Collision},
		{"stronger, in the preamble", 7, -90, 12 * ms, Collision, Delivered},
		{"stronger, in the payload", 7, -90, 40 * ms, Collision, Collision},
		{"SF9, 15 dB stronger", 9, -85, ms, Delivered, OtherChannel},
		{"SF9, 20 dB stronger", 9, -80, ms, Interference, OtherChannel},
	} {
		b := newBench(t, Config{})
		from, to, third := b.add("sx1276", 0), b.add("sx1276", 1), b.add("sx1276", 2)
		set(third, func(s *Settings) { s.PHY = lora(c.sf) })
		b.level(from, to, -100)
		b.level(third, to, c.dBm)
		b.send(from, Request{Frame: make([]byte, 20), Access: Direct, At: at(10 * ms)})
		b.send(third, Request{Frame: make([]byte, 20), Access: Direct, At: at(c.start)})
		b.run(time.Second)
		equal(t, c.name, b.first(from, to).Outcome, c.wanted)
		equal(t, c.name+", the other frame", b.first(third, to).Outcome, c.rest)
	}
}

func TestPHYsInterfereWhereTheyOverlap(t *testing.T) {
	for hz, want := range map[float64]Outcome{868.1e6: Interference, 869.5e6: Delivered} {
		b := newBench(t, Config{})
		from, to, chirper := b.add("cc1310", 0), b.add("cc1310", 1), b.add("sx1276", 2)
		from.retune(25) // 868.125 MHz
		to.retune(25)
		set(chirper, func(s *Settings) { s.FrequencyHz = hz })
		b.level(from, to, -80)
		b.level(chirper, to, -75)
		b.send(from, once(from, to, 5*ms))
		b.send(chirper, Request{Frame: make([]byte, 20), Access: Direct})
		b.run(time.Second)
		equal(t, "outcome", b.first(from, to).Outcome, want)
	}
}

func TestAddressFilter(t *testing.T) {
	b := newBench(t, Config{})
	from, to, other, sniffer := b.add(DefaultChip, 0), b.add(DefaultChip, 1), b.add(DefaultChip, 2), b.add(DefaultChip, 3)
	set(sniffer, func(s *Settings) { s.Promiscuous = true })
	got := map[*Radio]int{}
	for _, r := range b.radios {
		r.SetHandler(Handler{Receive: func(x *Reception) { got[x.At]++ }})
	}
	b.send(from, Request{Frame: data(from, to, 1, 10)})
	b.send(from, Request{Frame: data(from, nil, 2, 10)})
	b.run(time.Second)
	equal(t, "the addressee's frames", got[to], 2)
	equal(t, "frames at another radio", got[other], 1)
	equal(t, "frames at a sniffer, including the ACK", got[sniffer], 3)
	equal(t, "the sender's", got[from], 0)
}

func TestRadioHeadAddresses(t *testing.T) {
	b := newBench(t, Config{})
	from, to, other := b.add("rfm69hcw", 0), b.add("rfm69hcw", 1), b.add("rfm69hcw", 2)
	b.send(from, Request{Frame: []byte{2, 1, 0, 0, 'x'}})
	b.send(from, Request{Frame: []byte{0xff, 1, 1, 0, 'y'}})
	b.run(time.Second)
	equal(t, "the addressee's frames", to.Stats().Received, 2)
	equal(t, "frames at another radio", other.Stats().Received, 1)
}

func TestLinkOverrides(t *testing.T) {
	const frames = 4000
	b := newBench(t, Config{})
	from, to := b.add(DefaultChip, 0), b.add(DefaultChip, 10)
	bruteForce := b.Predict(from, to, 0, 20).RSSIDBm
	b.Override(from, to, LinkOverride{ExtraLossDB: 7, Delay: 50 * ms, DropRatio: func(time.Duration) float64 { return 0.4 }})
	handed := 0
	to.SetHandler(Handler{Receive: func(x *Reception) {
		handed++
		equal(t, "delay", b.engine.now.Sub(x.End), 50*ms)
		near(t, "RSSI", x.RSSIDBm, bruteForce-7, 0.01)
	}})
	for i := range frames {
		b.send(from, Request{Frame: data(from, to, uint8(i), 10), Retries: -1})
		b.run(10 * ms)
	}
	b.run(time.Second)
	l := b.Link(from, to)
	near(t, "delivery", float64(handed)/frames, 0.6, 0.025)
	equal(t, "faults", l.Count[Fault], uint64(frames-handed))
	near(t, "predicted", b.Predict(from, to, 0, 20).PSR, 0.6, 1e-9)
}

// A signal on another channel that exceeds the wanted one by the chip's rejection leaves the SINR at which 1% of
// 20-byte frames are lost.
func TestChannelRejection(t *testing.T) {
	for channelsAway, rejectionDB := range map[int]float64{1: 32, 2: 48, 3: 54} {
		b, from, to := pair(t)
		other := b.add(DefaultChip, 20, func(c *RadioConfig) { c.Settings.Channel -= channelsAway })
		b.level(from, to, -60)
		b.level(other, to, -60+rejectionDB)
		b.send(from, once(from, to, ms))
		b.send(other, once(other, nil, ms))
		b.run(time.Second)
		near(t, "success rate", to.settings.PHY.SuccessRate(b.first(from, to).SINRDB, 20), 0.99, 1e-4)
	}
}
