package vradio

import (
	"testing"
	"time"
)

func pair(t *testing.T, changes ...func(*RadioConfig)) (b *bench, from, to *Radio) {
	b = newBench(t, Config{})
	return b, b.add(DefaultChip, 0, changes...), b.add(DefaultChip, 10)
}

func TestAcknowledgedExchangeTiming(t *testing.T) {
	b, from, to := pair(t, func(c *RadioConfig) { c.Settings.MinBE = 0 })
	first := b.send(from, Request{Frame: data(from, to, 1, 50)})
	b.send(from, Request{Frame: data(from, to, 2, 7)})
	b.send(from, Request{Frame: data(from, to, 3, 7)})
	b.run(time.Second)
	equal(t, "acked", first.Acked, true)
	gaps := []time.Duration{128 + 192, 192, 640 + 128 + 192, 192, 192 + 128 + 192, 192} // LIFS, then SIFS
	equal(t, "transmissions", len(b.sent), len(gaps))
	var end Time
	for i, s := range b.sent {
		equal(t, "gap", s.Start.Sub(end), gaps[i]*us)
		end = s.End
	}
	equal(t, "sent", from.Stats().Sent, 3)
	equal(t, "ACKs are not counted", to.Stats().Sent+from.Stats().Received, 0)
}

func TestLostAcksCauseRetriesButNoDuplicates(t *testing.T) {
	b, from, to := pair(t)
	b.Override(to, from, LinkOverride{Cut: true})
	delivered := 0
	to.SetHandler(Handler{Receive: func(*Reception) { delivered++ }})
	result := b.send(from, Request{Frame: data(from, to, 1, 50)})
	b.send(from, Request{Frame: data(from, to, 1, 50), Retries: -1}) // a retry in software
	b.run(time.Second)
	equal(t, "status", result.Status, Unacknowledged)
	equal(t, "attempts", result.Attempts, 4)
	equal(t, "frames delivered", delivered, 1)
	l := b.Link(from, to)
	equal(t, "sent", l.Sent, 5)
	equal(t, "outcomes", l.Count, [NumOutcomes]uint64{Delivered: 1, Duplicate: 4, NoAck: 2})
}

func TestCCASeesAnyPartOfItsWindow(t *testing.T) {
	// The other frame is on the air from 1000 to 3144 µs.
	for start, want := range map[time.Duration]Status{872 * us: OK, 873 * us: Busy, 2 * ms: Busy, 3143 * us: Busy, 3144 * us: OK} {
		b, from, other := pair(t)
		b.send(other, once(other, nil, ms))
		result := b.send(from, Request{Frame: data(from, nil, 1, 5), Access: OneCCA, At: at(start + 320*us)})
		b.run(time.Second)
		equal(t, "a CCA from "+start.String(), result.Status, want)
	}
}

func TestJammedChannelAndFullQueue(t *testing.T) {
	b, from, to := pair(t, func(c *RadioConfig) { c.Settings.Queue = 2 })
	wifi(2480e6)(b, nil, nil, nil)
	result := b.send(from, Request{Frame: data(from, to, 1, 5)})
	b.send(from, Request{Frame: data(from, to, 2, 5)})
	equal(t, "a third frame", from.Send(Request{Frame: data(from, to, 3, 5)}), Full)
	b.run(time.Second)
	equal(t, "status", result.Status, Busy)
	equal(t, "outcomes", b.Link(from, to).Count, [NumOutcomes]uint64{ChannelBusy: 2, QueueFull: 1})
	equal(t, "room", from.Room(), 2)
}

