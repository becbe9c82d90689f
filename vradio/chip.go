package vradio

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
)

// Chip is the profile of a transceiver. Start from one of the profiles that [Chips] returns, and change its fields.
type Chip struct {
	Name        string
	Modulations []Modulation
	Bands       []Band

	// PHY and Channel are the chip's initial PHY and channel. The next three levels apply to this PHY. On another
	// PHY, they are derived so that the receiver's noise figure stays the same.
	PHY     PHY
	Channel int
	// SensitivityDBm is the level at which 1% of 20-byte frames are lost.
	SensitivityDBm float64
	// NoiseFloorDBm, if not 0, replaces the noise floor that would be derived from the sensitivity.
	NoiseFloorDBm float64
	// CCAThresholdDBm, if 0, is 10 dB above the sensitivity.
	CCAThresholdDBm float64
	// AdjacentDB and AlternateDB are the channel rejection: by how much a signal one or two channels away may exceed
	// the wanted signal.
	AdjacentDB, AlternateDB float64
	// CoChannelDB is the same for a frame on the same channel and PHY. It is negative if the wanted frame must be the
	// stronger one. 0 selects a typical value for the modulation.
	CoChannelDB float64

	// StartUp is the time from sleep until the chip can receive or send. Retune is the time after a change of channel
	// or PHY.
	StartUp, Retune time.Duration
	// StartUpMA is the mean current during the start-up time. 0 means RxMA.
	StartUpMA float64

	MinPowerDBm, MaxPowerDBm, PowerDBm float64

	TxMA          []Current // sorted by increasing power
	RxMA, SleepMA float64
	Volts         float64
}

// Band is a range of frequencies.
type Band struct{ LowHz, HighHz float64 }

// Current is what a chip draws while it transmits at a power.
type Current struct{ DBm, MA float64 }

// DefaultChip is the name of the chip that a radio has if its scenario does not choose one.
const DefaultChip = "cc2650"

// Chips returns the built-in profiles. docs/radio.md gives the source of each figure.
func Chips() []Chip {
	named := func(name string) PHY { p, _ := PHYNamed(name); return p }
	telemetry := named("gfsk")
	telemetry.BitRate, telemetry.FirstHz, telemetry.LastChannel = 64e3, 915e6, 13
	chips := []Chip{
		{Name: "cc2650", SensitivityDBm: -100, MinPowerDBm: -21, MaxPowerDBm: 5, PowerDBm: 5,
			TxMA: []Current{{0, 6.1}, {5, 9.1}}, RxMA: 5.9, SleepMA: 1e-3},
		{Name: "cc2420", SensitivityDBm: -95, MinPowerDBm: -25,
			TxMA: []Current{{0, 17.4}}, RxMA: 18.8, SleepMA: 20e-3},
		{Name: "at86rf231", SensitivityDBm: -101, MinPowerDBm: -17, MaxPowerDBm: 3, PowerDBm: 3,
			TxMA: []Current{{3, 14}}, RxMA: 12.3, SleepMA: 0.02e-3},
		{Name: "nrf52840", SensitivityDBm: -100, MinPowerDBm: -20, MaxPowerDBm: 8,
			TxMA: []Current{{0, 4.8}, {8, 14.8}}, RxMA: 4.6, SleepMA: 1.5e-3},
		{Name: "mrf24j40mc", SensitivityDBm: -108, MinPowerDBm: -26, MaxPowerDBm: 19, PowerDBm: 19,
			TxMA: []Current{{19, 120}}, RxMA: 25, SleepMA: 12e-3},
		{Name: "at86rf212", PHY: named("bpsk-868"), Modulations: []Modulation{BPSK}, Bands: []Band{{769e6, 935e6}},
			SensitivityDBm: -110, MinPowerDBm: -11, MaxPowerDBm: 10, PowerDBm: 5,
			TxMA: []Current{{5, 17}}, RxMA: 9.2, SleepMA: 0.2e-3},
		{Name: "cc1310", PHY: named("sun-fsk-868"), Modulations: []Modulation{SUNFSK, GFSK},
			Bands:          []Band{{431e6, 527e6}, {779e6, 930e6}},
			SensitivityDBm: -110, MinPowerDBm: -10, MaxPowerDBm: 15, PowerDBm: 10,
			TxMA: []Current{{10, 13.4}}, RxMA: 5.4, SleepMA: 0.7e-3},
		{Name: "rfm69hcw", PHY: named("gfsk"), Modulations: []Modulation{GFSK}, Bands: []Band{{424e6, 510e6}, {862e6, 1020e6}},
			SensitivityDBm: -97, AdjacentDB: 42, AlternateDB: 42, MinPowerDBm: -18, MaxPowerDBm: 20, PowerDBm: 13,
			TxMA: []Current{{0, 20}, {13, 45}, {17, 95}, {20, 130}}, RxMA: 16, SleepMA: 0.1e-3},
		{Name: "si4432", PHY: telemetry, Modulations: []Modulation{GFSK}, Bands: []Band{{240e6, 960e6}},
			SensitivityDBm: -105, MinPowerDBm: 1, MaxPowerDBm: 20, PowerDBm: 20,
			TxMA: []Current{{13, 30}, {20, 85}}, RxMA: 18.5, SleepMA: 1e-3},
		{Name: "sx1276", PHY: named("lora"), Modulations: []Modulation{LoRa, GFSK}, Bands: []Band{{137e6, 1020e6}},
			SensitivityDBm: -124, AdjacentDB: 60, AlternateDB: 60, MinPowerDBm: -4, MaxPowerDBm: 20, PowerDBm: 14,
			TxMA: []Current{{7, 20}, {13, 29}, {17, 87}, {20, 120}}, RxMA: 9.9, SleepMA: 0.2e-3},
	}
	for i := range chips {
		c := &chips[i]
		if c.Modulations == nil {
			c.PHY, c.Channel, c.Modulations, c.Bands = named("oqpsk"), 26, []Modulation{OQPSK}, []Band{{2400e6, 2483.5e6}}
		}
		// The AT86RF231's channel rejection is used for chips whose own is not known.
		c.AdjacentDB, c.AlternateDB, c.Volts = cmp.Or(c.AdjacentDB, 32), cmp.Or(c.AlternateDB, 48), 3
		c.CoChannelDB = c.coChannelDB(c.PHY.Modulation)
		chipTimings[c.Name].apply(c)
	}
	return chips
}

