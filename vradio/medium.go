package vradio

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"math"

	"github.com/emud-testbed/emud/vradio/channel"
)

// Config describes the air.
type Config struct {
	Seed    uint64
	Channel channel.Config
	// NoCapture disables the capture effect: if two frames overlap at a receiver, and each is strong enough to lock
	// onto, both are lost.
	NoCapture bool
}

// Medium is the air that radios share.
type Medium struct {
	engine    *Engine
	model     *channel.Model
	disk      *channel.Disk // nil unless the law is UnitDisk
	seed      uint64
	noCapture bool
	observer  Observer
	plain     bool // for tests: use no index, no cache and no shortcut

	radios    []*Radio  // indexed by id; includes the interferers
	rfInputs  []rfInput // indexed by id; kept apart from Radio because every nearby frame accesses it
	places    []place   // indexed by id
	tunings   map[tuningKey]*tuning
	curves    map[PHY]*curve
	search    neighbourSearch
	addresses addressBook
	links     linkTable

	sent, received uint64
	frames         uint64
	starts         int // how often a radio has been switched on for the first time
	countsEnded    bool
	requests       uint64
	spareArrivals  [][]arrival    // reused, so that they stay in the processor's cache
	strong         []strongSignal // scratch
	outcomes       []Reception    // scratch
	others         []signal       // scratch
	reception      Reception      // scratch
	digest         hash.Hash
	record         []byte // scratch for the digest
}

// NewMedium returns an empty medium on an engine.
func NewMedium(engine *Engine, c Config) (*Medium, error) {
	model, err := channel.New(c.Channel, c.Seed)
	if err != nil {
		return nil, err
	}
	m := &Medium{
		engine: engine, model: model, seed: c.Seed, noCapture: c.NoCapture, digest: sha256.New(),
		tunings: map[tuningKey]*tuning{}, curves: map[PHY]*curve{}, search: neighbourSearch{epoch: 1}, addresses: newAddressBook(),
	}
	if c.Channel.PathLoss.Law == channel.UnitDisk {
		m.disk, m.noCapture = &c.Channel.PathLoss.Disk, true
	}
	return m, nil
}

// Engine returns the engine that the medium runs on.
func (m *Medium) Engine() *Engine { return m.engine }

// Observe sets the medium's only observer. Passing nil removes it.
func (m *Medium) Observe(o Observer) { m.observer = o }

// Totals returns the sums of Sent and Received over the Stats of all radios.
func (m *Medium) Totals() (sent, received uint64) { return m.sent, m.received }

// Digest returns a hash of every finished transmission and its outcomes.
func (m *Medium) Digest() string { return hex.EncodeToString(m.digest.Sum(nil)) }

// Prediction is a link's mean budget, without shadowing, fading or interference.
type Prediction struct {
	channel.Budget
	RSSIDBm, SNRDB float64
	PSR            float64 // packet success rate; 0 if Tuned is false or the link is cut
	SignalPSR      float64 // the packet success rate that the signal level alone would give
	Tuned          bool    // whether the receiver is on the sender's channel and PHY
}

// Predict returns the mean budget at a time from one radio to another, for a PSDU of n bytes.
func (m *Medium) Predict(from, to *Radio, at Time, n int) Prediction {
	link := from.linkStateTo(to, at, from.tuning.hz, from.settings.PowerDBm)
	p := Prediction{Budget: from.budgetTo(to, link), Tuned: to.tuning.decodes(from.tuning)}
	if m.disk == nil {
		p.PathLossDB += max(0, p.MeanGainDB())
	}
	p.RSSIDBm = from.settings.PowerDBm + p.MeanGainDB()
	p.SNRDB = p.RSSIDBm - to.NoiseDBm()
	if m.disk != nil {
		p.SignalPSR = m.disk.SuccessRate(p.RSSIDBm)
	} else {
		p.SignalPSR = from.settings.PHY.SuccessRate(p.SNRDB, n)
	}
	if o := from.overrides.get(to); p.Tuned && !o.Cut {
		p.PSR = p.SignalPSR * (1 - o.dropRatio(at))
	}
	return p
}

// noSignalDBm represents the absence of a signal. Minus infinity would break averages and output files.
const noSignalDBm = -300

func dBm(milliwatts float64) float64 { return math.Max(decibels(milliwatts), noSignalDBm) }