func TestTimedOperations(t *testing.T) {
	b, from, to := pair(t)
	b.run(10 * ms)
	equal(t, "inside the turnaround", from.Send(once(from, to, 10*ms+191*us)), TooLate)
	equal(t, "a past window", from.Listen(Window{At: at(9 * ms), Duration: ms}), TooLate)
	equal(t, "counted", from.Stats().TooLate, 2)
	equal(t, "overlong", from.Send(Request{Frame: make([]byte, 126)}), Invalid)

	to.SetMode(Sleep)
	q := once(from, to, 20*ms)
	q.Retune, q.Channel, q.Repower, q.PowerDBm = true, 15, true, -3
	sent, clash := b.send(from, q), b.send(from, once(from, to, 21*ms))
	q = once(from, to, 30*ms)
	q.Tag = 7
	cancelled := b.send(from, q)
	var closed Time
	var heard Heard
	to.Listen(Window{At: at(19 * ms), Duration: 1100 * us, Receive: true, Retune: true, Channel: 15,
		Done: func(h Heard) { closed, heard = b.engine.now, h }})
	from.CancelTag(7)
	b.run(time.Second)
	equal(t, "first bit", sent.Start, at(20*ms))
	equal(t, "acked", sent.Acked, true)
	equal(t, "power", b.sent[0].PowerDBm, -3)
	equal(t, "clash", clash.Status, Occupied)
	equal(t, "cancelled", cancelled.Status, Cancelled)
	equal(t, "the window's end", closed, sent.End)
	equal(t, "frames", heard.Frames, 1)
	near(t, "peak", heard.PeakDBm, b.first(from, to).RSSIDBm, 0.01)
	equal(t, "listening", to.Stats().Time[Listen], 10*ms+500*us+ms+2144*us+192*us)
}

func TestOwnAckInterruptsBackoff(t *testing.T) {
	b, from, to := pair(t, func(c *RadioConfig) { c.Settings.MinBE, c.Settings.MaxBE = 10, 10 })
	queued := b.send(from, Request{Frame: data(from, to, 1, 50)})
	b.run(10 * us)
	ack := b.send(from, Request{Frame: []byte{2, 0, 9}, Access: Instant, First: true})
	b.run(time.Second)
	equal(t, "the ACK's start", ack.Start, at(10*us))
	equal(t, "the other frame", queued.Acked, true)
}

func TestStrobeReachesASampler(t *testing.T) {
	const period = 125 * ms
	for phase := ms; phase < period; phase += 1777 * us {
		b, from, to := pair(t)
		to.SetMode(Sleep)
		to.Sample(Sampling{Start: at(phase), Period: period, Checks: 2, CheckGap: 500 * us, Stay: 10 * ms})
		result := b.send(from, Request{Frame: data(from, to, 1, 50), Access: Direct, Until: at(period + 10*ms)})
		b.run(time.Second)
		if !result.Acked || result.End > at(phase+6*ms) {
			t.Fatalf("phase %v: %+v", phase, result)
		}
		// Each of the eight periods has two start-ups of 500 µs and two CCAs. The frame adds up to 5 ms.
		near(t, "duty cycle", to.Stats().Time[Listen].Seconds(), 8*2*628e-6+0.0025, 0.003)
	}
}

func TestStrobeEndsAtItsDeadline(t *testing.T) {
	b, from, to := pair(t)
	result := b.send(from, Request{Frame: data(from, nil, 1, 50), Access: Direct, Until: at(10 * ms), Gap: 400 * us})
	b.run(time.Second)
	equal(t, "copies", result.Attempts, 4) // at 192 µs and then every 2544
	equal(t, "status", result.Status, OK)
	equal(t, "outcomes", b.Link(from, to).Count, [NumOutcomes]uint64{Delivered: 1, Duplicate: 3})
}

func TestDutyCycleLimit(t *testing.T) {
	b, from, _ := pair(t, func(c *RadioConfig) { c.DutyCycle = 0.01 })
	var again func(Result)
	again = func(Result) { from.Send(Request{Frame: data(from, nil, 1, 50), Done: again}) }
	again(Result{})
	timed := b.send(from, once(from, nil, 100*ms))
	b.run(100 * time.Second)
	equal(t, "a timed frame", timed.Status, DutyLimited)
	near(t, "share of time", from.Stats().Time[Transmit].Seconds()/100, 0.0099, 0.0001)
}