// chipTiming holds the parts of a chip's start-up, and its retuning time. The crystal oscillator starts first, at the
// idle current. The synthesiser then settles, at the receive current.
type chipTiming struct {
	crystalUS, idleMA       float64
	synthesiserUS, retuneUS float64
}

var chipTimings = map[string]chipTiming{
	"cc2650":     {synthesiserUS: 500, retuneUS: 192}, // TI's driver gives one time for the whole start-up
	"cc2420":     {crystalUS: 1000, idleMA: 0.426, synthesiserUS: 192, retuneUS: 192},
	"at86rf231":  {crystalUS: 380, idleMA: 0.4, synthesiserUS: 110, retuneUS: 24},
	"nrf52840":   {crystalUS: 360, idleMA: 0.25, synthesiserUS: 40, retuneUS: 40},
	"mrf24j40mc": {synthesiserUS: 2000, retuneUS: 192},
	"at86rf212":  {crystalUS: 380, idleMA: 0.4, synthesiserUS: 200, retuneUS: 11},
	"cc1310":     {synthesiserUS: 500, retuneUS: 192},
	"rfm69hcw":   {crystalUS: 250, idleMA: 1.25, synthesiserUS: 80, retuneUS: 80},
	"si4432":     {crystalUS: 600, idleMA: 0.8, synthesiserUS: 200, retuneUS: 200},
	"sx1276":     {crystalUS: 250, idleMA: 1.6, synthesiserUS: 60, retuneUS: 20},
}

func (t chipTiming) apply(c *Chip) {
	c.StartUp, c.Retune = seconds((t.crystalUS+t.synthesiserUS)/1e6), seconds(t.retuneUS/1e6)
	if t.crystalUS > 0 {
		c.StartUpMA = (t.crystalUS*t.idleMA + t.synthesiserUS*c.RxMA) / (t.crystalUS + t.synthesiserUS)
	}
}

// WithRxMA returns the chip with another receive current. The start-up current follows it, except for the part that a
// built-in chip's crystal oscillator draws.
func (c Chip) WithRxMA(rxMA float64) Chip {
	if t := chipTimings[c.Name]; t.crystalUS > 0 && c.StartUpMA > 0 {
		c.StartUpMA += (rxMA - c.RxMA) * t.synthesiserUS / (t.crystalUS + t.synthesiserUS)
	}
	c.RxMA = rxMA
	return c
}

