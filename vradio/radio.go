package vradio

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/antenna"
)

// RadioConfig describes a radio.
type RadioConfig struct {
	Name     string // unique; it seeds the radio's random streams
	Chip     Chip
	Settings Settings
	Path     mobility.Path    // nil is a fixed position at the origin
	Antenna  *antenna.Antenna // nil is isotropic
	// DutyCycle, if not 0, is the largest fraction of time that the radio may transmit.
	DutyCycle float64
	// BatteryMAh, if not 0, is the battery's capacity. The radio fails permanently when the battery is empty.
	BatteryMAh float64
	// BoardMA is the current that the rest of the board draws, in every state, in addition to the chip's.
	BoardMA float64
	// Receiver is the model of the receiver.
	Receiver Receiver
}

// Radio is a half-duplex transceiver with a hardware MAC. It starts in the mode Listen.
type Radio struct {
	medium *Medium
	// The fields up to stats are those that every reception reads. They are together, so that they fill few cache lines.
	id          int32
	state, mode State
	failed      bool
	receiver    Receiver
	key         uint64
	deafUntil   Time // the radio cannot receive during a transmission and its turnarounds
	tuning      *tuning
	noiseMW     float64
	// coChannelWeight is the power of white noise that is as harmful as a frame of the same kind, as a multiple of that
	// frame's power.
	coChannelWeight float64
	lock            lock
	readiness
	windows []*window // those that are open
	handler Handler
	startState
	settings Settings
	stats    Stats

	path mobility.Path
	reach

	name             string
	chip             Chip
	antenna          *antenna.Antenna
	noiseDBm, ccaDBm float64
	powerMW, ccaMW   float64
	leak             [3]float64 // the fraction of power that leaks in from one, two, and more channels away
	random           *rand.Rand

	coChannelRatio float64 // the ratio by which a frame must exceed another of its own kind
	firmLockMW     float64 // a stronger frame takes over from a frame below this level at any time

	abandoned   lock // the latest frame that the receiver gave up before its end
	abandonedID uint64

	air             airFrame
	neighbours      neighbours
	overrides       overrides
	links           map[int32]linkID
	broadcasts      uint64
	broadcastOffers offers

	onOtherChannel func(*Reception) // see WatchOtherChannels

	mac
	listener
	meter meter
}

// addSource registers a radio or an interferer, and gives it an id and a position.
func (m *Medium) addSource(name string, path mobility.Path, a *antenna.Antenna) *Radio {
	r := &Radio{medium: m, id: int32(len(m.radios)), name: name, key: seed.Key(name), path: path, reach: newReach()}
	if path == nil {
		r.path = mobility.Fixed{}
	}
	m.radios = append(m.radios, r)
	m.rfInputs = append(m.rfInputs, rfInput{keepFrom: Never, signals: make([]signal, 0, 3)})
	m.places = append(m.places, place{})
	r.SetAntenna(a)
	return r
}

// AddRadio adds a radio. Handlers and observers must not call it.
func (m *Medium) AddRadio(c RadioConfig) (*Radio, error) {
	if err := cmp.Or(c.Chip.check(), c.Settings.Check(&c.Chip)); err != nil {
		return nil, fmt.Errorf("radio %q: %w", c.Name, err)
	}
	if !(c.DutyCycle == 0 || c.DutyCycle >= 1e-6 && c.DutyCycle <= 1) {
		return nil, fmt.Errorf("radio %q: duty cycle %g is outside 0.000001..1", c.Name, c.DutyCycle)
	}
	if c.Receiver > NS3Receiver {
		return nil, fmt.Errorf("radio %q: receiver model %d is unknown", c.Name, c.Receiver)
	}
	if c.Receiver == NS3Receiver {
		c.Chip.StartUp, c.Chip.Retune, c.Chip.CoChannelDB = 0, 0, 0
	}
	r := m.addSource(c.Name, c.Path, c.Antenna)
	r.chip, r.receiver, r.mode, r.state = c.Chip, c.Receiver, Listen, Listen
	r.random = seed.Stream(m.seed, "backoff", c.Name)
	r.initMAC(c.DutyCycle)
	r.apply(c.Settings)
	m.addresses.update(r, nil)
	r.initMeter(c.BatteryMAh, c.BoardMA)
	return r, nil
}

func (r *Radio) rfInput() *rfInput { return &r.medium.rfInputs[r.id] }

// Name returns the radio's name.
func (r *Radio) Name() string { return r.name }

// Index returns the radio's number. Radios and interferers are numbered from 0, in the order in which they were
// added.
func (r *Radio) Index() int { return int(r.id) }

// Chip returns the radio's profile, which must not be changed.
func (r *Radio) Chip() *Chip { return &r.chip }

// Settings returns the current settings.
func (r *Radio) Settings() Settings { return r.settings }

// NoiseDBm returns the noise floor on the current PHY.
func (r *Radio) NoiseDBm() float64 { return r.noiseDBm }

// SensitivityDBm returns the level at which 1% of 20-byte frames are lost on the current PHY.
func (r *Radio) SensitivityDBm() float64 { return r.noiseDBm + r.tuning.sensitivity }

// State returns what the radio is doing.
func (r *Radio) State() State { return r.state }

// Pose returns where the radio is now.
func (r *Radio) Pose() mobility.Pose { return r.path.At(r.medium.engine.now.Elapsed()) }

// Antenna returns the radio's antenna.
func (r *Radio) Antenna() *antenna.Antenna { return r.antenna }

// SetHandler sets the functions that are called when the radio receives frames.
func (r *Radio) SetHandler(h Handler) { r.handler = h }

