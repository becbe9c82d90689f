package sdk

import "github.com/emud-testbed/emud/nodes/internal/sdkwire"

// Framing is the layout of the frames that the radio filters and acknowledges.
type Framing uint8

// The framings.
const (
	IEEE802154 Framing = iota // the radio adds the FCS, filters by address and acknowledges
	RadioHead                 // to, from, id, flags, payload; "to" is the short address's low byte, or 0xff for all
	Raw                       // every frame is for everyone
)

// Settings are the radio's. They start as the scenario gives them.
type Settings struct {
	// PHY is a name such as "oqpsk" or "lora". When it changes, each of the next five fields that is left as it
	// was takes the new PHY's own value.
	PHY                                   string
	BitRate, BandwidthHz                  float64
	Preamble, SpreadingFactor, CodingRate int

	Channel         int
	FrequencyHz     float64 // if not 0, used in place of the channel's
	PowerDBm        float64
	CCAThresholdDBm float64 // 0 means 10 dB above the sensitivity

	Framing        Framing
	PAN, Short     uint16
	Extended       uint64
	Promiscuous    bool // hand up every frame that arrives whole, ACKs included
	AutoAck        bool
	KeepDuplicates bool // hand up the further copies of a frame, too

	MinBE, MaxBE, MaxBackoffs, Retries int
	Queue                              int // frames that may wait, the one being sent included
}

// Settings returns the radio's present settings.
func (n *Node) Settings() Settings {
	r := n.query(&sdkwire.Command{Type: sdkwire.GetSettings})
	s := &r.Settings
	return Settings{
		PHY: string(r.Data), BitRate: s.BitRate, BandwidthHz: s.BandwidthHz,
		Preamble: s.Preamble, SpreadingFactor: s.SpreadingFactor, CodingRate: s.CodingRate,
		Channel: s.Channel, FrequencyHz: s.FrequencyHz, PowerDBm: s.PowerDBm, CCAThresholdDBm: s.CCAThresholdDBm,
		Framing: Framing(s.Framing), PAN: s.PAN, Short: s.Short, Extended: s.Extended,
		Promiscuous: s.Promiscuous, AutoAck: s.AutoAck, KeepDuplicates: s.KeepDuplicates,
		MinBE: s.MinBE, MaxBE: s.MaxBE, MaxBackoffs: s.MaxBackoffs, Retries: s.Retries, Queue: s.Queue,
	}
}

// Configure has change edit the present settings, and applies them. If the chip cannot take them, it changes
// nothing and says why.
func (n *Node) Configure(change func(*Settings)) error {
	s := n.Settings()
	change(&s)
	return n.ask(&sdkwire.Command{Type: sdkwire.Configure, Data: []byte(s.PHY), Settings: sdkwire.Settings{
		BitRate: s.BitRate, BandwidthHz: s.BandwidthHz,
		Preamble: s.Preamble, SpreadingFactor: s.SpreadingFactor, CodingRate: s.CodingRate,
		Channel: s.Channel, FrequencyHz: s.FrequencyHz, PowerDBm: s.PowerDBm, CCAThresholdDBm: s.CCAThresholdDBm,
		Framing: uint8(s.Framing), PAN: s.PAN, Short: s.Short, Extended: s.Extended,
		Promiscuous: s.Promiscuous, AutoAck: s.AutoAck, KeepDuplicates: s.KeepDuplicates,
		MinBE: s.MinBE, MaxBE: s.MaxBE, MaxBackoffs: s.MaxBackoffs, Retries: s.Retries, Queue: s.Queue,
	}})
}
