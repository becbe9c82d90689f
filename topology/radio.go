package topology

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/antenna"
)

// radioKeys describe a node's radio. Omitted keys take the chip's values.
type radioKeys struct {
	keys.At
	Chip    string      `key:"chip" doc:"The transceiver, whose values the other keys override."`
	Antenna antennaKeys `key:"antenna" doc:"The antenna."`
	attachKeys

	PHY        string   `key:"phy" doc:"The modulation and its channel plan."`
	Channel    *int     `key:"channel" doc:"Channel of the PHY's plan."`
	Frequency  *float64 `key:"frequency" unit:"Hz" above:"0" doc:"Centre frequency, in place of the channel's."`
	BitRate    *float64 `key:"bit_rate" unit:"bit/s" above:"0" doc:"Bit rate on the air, of an FSK or BPSK PHY."`
	Bandwidth  *float64 `key:"bandwidth" unit:"Hz" above:"0" doc:"Width of the signal."`
	SF         *int     `key:"sf" min:"7" max:"12" doc:"LoRa's spreading factor."`
	CodingRate *int     `key:"coding_rate" min:"5" max:"8" words:"4/5=5,4/6=6,4/7=7,4/8=8" doc:"LoRa's coding rate."`
	Preamble   *int     `key:"preamble" min:"1" max:"65535" doc:"Preamble in bytes, or in symbols for LoRa."`
	MaxFrame   *int     `key:"max_frame" unit:"B" doc:"Largest frame, with its FCS."`
	Framing    string   `key:"framing" enum:"802.15.4,radiohead,raw" doc:"On GFSK and LoRa, the frame format that the radio uses for address filtering and ACKs."`

	Power        *float64 `key:"power" unit:"dBm" doc:"Transmit power."`
	MinPower     *float64 `key:"min_power" unit:"dBm" min:"-100" max:"60" doc:"The lowest power that the chip can be set to."`
	MaxPower     *float64 `key:"max_power" unit:"dBm" min:"-100" max:"60" doc:"The highest power that the chip can be set to."`
	Sensitivity  *float64 `key:"sensitivity" unit:"dBm" min:"-170" max:"-1" doc:"Level at which 1% of 20-byte frames are lost."`
	NoiseFloor   *float64 `key:"noise_floor" unit:"dBm" min:"-180" max:"-1" doc:"The receiver's noise floor. By default, it is derived from the sensitivity."`
	CCAThreshold *float64 `key:"cca_threshold" unit:"dBm" min:"-160" max:"30" doc:"The signal level at or above which the channel counts as busy."`
	Adjacent     *float64 `key:"adjacent_rejection" unit:"dB" min:"0" max:"200" doc:"Rejection of a signal one channel away."`
	Alternate    *float64 `key:"alternate_rejection" unit:"dB" min:"0" max:"200" doc:"Rejection of a signal two channels away."`
	CoChannel    *float64 `key:"co_channel_rejection" unit:"dB" min:"-40" max:"20" doc:"Rejection of a frame on the same channel and PHY. It is negative if the wanted frame must be the stronger one."`
	DutyCycle    float64  `key:"duty_cycle" unit:"ratio" min:"0.000001" max:"1" doc:"The largest fraction of time for which the radio may transmit."`

	Receiver    string         `key:"receiver" enum:"hardware,ns-3" doc:"The model of the receiver: hardware (the default), or ns-3 for comparisons with that simulator."`
	StartUpTime *time.Duration `key:"start_up_time" max:"1" doc:"Time from sleep until the radio can receive or send."`
	RetuneTime  *time.Duration `key:"retune_time" max:"1" doc:"Time after a change of channel until the radio can receive or send."`

	StartUpCurrent *float64 `key:"start_up_current" unit:"A" above:"0" max:"1" doc:"Mean current during the start-up time."`
	TxCurrent      *float64 `key:"tx_current" unit:"A" min:"0" max:"3" doc:"Current while it transmits, at any power."`
	RxCurrent      *float64 `key:"rx_current" unit:"A" min:"0" max:"1" doc:"Current while it listens."`
	SleepCurrent   *float64 `key:"sleep_current" unit:"A" min:"0" max:"1" doc:"Current while it sleeps."`
	Voltage        *float64 `key:"voltage" unit:"V" above:"0" max:"100" doc:"Supply voltage."`

	PAN         *int    `key:"pan" min:"0" max:"65535" doc:"PAN identifier."`
	Address     *int    `key:"address" min:"0" max:"65534" doc:"Short address; a group counts up from it."`
	EUI64       string  `key:"eui64" doc:"Extended address, as 02:00:00:00:00:00:00:01; a group counts up from it."`
	Promiscuous bool    `key:"promiscuous" doc:"Pass every frame to the program, whatever its destination address."`
	MAC         macKeys `key:"mac" doc:"Parameters of CSMA-CA and of retries."`
}