func TestEnergyMatchesHandCalculation(t *testing.T) {
	b, from, to := pair(t)
	from.SetMode(Sleep)
	b.send(from, once(from, to, time.Second))
	b.run(10 * time.Second)
	// The CC2650 at 3 V: 9.1 mA to send at 5 dBm, 5.9 mA for the start-up, a turnaround and the ACK, 1 µA asleep.
	send, listen := 2144e-6, (500+192+352)*1e-6
	near(t, "sender, mJ", from.Stats().EnergyMJ, 3*(9.1*send+5.9*listen+0.001*(10-send-listen)), 1e-9)
	near(t, "receiver, mJ", to.Stats().EnergyMJ, 3*(9.1*352e-6+5.9*(10-352e-6)), 1e-9)
}

func TestBatteryRunsOut(t *testing.T) {
	b, r, other := pair(t, func(c *RadioConfig) { c.BatteryMAh, c.BoardMA = 0.01, 0.1 })
	var emptyAt Time
	r.OnEmpty(func() { emptyAt = b.engine.now })
	r.SetMode(Sleep)
	b.run(100 * time.Second)
	r.SetMode(Listen)
	b.run(100 * time.Second)
	near(t, "time when the battery is empty", emptyAt.Elapsed().Seconds(), 100+(36-100*0.101)/6, 1e-6)
	r.SetFailed(false)
	equal(t, "sending", r.Send(Request{Frame: data(r, other, 1, 5)}), RadioOff)
	near(t, "energy", r.Stats().EnergyMJ, 36*3, 1e-6)
}

// The standard's macAckWaitDuration is 54 symbols of 16 µs. A Direct retry follows it after one turnaround.
func TestRetryFollowsTheAckWait(t *testing.T) {
	b, from, to := pair(t)
	to.SetMode(Off)
	b.send(from, Request{Frame: data(from, to, 1, 50), Access: Direct})
	b.run(time.Second)
	equal(t, "transmissions", len(b.sent), 4)
	for i, retry := range b.sent[1:] {
		equal(t, "gap before a retry", retry.Start.Sub(b.sent[i].End), (54+12)*16*us)
	}
}

// aMaxSIFSFrameSize is 18 bytes, including the FCS. SIFS is 12 symbols and LIFS is 40.
func TestSpacingDependsOnFrameSize(t *testing.T) {
	for psduBytes, want := range map[int]time.Duration{18: 12 * 16 * us, 19: 40 * 16 * us} {
		b, from, _ := pair(t)
		for range 2 {
			b.send(from, Request{Frame: data(from, nil, 1, psduBytes-11), Access: Direct})
		}
		b.run(time.Second)
		equal(t, "spacing", b.sent[1].Start.Sub(b.sent[0].End), want)
	}
}

// On a jammed channel, the five backoffs use the exponents 3, 4, 5, 5 and 5. Each lasts (2^BE - 1)/2 periods on
// average, and is followed by a CCA.
func TestBackoffExponentStopsAtMaxBE(t *testing.T) {
	const frames = 1000
	b, from, _ := pair(t, func(c *RadioConfig) { c.Settings.Queue = frames })
	wifi(2480e6)(b, nil, nil, nil)
	var lastFailure Time
	for range frames {
		from.Send(Request{Frame: data(from, nil, 1, 5), Done: func(Result) { lastFailure = b.engine.now }})
	}
	b.run(time.Minute)
	equal(t, "failures", from.Stats().ChannelBusy, frames)
	const standardErrorUs = 170
	near(t, "mean time to fail, µs", lastFailure.Elapsed().Seconds()*1e6/frames, (3.5+7.5+3*15.5)*320+5*128, 4*standardErrorUs)
}

// The CC2650 draws 6.1 mA at 0 dBm (1 mW) and 9.1 mA at 5 dBm (3.1623 mW). 3 dBm is 1.9953 mW.
func TestTransmitCurrentIsLinearInMilliwatts(t *testing.T) {
	for dBm, wantMA := range map[float64]float64{-10: 6.1, 3: 6.1 + 3*0.9953/2.1623} {
		b, from, _ := pair(t, func(c *RadioConfig) { c.Settings.PowerDBm = dBm })
		b.send(from, once(from, nil, ms))
		b.run(time.Second)
		near(t, "transmit current, mA", from.Stats().ChargeMAs[Transmit]/2144e-6, wantMA, 1e-3)
	}
}
