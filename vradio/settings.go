package vradio

import (
	"fmt"
	"slices"
	"strings"
)

// Framing is the layout of the frames that a radio filters and acknowledges.
type Framing uint8

// The framings. An IEEE 802.15.4 PHY supports only IEEE802154.
const (
	IEEE802154 Framing = iota // the radio adds the FCS, filters by address and acknowledges
	RadioHead                 // to, from, id, flags, payload; "to" is the short address's low byte, or 0xff for all
	Raw                       // every frame is a broadcast
)

// Settings are what a program may change on its radio. Start from Chip.Settings.
type Settings struct {
	PHY         PHY
	Channel     int
	FrequencyHz float64 // if not 0, used in place of the channel's
	PowerDBm    float64
	// CCAThresholdDBm, if 0, is 10 dB above the sensitivity on this PHY.
	CCAThresholdDBm float64

	Framing    Framing
	PAN, Short uint16
	Extended   uint64
	// Promiscuous delivers every frame that arrives without errors, including ACKs.
	Promiscuous bool
	// CheckPAN is for a promiscuous radio whose program drops the frames of other PANs. They count as OtherPAN, and go
	// to Handler.Lost with their bytes intact.
	CheckPAN bool
	// AutoAck acknowledges the frames that request an ACK and are addressed to this radio.
	AutoAck bool
	// KeepDuplicates also delivers repeated copies of a frame.
	KeepDuplicates bool

	MinBE, MaxBE, MaxBackoffs, Retries int
	Queue                              int // the queue's capacity in frames, including the one being sent
}

// Hz returns the centre frequency.
func (s *Settings) Hz() float64 {
	if s.FrequencyHz != 0 {
		return s.FrequencyHz
	}
	return s.PHY.FirstHz + float64(s.Channel-s.PHY.FirstChannel)*s.PHY.SpacingHz
}

// MaxFrame returns the size in bytes of the largest frame that Send accepts.
func (s *Settings) MaxFrame() int {
	if s.Framing == IEEE802154 {
		return s.PHY.MaxPSDU - fcsBytes
	}
	return s.PHY.MaxPSDU
}

// SettingError describes a setting that a chip does not support.
type SettingError struct {
	Field   string // the name of the field of Settings
	Problem string
}

func (e *SettingError) Error() string { return e.Problem }

// Check returns a *SettingError for the first setting that the chip does not support.
func (s *Settings) Check(c *Chip) error {
	bad := func(field, format string, args ...any) error {
		return &SettingError{field, fmt.Sprintf(format, args...)}
	}
	if err := s.PHY.Check(); err != nil {
		return bad("PHY", "%v", err)
	}
	hz := s.Hz()
	switch {
	case !slices.Contains(c.Modulations, s.PHY.Modulation):
		return bad("PHY", "chip %s has no %s; chips that have: %s", c.Name, s.PHY.Modulation, chipsWith(s.PHY.Modulation))
	case s.FrequencyHz == 0 && (s.Channel < s.PHY.FirstChannel || s.Channel > s.PHY.LastChannel):
		return bad("Channel", "channel %d is outside %d..%d for chip %s", s.Channel, s.PHY.FirstChannel, s.PHY.LastChannel, c.Name)
	case !slices.ContainsFunc(c.Bands, func(b Band) bool { return hz >= b.LowHz && hz <= b.HighHz }):
		var bands []string
		for _, b := range c.Bands {
			bands = append(bands, fmt.Sprintf("%g..%g", b.LowHz/1e6, b.HighHz/1e6))
		}
		return bad("FrequencyHz", "frequency %g MHz is outside %s MHz for chip %s", hz/1e6, strings.Join(bands, " and "), c.Name)
	case !(s.PowerDBm >= c.MinPowerDBm && s.PowerDBm <= c.MaxPowerDBm):
		return bad("PowerDBm", "power %g dBm is outside %g..%g for chip %s", s.PowerDBm, c.MinPowerDBm, c.MaxPowerDBm, c.Name)
	case !(s.CCAThresholdDBm >= -160 && s.CCAThresholdDBm <= 30):
		return bad("CCAThresholdDBm", "CCA threshold %g dBm is outside -160..30", s.CCAThresholdDBm)
	case s.Framing > Raw || s.Framing != IEEE802154 && s.PHY.Modulation <= SUNFSK:
		return bad("Framing", "%s carries only IEEE 802.15.4 frames", s.PHY.Modulation)
	case s.MaxBE < 0 || s.MaxBE > 15:
		return bad("MaxBE", "the largest backoff exponent %d is outside 0..15", s.MaxBE)
	case s.MinBE < 0 || s.MinBE > s.MaxBE:
		return bad("MinBE", "the first backoff exponent %d is outside 0..%d", s.MinBE, s.MaxBE)
	case s.MaxBackoffs < 0 || s.MaxBackoffs > 255:
		return bad("MaxBackoffs", "%d backoffs is outside 0..255", s.MaxBackoffs)
	case s.Retries < 0 || s.Retries > 255:
		return bad("Retries", "%d retries is outside 0..255", s.Retries)
	case s.Queue < 1 || s.Queue > 4096:
		return bad("Queue", "a queue of %d frames is outside 1..4096", s.Queue)
	}
	return nil
}

func chipsWith(m Modulation) string {
	var names []string
	for _, c := range Chips() {
		if slices.Contains(c.Modulations, m) {
			names = append(names, c.Name)
		}
	}
	return strings.Join(names, ", ")
}