type macKeys struct {
	keys.At
	MinBE       *int  `key:"min_be" min:"0" max:"15" doc:"First backoff exponent."`
	MaxBE       *int  `key:"max_be" min:"0" max:"15" doc:"Largest backoff exponent."`
	MaxBackoffs *int  `key:"max_backoffs" min:"0" max:"255" doc:"The number of backoffs on a busy channel before a frame is dropped."`
	Retries     *int  `key:"retries" min:"0" max:"255" doc:"The number of retransmissions of a frame that is not acknowledged."`
	Queue       *int  `key:"queue" min:"1" max:"4096" doc:"Frames that may wait to be sent."`
	AutoAck     *bool `key:"auto_ack" doc:"Acknowledge the frames that ask for it."`
}

type batteryKeys struct {
	keys.At
	Capacity     float64 `key:"capacity" unit:"C" above:"0" is:"short" doc:"Charge, such as 2400 mAh."`
	BoardCurrent float64 `key:"board_current" unit:"A" min:"0" max:"100" doc:"Current that the rest of the board draws all the time."`
}

// choices returns the valid values of the keys whose lists come from other packages.
func choices() map[string][]string {
	all := map[string][]string{"attach": attachmentNames(func(nodes.Attachment) bool { return true })}
	for _, c := range vradio.Chips() {
		all["chip"] = append(all["chip"], c.Name)
	}
	for _, p := range vradio.PHYs() {
		all["phy"] = append(all["phy"], p.Name)
	}
	return all
}

// choose returns the choice that matches a word, ignoring case. It reports an error if none matches.
func choose(at keys.At, what, word string, choices []string) (string, bool) {
	for _, choice := range choices {
		if word == choice || textfile.Fold(word) == textfile.Fold(choice) {
			return choice, true
		}
	}
	at.Errorf("unknown %s %q%s", what, textfile.Clip(word), textfile.DidYouMean(word, choices))
	return "", false
}

// override sets a value if the scenario gives one.
func override[T any](value, given *T) {
	if given != nil {
		*value = *given
	}
}

// radio returns the radio that the keys describe, without its name, addresses and path.
func (l *loader) radio(k *radioKeys, battery *batteryKeys) vradio.RadioConfig {
	chip, known := l.chip(k)
	c := vradio.RadioConfig{Chip: chip, Settings: chip.Settings(0), Antenna: l.cachedAntenna(&k.Antenna), DutyCycle: k.DutyCycle}
	c.BatteryMAh, c.BoardMA = battery.Capacity/3.6, battery.BoardCurrent*1e3
	if at := battery.Key("capacity"); at.Given() && !strings.ContainsAny(at.Node().Text, "hHC") {
		at.Errorf("the capacity has no unit; write %s mAh", at.Node().Text)
	}
	if k.Receiver == "ns-3" {
		c.Receiver = vradio.NS3Receiver
		k.Refuse("receiver ns-3", "co_channel_rejection", "start_up_time", "retune_time", "start_up_current")
	}
	s := &c.Settings
	override(&s.Channel, k.Channel)
	override(&s.FrequencyHz, k.Frequency)
	override(&s.PowerDBm, k.Power)
	override(&s.MaxBE, k.MAC.MaxBE)
	override(&s.MinBE, k.MAC.MinBE)
	override(&s.MaxBackoffs, k.MAC.MaxBackoffs)
	override(&s.Retries, k.MAC.Retries)
	override(&s.Queue, k.MAC.Queue)
	override(&s.AutoAck, k.MAC.AutoAck)
	s.Promiscuous = k.Promiscuous
	if k.PAN != nil {
		s.PAN = uint16(*k.PAN)
	}
	if k.MAC.MinBE == nil {
		s.MinBE = min(s.MinBE, s.MaxBE)
	}
	if k.Framing != "" {
		s.Framing = map[string]vradio.Framing{"802.15.4": vradio.IEEE802154, "radiohead": vradio.RadioHead, "raw": vradio.Raw}[k.Framing]
	}
	if known {
		checkSettings(k.At, *s, &c.Chip)
	}
	return c
}