// ChipNamed returns a built-in profile.
func ChipNamed(name string) (Chip, bool) {
	for _, c := range Chips() {
		if c.Name == name {
			return c, true
		}
	}
	return Chip{}, false
}

// WithPHY returns the chip's profile on another PHY, which must be valid. The sensitivity and the noise floor are
// adjusted so that the noise figure stays the same.
func (c Chip) WithPHY(p PHY) Chip {
	if p == c.PHY {
		return c
	}
	widerDB := decibels(p.bandwidthHz() / c.PHY.bandwidthHz())
	c.SensitivityDBm += widerDB + p.sensitivitySNRDB() - c.PHY.sensitivitySNRDB()
	if c.NoiseFloorDBm != 0 {
		c.NoiseFloorDBm += widerDB
	}
	if c.Channel < p.FirstChannel || c.Channel > p.LastChannel {
		c.Channel = p.FirstChannel
	}
	c.CoChannelDB = c.coChannelDB(p.Modulation)
	c.PHY = p
	return c
}

// typicalCoChannelDB holds the figures of the CC2420 for the spread-spectrum PHYs of 802.15.4, of the SX1231 for FSK,
// and of Goursaud and Gorce for LoRa.
var typicalCoChannelDB = [...]float64{OQPSK: -3, BPSK: -3, SUNFSK: -10, GFSK: -10, LoRa: -loraIsolationDB[0][0]}

// coChannelDB returns the co-channel rejection for a modulation. The chip's own figure applies only to a modulation
// that is like the one of its PHY.
func (c *Chip) coChannelDB(m Modulation) float64 {
	if c.CoChannelDB == 0 || typicalCoChannelDB[m] != typicalCoChannelDB[c.PHY.Modulation] {
		return typicalCoChannelDB[m]
	}
	return c.CoChannelDB
}

func (c *Chip) startUpMA() float64 { return cmp.Or(c.StartUpMA, c.RxMA) }

func (c *Chip) check() error {
	switch {
	case min(c.StartUp, c.Retune) < 0 || max(c.StartUp, c.Retune) > time.Second:
		return fmt.Errorf("start-up time %v or retuning time %v is outside 0..1s", c.StartUp, c.Retune)
	case !(math.Abs(c.CoChannelDB) <= 100):
		return fmt.Errorf("co-channel rejection %g dB is outside -100..100", c.CoChannelDB)
	}
	return c.PHY.Check()
}

// NoiseDBm returns the noise floor on the chip's PHY.
func (c Chip) NoiseDBm() float64 {
	if c.NoiseFloorDBm != 0 {
		return c.NoiseFloorDBm
	}
	return c.SensitivityDBm - c.PHY.sensitivitySNRDB()
}

// Settings returns the settings that the chip starts with, for a radio with a short address.
func (c Chip) Settings(short uint16) Settings {
	s := Settings{
		PHY: c.PHY, Channel: c.Channel, PowerDBm: c.PowerDBm, CCAThresholdDBm: c.CCAThresholdDBm,
		PAN: 0x23, Short: short, Extended: 0x02<<56 | uint64(short), AutoAck: true,
		MinBE: 3, MaxBE: 5, MaxBackoffs: 4, Retries: 3, Queue: 32,
	}
	switch c.PHY.Modulation {
	case GFSK:
		s.Framing = RadioHead
	case LoRa:
		s.Framing = Raw
	}
	return s
}

// txMA returns the transmit current at a power. It interpolates linearly in milliwatts between the listed powers, and
// is constant outside them.
func (c *Chip) txMA(dBm float64) float64 {
	i, _ := slices.BinarySearchFunc(c.TxMA, dBm, func(p Current, dBm float64) int { return cmp.Compare(p.DBm, dBm) })
	switch {
	case len(c.TxMA) == 0:
		return 0
	case i == 0:
		return c.TxMA[0].MA
	case i == len(c.TxMA):
		return c.TxMA[i-1].MA
	}
	low, high := c.TxMA[i-1], c.TxMA[i]
	share := (linear(dBm) - linear(low.DBm)) / (linear(high.DBm) - linear(low.DBm))
	return math.FMA(share, high.MA-low.MA, low.MA)
}