// Configure changes the settings immediately. A frame that is being sent is not affected. A frame that is being
// received is lost if the tuning changes, and the radio then needs its retuning time. Queued frames are sent with the new settings.
func (r *Radio) Configure(s Settings) error {
	if err := s.Check(&r.chip); err != nil {
		return err
	}
	old := r.settings
	r.apply(s)
	r.medium.addresses.update(r, &old)
	return nil
}

func (r *Radio) apply(s Settings) {
	m, was, old := r.medium, r.tuning, r.settings
	r.settings, r.tuning = s, m.tuningOf(s.PHY, s.Hz())
	if was == nil || s.PowerDBm != old.PowerDBm {
		r.powerMW, r.meter.txMA = linear(s.PowerDBm), r.chip.txMA(s.PowerDBm)
	}
	if was == nil || s.PHY != old.PHY || s.CCAThresholdDBm != old.CCAThresholdDBm {
		r.calibrate()
	}
	if was != nil && !r.tuning.decodes(was) {
		r.unlock(OtherChannel, -1)
		r.startRetuning()
		r.sampleEnergy()
		r.notifyObserver()
	}
}

// calibrate computes the receiver's noise floor, thresholds and channel leakage for its PHY.
func (r *Radio) calibrate() {
	c, t := &r.chip, r.tuning
	own := r.medium.tuningOf(c.PHY, t.hz)
	widerDB := decibels(t.widthHz / own.widthHz)
	r.noiseDBm = cmp.Or(c.NoiseFloorDBm, c.SensitivityDBm-own.sensitivity) + widerDB
	r.ccaDBm = cmp.Or(r.settings.CCAThresholdDBm, c.SensitivityDBm+widerDB+t.sensitivity-own.sensitivity+10)
	r.noiseMW, r.ccaMW = linear(r.noiseDBm), linear(r.ccaDBm)
	r.rfInput().minLockMW = r.noiseMW * t.lockSINR
	// Channel rejection is the excess power at which 1% of frames are lost. From three channels away it is 6 dB
	// higher, as for the AT86RF231.
	for i, rejectionDB := range [...]float64{c.AdjacentDB, c.AlternateDB, c.AlternateDB + 6} {
		r.leak[i] = linear(-rejectionDB - t.sensitivity)
	}
	// Co-channel rejection is defined in the same way, for a frame on the same channel and PHY.
	r.coChannelRatio, r.coChannelWeight = linear(-c.coChannelDB(t.Modulation)), 1
	if r.receiver == HardwareReceiver {
		r.coChannelWeight = r.coChannelRatio / linear(t.sensitivity)
	}
	r.firmLockMW = linear(r.SensitivityDBm() - firmLockBelowSensitivityDB)
	if r.medium.disk != nil {
		r.calibrateForDisk()
	}
	r.coverReceiver()
}

func (r *Radio) hasChannel(channel int) bool {
	s := r.settings
	s.Channel, s.FrequencyHz = channel, 0
	return s.Check(&r.chip) == nil
}

// retune changes the channel. It does nothing if the PHY has changed since the request and has no such channel.
func (r *Radio) retune(channel int) {
	if s := r.settings; (s.Channel != channel || s.FrequencyHz != 0) && r.hasChannel(channel) {
		s.Channel, s.FrequencyHz = channel, 0
		r.apply(s)
	}
}

// SetMode sets the state that the radio is in when idle: Off, Sleep or Listen. Off cancels all its operations. Sleep
// loses a frame that is being received, unless a window or a send keeps the receiver on. A radio that
// wakes needs its start-up time before it can receive.
func (r *Radio) SetMode(mode State) {
	r.noteMode(mode)
	r.mode = min(mode, Listen)
	if mode == Off {
		r.Cancel()
	}
	r.updateState()
}

// Mode returns the state that the radio is in when idle.
func (r *Radio) Mode() State { return r.mode }

// SetFailed makes the radio fail or recover, independently of its program. A failed radio is off, and frames sent to
// it are lost as Fault. A radio with an empty battery cannot recover.
func (r *Radio) SetFailed(failed bool) {
	r.failed = failed || r.meter.empty
	if r.failed {
		r.unlock(Fault, -1)
		r.abortTurnaround()
		r.cancel(everyTag)
	}
	r.updateState()
}

// Cancel ends all sends and windows with the status Cancelled, and stops sampling. A frame that is already on the air
// is sent to its end.
func (r *Radio) Cancel() {
	r.Sample(Sampling{})
	r.abortTurnaround()
	r.cancel(everyTag)
}

// CancelTag ends the sends and windows that have a tag, with the status Cancelled.
func (r *Radio) CancelTag(tag uint64) { r.cancel(func(t uint64) bool { return t == tag }) }

func everyTag(uint64) bool { return true }

func (r *Radio) cancel(matches func(tag uint64) bool) {
	r.cancelSends(matches)
	r.cancelWindows(matches)
	r.updateState()
}

func (r *Radio) usable() bool { return !r.failed && r.mode != Off }

// updateState derives the state from the mode and the operations in progress.
func (r *Radio) updateState() {
	state := r.mode
	switch {
	case r.failed:
		state = Off
	case r.onAir:
		state = Transmit
	case r.mode == Sleep && (r.inTurnaround || r.step > waiting || len(r.windows) > 0):
		state = Listen
	}
	if state == r.state {
		return
	}
	r.accrueCharge()
	was := r.state
	r.state = state
	if state != Listen {
		r.unlock(Asleep, -1)
	}
	r.drawCurrent()
	r.noteState(was)
	r.notifyObserver()
}

func (r *Radio) notifyObserver() {
	if m := r.medium; m.observer != nil {
		m.observer.Changed(m.engine.now, r, r.state)
	}
}