// chip returns the chip with the scenario's PHY and overrides applied, and whether these are valid.
func (l *loader) chip(k *radioKeys) (c vradio.Chip, valid bool) {
	name, phyName, chipKnown, phyKnown := vradio.DefaultChip, "", true, true
	if textfile.Fold(k.Attach) == "sik" {
		name = "si4432" // the chip in a SiK modem
	}
	if k.Chip != "" {
		name, chipKnown = choose(k.Key("chip"), "chip", k.Chip, l.choices["chip"])
	}
	if k.PHY != "" {
		phyName, phyKnown = choose(k.Key("phy"), "PHY", k.PHY, l.choices["phy"])
	}
	phy, hasPHY := vradio.PHYNamed(phyName)
	c = l.chips[max(0, slices.IndexFunc(l.chips, func(c vradio.Chip) bool { return c.Name == name }))]
	if k.Chip == "" && hasPHY && phy.Modulation != c.PHY.Modulation {
		if i := slices.IndexFunc(l.chips, func(c vradio.Chip) bool { return c.PHY.Modulation == phy.Modulation }); i >= 0 {
			c = l.chips[i]
		}
	}
	if !hasPHY {
		phy = c.PHY
	}
	valid = chipKnown && phyKnown && k.tune(&phy)
	if valid {
		c = c.WithPHY(phy)
	}
	k.adjust(&c)
	return c, valid
}

// tune applies the scenario's parameters to a PHY, and returns whether they are valid for it.
func (k *radioKeys) tune(p *vradio.PHY) bool {
	if p.Modulation == vradio.LoRa {
		k.Refuse("LoRa, whose rate follows from sf and bandwidth", "bit_rate")
		override(&p.SpreadingFactor, k.SF)
		override(&p.CodingRate, k.CodingRate)
	} else {
		k.Refuse("PHY "+p.Name+", only with lora", "sf", "coding_rate")
		override(&p.BitRate, k.BitRate)
	}
	override(&p.BandwidthHz, k.Bandwidth)
	override(&p.Preamble, k.Preamble)
	override(&p.MaxPSDU, k.MaxFrame)
	err := p.Check()
	if err == nil {
		return true
	}
	at := k.At
	for _, key := range [][2]string{{"bit_rate", "bit rate"}, {"bandwidth", "bandwidth"}, {"max_frame", "largest frame"}} {
		if k.Has(key[0]) && strings.Contains(err.Error(), key[1]) {
			at = k.Key(key[0])
		}
	}
	return at.Check(err)
}

// adjust applies the scenario's signal levels, times and currents to a chip.
func (k *radioKeys) adjust(c *vradio.Chip) {
	override(&c.SensitivityDBm, k.Sensitivity)
	override(&c.NoiseFloorDBm, k.NoiseFloor)
	override(&c.CCAThresholdDBm, k.CCAThreshold)
	if k.CCAThreshold != nil && *k.CCAThreshold == 0 {
		c.CCAThresholdDBm = 1e-9 // in a Chip, 0 selects the default threshold
	}
	override(&c.AdjacentDB, k.Adjacent)
	override(&c.AlternateDB, k.Alternate)
	if k.CoChannel != nil {
		c.CoChannelDB = cmp.Or(*k.CoChannel, -1e-9) // in a Chip, 0 selects a typical value
	}
	override(&c.StartUp, k.StartUpTime)
	override(&c.Retune, k.RetuneTime)
	override(&c.MinPowerDBm, k.MinPower)
	override(&c.MaxPowerDBm, k.MaxPower)
	if c.MinPowerDBm > c.MaxPowerDBm {
		k.Errorf("min_power %g dBm is above max_power %g; change one", c.MinPowerDBm, c.MaxPowerDBm)
		c.MinPowerDBm, c.MaxPowerDBm = c.MaxPowerDBm, c.MinPowerDBm
	}
	c.PowerDBm = min(max(c.PowerDBm, c.MinPowerDBm), c.MaxPowerDBm)
	override(&c.Volts, k.Voltage)
	if k.TxCurrent != nil {
		c.TxMA = []vradio.Current{{MA: *k.TxCurrent * 1e3}}
	}
	if k.RxCurrent != nil {
		*c = c.WithRxMA(*k.RxCurrent * 1e3)
	}
	if k.StartUpCurrent != nil {
		c.StartUpMA = *k.StartUpCurrent * 1e3
	}
	if k.SleepCurrent != nil {
		c.SleepMA = *k.SleepCurrent * 1e3
	}
}

