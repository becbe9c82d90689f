package vradio

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func withReceiver(model Receiver) func(*RadioConfig) {
	return func(c *RadioConfig) { c.Receiver = model }
}

// overlap is an experiment in which a second frame begins during a first one, at one receiver.
type overlap struct {
	chip                string
	change              func(*RadioConfig)
	firstDBm, secondDBm float64
	delay               time.Duration
	frameBytes          int
}

// delivered returns the fractions of the first and of the second frames that arrive.
func (o overlap) delivered(t *testing.T, frames int) (first, second float64) {
	b := newBench(t, Config{})
	b.Observe(nil)
	if o.change == nil {
		o.change = func(*RadioConfig) {}
	}
	raw := func(c *RadioConfig) { c.Settings.Framing = IEEE802154 }
	to, early, late := b.add(o.chip, 0, raw, o.change), b.add(o.chip, 1, raw), b.add(o.chip, 2, raw)
	b.level(early, to, o.firstDBm)
	b.level(late, to, o.secondDBm)
	for range frames {
		start := b.engine.now.Add(10 * ms)
		early.Send(Request{Frame: data(early, nil, 1, o.frameBytes-11), Access: Direct, At: start})
		late.Send(Request{Frame: data(late, nil, 1, o.frameBytes-11), Access: Direct, At: start.Add(o.delay)})
		b.run(time.Second)
	}
	share := func(from *Radio) float64 { return float64(b.Link(from, to).Count[Delivered]) / float64(frames) }
	return share(early), share(late)
}

// Data sheets define co-channel rejection by a loss of 1% of 20-byte frames.
func TestCoChannelRejection(t *testing.T) {
	for _, c := range []struct {
		chip     string
		change   func(*RadioConfig)
		marginDB float64
	}{
		{"cc2420", nil, 3},
		{"cc2420", func(c *RadioConfig) { c.Chip.CoChannelDB = -8 }, 8},
		{"at86rf212", nil, 3},
		{"rfm69hcw", nil, 10},
		{"cc1310", nil, 10},
	} {
		o := overlap{chip: c.chip, change: c.change, firstDBm: -60, secondDBm: -60 - c.marginDB, frameBytes: 20}
		first, _ := o.delivered(t, 3000)
		near(t, c.chip+" at its margin", first, 0.99, 0.006)
	}
}

func TestEqualFramesDestroyEachOther(t *testing.T) {
	o := overlap{chip: "cc2420", firstDBm: -60, secondDBm: -60, frameBytes: 61}
	first, second := o.delivered(t, 1000)
	near(t, "delivery", first+second, 0, 0.02)
	o.change = withReceiver(NS3Receiver)
	first, _ = o.delivered(t, 1000)
	near(t, "delivery with ns-3's receiver", first, 0.917, 0.03)
}

func TestLoRaUsesTheChipsCoChannelRejection(t *testing.T) {
	o := overlap{chip: "sx1276", firstDBm: -100, secondDBm: -103, delay: ms, frameBytes: 20}
	first, _ := o.delivered(t, 1)
	equal(t, "delivery with a margin of 6 dB", first, 0)
	o.change = func(c *RadioConfig) { c.Chip.CoChannelDB = -1 }
	first, _ = o.delivered(t, 1)
	equal(t, "delivery with a margin of 1 dB", first, 1)

	chip, _ := ChipNamed("sx1276")
	equal(t, "its rejection on FSK", chip.WithPHY(phyNamed("gfsk")).CoChannelDB, -10)
}

func TestStrongerFrameTakesOverUntilTheSFDEnds(t *testing.T) {
	for _, name := range []string{"cc2650", "at86rf212", "cc1310", "rfm69hcw", "sx1276"} {
		chip, _ := ChipNamed(name)
		sync := chip.PHY.SyncTime()
		for delay, want := range map[time.Duration]float64{0: 1, sync - 1: 1, sync: 0} {
			first, second := overlap{chip: name, firstDBm: -80, secondDBm: -60, delay: delay, frameBytes: 40}.delivered(t, 1)
			equal(t, fmt.Sprintf("%s, the later frame after %v", name, delay), second, want)
			equal(t, name+", the earlier frame", first, 0)
		}
	}
	o := overlap{chip: DefaultChip, change: withReceiver(NS3Receiver), firstDBm: -80, secondDBm: -60, delay: us, frameBytes: 40}
	_, second := o.delivered(t, 1)
	equal(t, "with ns-3's receiver", second, 0)
}

// A weak frame blocks a later one exactly as often as its 40 bits of preamble and SFD survive.
func TestLockHoldsOnlyIfPreambleAndSFDSurvive(t *testing.T) {
	chip, _ := ChipNamed(DefaultChip)
	o := overlap{chip: DefaultChip, firstDBm: chip.NoiseDBm() - 2.3, secondDBm: -60, delay: ms, frameBytes: 100}
	_, second := o.delivered(t, 3000)
	near(t, "delivery of the later frame", second, 1-chip.PHY.SuccessRate(-2.3, -1), 0.025)

	o.firstDBm = chip.SensitivityDBm - 4
	_, second = o.delivered(t, 100)
	equal(t, "delivery after a frame that is too weak to hold the receiver", second, 1)
}

// Two frames that destroy each other's preambles leave the receiver free, and the handler sees one frame at a time.
func TestReceiverIsFreeAfterAJammedPreamble(t *testing.T) {
	b := newBench(t, Config{})
	to, first, jammer, later := b.add(DefaultChip, 0), b.add(DefaultChip, 1), b.add(DefaultChip, 2), b.add(DefaultChip, 3)
	jammer.retune(25)
	b.level(first, to, -80)
	b.level(jammer, to, -30)
	b.level(later, to, -40)
	var calls []string
	note := func(what string) func(*Reception) {
		return func(x *Reception) { calls = append(calls, what+" "+x.From.name) }
	}
	to.SetHandler(Handler{Start: note("start"), Lost: note("lost"), Receive: note("receive")})
	b.send(first, once(first, to, ms))
	b.send(jammer, Request{Frame: data(jammer, nil, 1, 0), Access: Direct, At: at(ms + us)})
	b.send(later, once(later, nil, 2*ms))
	b.run(time.Second)
	equal(t, "calls", strings.Join(calls, ", "), "start r2, lost r2, start r4, receive r4")
	equal(t, "the first frame", b.first(first, to).Outcome, Interference)
	equal(t, "its interferer", b.first(first, to).Interferer, "r3")
}

func TestWindowDoesNotWaitForAFrameWithAJammedPreamble(t *testing.T) {
	b := newBench(t, Config{})
	to, from, jammer := b.add(DefaultChip, 0), b.add(DefaultChip, 1), b.add(DefaultChip, 2)
	jammer.retune(25)
	b.level(from, to, -80)
	b.level(jammer, to, -30)
	b.send(from, once(from, to, ms))
	b.send(jammer, once(jammer, nil, ms+us))
	var closed Time
	to.Listen(Window{Duration: 1050 * us, Receive: true, Done: func(Heard) { closed = b.engine.now }})
	b.run(time.Second)
	equal(t, "the window's end", closed, at(ms+160*us))
}
