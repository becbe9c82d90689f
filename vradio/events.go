package vradio

import (
	"time"
)

// Outcome is what happened to a frame at one receiver, or why its sender abandoned it.
type Outcome uint8

// The outcomes. Weak and all that follow it are losses.
const (
	Delivered    Outcome = iota
	Duplicate            // arrived without errors, but so did an earlier copy
	Weak                 // would have been lost on a quiet channel too
	Collision            // lost to another frame on the same channel and PHY
	Interference         // lost to an interferer, another PHY or a neighbouring channel
	Asleep               // the receiver was not listening
	OtherChannel         // the receiver was awake on another channel, or had another PHY
	Transmitting         // the receiver was sending or in a turnaround
	Fault                // a cut or lossy link, or a failed radio
	OtherPAN             // arrived without errors, but was for another PAN
	ChannelBusy          // at the sender: CCA never found the channel clear
	NoAck                // at the sender: no attempt was acknowledged
	QueueFull            // at the sender: the queue was full
	NumOutcomes          // the size of an array indexed by Outcome
)

var outcomeNames = [NumOutcomes]string{"delivered", "duplicate", "weak", "collision", "interference", "asleep",
	"other-channel", "transmitting", "fault", "other-pan", "channel-busy", "no-ack", "queue-full"}

func (o Outcome) String() string { return outcomeNames[o] }

// State is what a radio is doing. The first three states are also the modes that SetMode accepts.
type State uint8

// The states.
const (
	Off    State = iota // draws no current and refuses all operations
	Sleep               // wakes by itself to send, to listen in a window or to sample
	Listen              // receiving and turnarounds count as listening
	Transmit
	NumStates // the size of an array indexed by State
)

func (s State) String() string { return [NumStates]string{"off", "sleep", "listen", "transmit"}[s] }

// Transmission is one frame on the air.
type Transmission struct {
	ID          uint64 // counts up from 1 in order of Start
	From        *Radio
	To          *Radio // nil for a broadcast, or for an address that no radio has
	Broadcast   bool
	Ack         bool
	Attempt     int  // 1 for a frame's first copy
	Start, End  Time // the start of the first bit and the end of the last
	PHY         *PHY
	Framing     Framing
	Channel     int
	FrequencyHz float64
	PowerDBm    float64
	PSDU        []byte // with the FCS, in IEEE 802.15.4 framing
}

// Frame returns the PSDU without its FCS.
func (t *Transmission) Frame() []byte {
	if t.Framing == IEEE802154 {
		return t.PSDU[:len(t.PSDU)-fcsBytes]
	}
	return t.PSDU
}

// Reception is a transmission at one receiver.
type Reception struct {
	*Transmission
	At      *Radio
	Outcome Outcome
	RSSIDBm float64
	SINRDB  float64 // the lowest SINR during the frame
	LQI     uint8   // 0 at 5 dB under the sensitivity's SINR, 255 at 25 dB above it
	// Interferer names the radio or interferer that caused a Collision or an Interference.
	Interferer string
}

// Handler holds the functions that a radio calls as it receives. Any field may be nil. A Reception and its bytes are
// valid only during the call. Handlers may call the radio's methods.
type Handler struct {
	// Receive is called with each frame that arrives without errors and passes the filters.
	Receive func(*Reception)
	// Start is called when the receiver locks onto a frame. Lost is called if that frame is then not passed to
	// Receive: at its end, or earlier, just before the Start of a frame that takes the receiver over. They are for
	// programs that model the radio's timing themselves, so a radio with a Start handler never waits for its start-up
	// or retuning time.
	Start, Lost func(*Reception)
}

// Observer is notified of everything that happens on the air. It must not block or change a radio. Its arguments are
// valid only during the call.
type Observer interface {
	// Transmitted is called when a frame ends. The outcomes are those at the addressee or, for a broadcast, at each
	// radio where the frame was strong enough to be detected.
	Transmitted(t *Transmission, outcomes []Reception)
	// Dropped is called when a sender abandons a frame. to is nil unless the frame was for one known radio.
	Dropped(at Time, from, to *Radio, why Outcome)
	// Changed is called when a radio changes its state or its frequency.
	Changed(at Time, r *Radio, s State)
}

// Stats are a radio's totals so far.
type Stats struct {
	Sent     uint64 // transmissions, with retries and without ACKs
	Received uint64 // frames addressed to it, excluding duplicates and ACKs
	// ChannelBusy, NoAck and QueueFull count the frames that the radio abandoned for each reason.
	ChannelBusy, NoAck, QueueFull uint64
	// TooLate counts the timed operations that were requested after their time had passed.
	TooLate uint64
	// BeforeStart counts the transmissions that were addressed to the radio before it was first switched on. No link
	// counts them as sent or lost.
	BeforeStart uint64
	Time        [NumStates]time.Duration
	ChargeMAs   [NumStates]float64 // milliampere seconds
	EnergyMJ    float64
}
