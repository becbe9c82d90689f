package vradio

import (
	"slices"
	"time"
)

// Window keeps the receiver on for a period and measures the channel. Depending on its length and options, it serves
// as a CCA, an energy scan or a receive window. Received frames go to the handler as usual.
type Window struct {
	// At, if not 0, is when the window opens; the radio wakes and retunes in time for it. Otherwise the window opens as
	// soon as the radio is ready.
	At       Time
	Duration time.Duration
	// Receive extends the window beyond Duration until the end of a frame that is being received.
	Receive bool
	// OneFrame closes the window early when a frame for this radio has arrived.
	OneFrame bool
	// With Retune, the radio moves to Channel when the window opens, and stays there.
	Retune  bool
	Channel int
	// Tag identifies the window for CancelTag.
	Tag uint64
	// Done, if not nil, is called once for a window that Listen accepted, and never from within Listen. The
	// receiver is still on during the call.
	Done func(Heard)
}

// Heard is the result of a window.
type Heard struct {
	Status  Status
	PeakDBm float64 // the highest power in the channel during the window, including noise
	Busy    bool    // whether signals reached the CCA threshold at any time
	Frames  int     // the number of frames that arrived for this radio
}

type window struct {
	Window
	timer     *Timer
	open      bool // it keeps the receiver on
	measuring bool // the radio is ready, and the Duration has begun
	end       Time
	peakMW    float64
	frames    int
}

// listener holds a radio's scheduled windows, its reusable window objects and its low-power listening state.
type listener struct {
	scheduledWindows, spareWindows []*window
	sampler                        *sampler
}

const maxWindow = 1000 * time.Hour

// Listen opens or schedules a window. It returns OK, or the reason why it refuses the window.
func (r *Radio) Listen(w Window) Status {
	now := r.medium.engine.now
	switch {
	case !r.usable():
		return RadioOff
	case w.Duration <= 0 || w.Duration > maxWindow || w.Retune && !r.hasChannel(w.Channel):
		return Invalid
	case w.At != 0 && w.At < now:
		r.stats.TooLate++
		return TooLate
	case len(r.windows)+len(r.scheduledWindows) >= maxTimed:
		return Full
	}
	var x *window
	if n := len(r.spareWindows); n > 0 {
		x, r.spareWindows = r.spareWindows[n-1], r.spareWindows[:n-1]
	} else {
		x = &window{}
		x.timer = r.medium.engine.NewTimer(func() { r.windowDue(x) })
	}
	*x = window{Window: w, timer: x.timer}
	if w.At > now {
		r.scheduledWindows = append(r.scheduledWindows, x)
		x.timer.Set(w.At)
	} else {
		r.openWindow(x)
	}
	return OK
}

func (r *Radio) openWindow(x *window) {
	if x.Retune {
		r.retune(x.Channel)
	}
	x.open = true
	r.windows = append(r.windows, x)
	r.updateState()
	if x.At != 0 {
		r.beReadyBy(r.medium.engine.now)
	}
	r.startMeasuring(x)
}

// startMeasuring starts the Duration of an open window, or waits until the radio is ready for that.
func (r *Radio) startMeasuring(x *window) {
	now := r.medium.engine.now
	if ready := r.readyAt(); ready > now {
		x.timer.Set(ready)
		return
	}
	x.measuring, x.end = true, now.Add(x.Duration)
	x.timer.Set(x.end)
	r.sampleEnergy()
}

func (r *Radio) windowDue(x *window) {
	var busyUntil Time
	if from := r.lock.from; x.measuring && x.Receive && from != nil && from.air.Start < x.end {
		busyUntil = r.receivingUntil()
	}
	switch {
	case !x.open:
		r.scheduledWindows = without(r.scheduledWindows, x)
		r.openWindow(x)
	case !x.measuring:
		r.startMeasuring(x)
	case busyUntil != 0:
		x.timer.Set(busyUntil)
	default:
		r.windows = without(r.windows, x)
		r.closeWindow(x, OK)
	}
}

func without(list []*window, x *window) []*window {
	return slices.DeleteFunc(list, func(y *window) bool { return y == x })
}

func (r *Radio) closeWindow(x *window, status Status) {
	x.timer.Stop()
	done := x.Done
	heard := Heard{Status: status, PeakDBm: r.noiseDBm, Busy: x.peakMW >= r.ccaMW, Frames: x.frames}
	if x.peakMW > 0 {
		heard.PeakDBm = decibels(r.noiseMW + x.peakMW)
	}
	r.spareWindows = append(r.spareWindows, x)
	if done != nil {
		done(heard)
	}
	r.updateState()
	r.sampleEnergy()
}

// frameEnded notifies the open windows that a frame the receiver was locked onto has ended.
func (r *Radio) frameEnded(forThisRadio bool) {
	if !forThisRadio {
		return
	}
	now := r.medium.engine.now
	for _, x := range r.windows {
		x.frames++
		if x.OneFrame {
			x.measuring, x.end = true, now
			x.timer.Set(now)
		}
	}
}

func (r *Radio) cancelWindows(matches func(tag uint64) bool) {
	all := slices.DeleteFunc(slices.Concat(r.windows, r.scheduledWindows), func(x *window) bool { return !matches(x.Tag) })
	for _, x := range all {
		r.windows, r.scheduledWindows = without(r.windows, x), without(r.scheduledWindows, x)
	}
	for _, x := range all {
		r.closeWindow(x, Cancelled)
	}
}

// sampleEnergy updates the current CCA and the open windows with the power in the channel. The power rises only when
// a signal begins, so calling it then, and when a CCA or window starts, is enough to find the peak.
func (r *Radio) sampleEnergy() {
	e, now := r.rfInput(), r.medium.engine.now
	e.sensing = r.step == inCCA || len(r.windows) > 0
	if !e.sensing {
		return
	}
	mw := r.energy()
	if r.step == inCCA && now < r.ccaEnd && mw >= r.ccaMW {
		r.ccaBusy = true
	}
	for _, x := range r.windows {
		if now < x.end {
			x.peakMW = max(x.peakMW, mw)
		}
	}
}