// checkSettings reports each setting that the chip does not support, at the line of its key.
func checkSettings(at keys.At, s vradio.Settings, chip *vradio.Chip) {
	// Check returns only the first invalid setting, so correct each one in turn to find the next.
	own, last := chip.Settings(s.Short), ""
	for {
		bad, ok := errors.AsType[*vradio.SettingError](s.Check(chip))
		if !ok || bad.Field == last {
			return
		}
		place, fix := at, ""
		last = bad.Field
		switch last {
		case "PHY":
			place = at.Key("phy")
		case "Channel":
			place, s.Channel = at.Key("channel"), own.Channel
		case "FrequencyHz":
			place = at.Key("frequency")
			if s.FrequencyHz > 0 && s.FrequencyHz < 1e4 {
				fix = "; a plain number is in Hz, so write " + strconv.FormatFloat(s.FrequencyHz, 'f', -1, 64) + " MHz"
			}
			s.FrequencyHz, s.Channel = 0, own.Channel
		case "PowerDBm":
			place, s.PowerDBm, fix = at.Key("power"), own.PowerDBm, "; change it, or widen the range with the radio's min_power and max_power"
		case "Framing":
			place, s.Framing = at.Key("framing"), own.Framing
		case "MinBE":
			place, s.MinBE, fix = at.Key("mac").Key("min_be"), 0, "; raise max_be"
		}
		place.Errorf("%s%s", bad.Problem, fix)
	}
}

// cachedAntenna builds an antenna, and reuses it for all nodes that have the same antenna keys.
func (l *loader) cachedAntenna(k *antennaKeys) *antenna.Antenna {
	if k.Failed() {
		return nil
	}
	key := ""
	if k.Given() {
		key = k.Node().String()
	}
	a, built := l.builtAntennas[key]
	if !built {
		before := k.ErrorCount()
		a = l.antenna(k)
		if k.ErrorCount() == before {
			l.builtAntennas[key] = a
		}
	}
	return a
}

// addresses returns the short and the extended address of the node with index n.
func (k *radioKeys) addresses(n int, m member) (short uint16, extended uint64) {
	short, extended = uint16(n+1), defaultExtended(n)
	if k.Address != nil {
		if *k.Address+m.count-1 > 0xfffe {
			k.Key("address").Errorf("%d addresses from %#x pass 0xfffe; start lower", m.count, *k.Address)
		}
		short = uint16(*k.Address + m.index)
	}
	if k.EUI64 != "" {
		first, ok := parseEUI64(k.EUI64)
		extended = first + uint64(m.index)
		if !ok {
			k.Key("eui64").Errorf("%q is not an extended address; write eight bytes, as 02:00:00:00:00:00:00:01", textfile.Clip(k.EUI64))
		}
	}
	return short, extended
}

func parseEUI64(text string) (uint64, bool) {
	digits := strings.TrimPrefix(textfile.Fold(text), "0x")
	v, err := strconv.ParseUint(digits, 16, 64)
	return v, err == nil && len(digits) == 16
}

func formatEUI64(address uint64) string {
	return strings.ReplaceAll(fmt.Sprintf("% x", binary.BigEndian.AppendUint64(nil, address)), " ", ":")
}

func defaultExtended(n int) uint64 { return 0x02<<56 | uint64(n+1) }
