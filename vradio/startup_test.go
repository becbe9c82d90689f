package vradio

import (
	"fmt"
	"testing"
	"time"
)

// sleeper returns a CC2420 that has slept for a second, and one that is listening. The chip needs 1000 µs at 0.426 mA
// for its crystal and 192 µs at 18.8 mA for its synthesiser.
func sleeper(t *testing.T, changes ...func(*RadioConfig)) (b *bench, r, other *Radio) {
	b = newBench(t, Config{})
	noBackoff := func(c *RadioConfig) { c.Settings.MinBE = 0 }
	r, other = b.add("cc2420", 0, append(changes, noBackoff)...), b.add("cc2420", 10, noBackoff)
	r.SetMode(Sleep)
	b.run(time.Second)
	return b, r, other
}

const cc2420StartUp = 1192 * us

func TestUntimedSendWaitsForStartUp(t *testing.T) {
	for access, want := range map[Access]time.Duration{
		CSMA: cc2420StartUp + 320*us, OneCCA: cc2420StartUp + 320*us, Direct: cc2420StartUp, Instant: 0,
	} {
		b, r, _ := sleeper(t)
		sent := b.send(r, Request{Frame: data(r, nil, 1, 5), Access: access})
		b.run(time.Second)
		equal(t, fmt.Sprint("delay with access ", access), sent.Start.Elapsed()-time.Second, want)
	}
	b, r, _ := sleeper(t, withReceiver(NS3Receiver))
	sent := b.send(r, Request{Frame: data(r, nil, 1, 5), Access: Direct})
	b.run(time.Second)
	equal(t, "delay with ns-3's receiver", sent.Start.Elapsed()-time.Second, 192*us)
}

func TestRadioIsDeafWhileItStartsUpOrRetunes(t *testing.T) {
	wake := func(r *Radio) { r.SetMode(Listen) }
	retune := func(r *Radio) { r.retune(11); r.retune(26) }
	for _, c := range []struct {
		change func(*Radio)
		mode   State
		delay  time.Duration
		want   Outcome
	}{
		{wake, Sleep, cc2420StartUp - 1, Asleep}, {wake, Sleep, cc2420StartUp, Delivered},
		{wake, Off, cc2420StartUp - 1, Asleep}, {wake, Off, cc2420StartUp, Delivered},
		{retune, Listen, 192*us - 1, OtherChannel}, {retune, Listen, 192 * us, Delivered},
	} {
		b, r, other := sleeper(t)
		r.SetMode(c.mode)
		b.send(other, once(other, r, 2*time.Second+c.delay))
		b.run(time.Second)
		c.change(r)
		b.run(time.Second)
		equal(t, fmt.Sprintf("a frame %v after a change in the mode %v", c.delay, c.mode), b.first(other, r).Outcome, c.want)
	}
}

func TestCCAWaitsForRetuning(t *testing.T) {
	b, _, r := sleeper(t)
	sent := b.send(r, Request{Frame: data(r, nil, 1, 5), Access: OneCCA, Retune: true, Channel: 11})
	b.run(time.Second)
	equal(t, "delay", sent.Start.Elapsed()-time.Second, (192+128+192)*us)
}

func TestUntimedWindowMeasuresAfterStartUp(t *testing.T) {
	b, r, other := sleeper(t)
	b.send(other, Request{Frame: data(other, nil, 1, 0), Access: Direct}) // it ends during the start-up
	var closed Time
	var heard Heard
	r.Listen(Window{Duration: ms, Done: func(h Heard) { closed, heard = b.engine.now, h }})
	b.run(time.Second)
	equal(t, "the window's end", closed, at(time.Second+cc2420StartUp+ms))
	equal(t, "busy", heard.Busy, false)
	near(t, "charge, mAs", r.Stats().ChargeMAs[Listen], 0.426*1000e-6+18.8*(192+1000)*1e-6, 1e-9)
}

// A timed operation is on time with the shortest notice that is accepted, and costs the same as with a long one.
func TestTimedOperationsAreOnTimeAndPayForStartUp(t *testing.T) {
	const startUpMAs = 0.426*1000e-6 + 18.8*192e-6
	for _, notice := range []time.Duration{192 * us, 100 * ms} {
		b, r, other := sleeper(t)
		q := once(r, nil, time.Second+notice)
		q.Retune, q.Channel = true, 11
		sent := b.send(r, q)
		b.run(time.Second)
		equal(t, "first bit", sent.Start, q.At)
		equal(t, "time on before the frame", r.Stats().Time[Listen], cc2420StartUp)
		near(t, "charge, mAs", r.Stats().ChargeMAs[Listen], startUpMAs, 1e-9)

		opens := 2*time.Second + notice
		r.Listen(Window{At: at(opens), Duration: us, Receive: true, Retune: true, Channel: 26})
		frame := once(other, nil, opens+1)
		b.send(other, frame)
		b.run(time.Second)
		equal(t, "a frame at the window's start", b.first(other, r).Outcome, Delivered)
		s := r.Stats()
		near(t, "charge, mAs", s.ChargeMAs[Listen], 2*startUpMAs+18.8*2144.001e-6, 1e-9)
		equal(t, "total time", s.Time[Sleep]+s.Time[Listen]+s.Time[Transmit], 3*time.Second)
		near(t, "energy", s.EnergyMJ, 3*(s.ChargeMAs[Sleep]+s.ChargeMAs[Listen]+s.ChargeMAs[Transmit]), 1e-9)
	}
}

func TestShortPauseNeedsNoStartUp(t *testing.T) {
	for pause, wantDelay := range map[time.Duration]time.Duration{0: 192 * us, ms: 192 * us, 2 * ms: cc2420StartUp} {
		b, _, r := sleeper(t)
		r.SetMode(Sleep)
		b.run(pause)
		asked := b.engine.now
		sent := b.send(r, Request{Frame: data(r, nil, 1, 5), Access: Direct})
		b.run(time.Second)
		equal(t, "delay after a pause of "+pause.String(), sent.Start.Sub(asked), wantDelay)
		equal(t, "time on", r.Stats().Time[Listen]-time.Second, min(pause+192*us, cc2420StartUp))
	}
}

func TestSleepingTwiceDoesNotShortenStartUp(t *testing.T) {
	b, r, _ := sleeper(t)
	r.SetMode(Listen)
	r.SetMode(Sleep)
	sent := b.send(r, Request{Frame: data(r, nil, 1, 5), Access: Direct})
	b.run(time.Second)
	equal(t, "delay", sent.Start.Elapsed()-time.Second, cc2420StartUp)
}

func TestProgramWithItsOwnTimingNeverWaits(t *testing.T) {
	b, r, other := sleeper(t)
	r.SetHandler(Handler{Start: func(*Reception) {}})
	r.retune(11)
	r.retune(26)
	r.SetMode(Listen)
	equal(t, "time on", r.Stats().Time[Listen], cc2420StartUp)
	b.send(other, Request{Frame: data(other, nil, 1, 5), Access: Instant})
	b.run(time.Second)
	equal(t, "outcome", b.first(other, r).Outcome, Delivered)
}

func TestStartUpDrainsTheBattery(t *testing.T) {
	b, r, _ := sleeper(t, func(c *RadioConfig) { c.BatteryMAh = 1e-4 })
	r.Sample(Sampling{Period: 100 * ms})
	var emptyAt Time
	r.OnEmpty(func() { emptyAt = b.engine.now })
	b.run(time.Minute)
	const meanMA = 0.02 + 10*(0.426*1000e-6+18.8*320e-6)
	near(t, "time when the battery is empty", emptyAt.Elapsed().Seconds(), 1+(0.36-0.02)/meanMA, 0.11)
}

func TestSamplingIsOnTime(t *testing.T) {
	b, r, other := sleeper(t)
	woke := false
	r.Sample(Sampling{Start: at(2 * time.Second), Period: time.Second, Woke: func(Heard) { woke = true }})
	b.send(other, once(other, nil, 2*time.Second-2100*us)) // it ends 44 µs into the check
	b.run(1500 * ms)
	equal(t, "woke", woke, true)
	equal(t, "time on", r.Stats().Time[Listen], cc2420StartUp+128*us)
}
