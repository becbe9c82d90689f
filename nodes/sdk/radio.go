package sdk

import (
	"time"

	"github.com/emud-testbed/emud/nodes/internal/sdkwire"
)

// Mode is what the radio does while it has no operation to carry out.
type Mode uint8

// The modes. A radio starts in Listen.
const (
	Off    Mode = iota // aborts all operations and refuses new ones
	Sleep              // wakes by itself for each operation
	Listen             // receives all the time
)

// SetMode sets the radio's mode.
func (n *Node) SetMode(m Mode) { n.tell(&sdkwire.Command{Type: sdkwire.SetMode, Mode: uint8(m)}) }

// SetChannel retunes the radio at once, also for the frames that wait and name no channel.
func (n *Node) SetChannel(channel int) {
	n.tell(&sdkwire.Command{Type: sdkwire.SetChannel, Channel: channel})
}

// SetPower sets the transmit power at once, also for the frames that wait and name no power.
func (n *Node) SetPower(dBm float64) { n.tell(&sdkwire.Command{Type: sdkwire.SetPower, Value: dBm}) }

// Channel is where an operation takes place. The zero value is wherever the radio is then.
type Channel struct {
	retune bool
	number int
}

// On names a channel. The radio moves there when the operation begins, and stays.
func On(channel int) Channel { return Channel{true, channel} }

// Power is what a frame is sent with. The zero value is whatever the radio has then.
type Power struct {
	set bool
	dBm float64
}

// DBm names a transmit power. The radio takes it when the frame's turn comes, and keeps it.
func DBm(dBm float64) Power { return Power{true, dBm} }

// Access is how a frame gets onto the air.
type Access uint8

// The ways of access.
const (
	CSMA   Access = iota // unslotted CSMA-CA
	OneCCA               // one CCA, and no backoff
	Direct               // without listening
)

// NoRetries is the value of Tx.Retries for a single attempt.
const NoRetries = -1

// Tx is a frame to send. With only Frame set, it joins the queue and goes by CSMA-CA; if its header asks for an
// ACK, it is repeated until it gets one or its retries are spent.
type Tx struct {
	Frame   []byte // without FCS; Send copies it
	Channel Channel
	Power   Power
	Access  Access
	// Retries, if not 0, replaces the radio's setting.
	Retries int
	// IgnoreAck ends the operation with the frame's last bit, though the frame asks for an ACK.
	IgnoreAck bool
	// At, if not 0, is the time of the first bit, or with CSMA of the first backoff. It bypasses the queue.
	At time.Duration
	// Until, if not 0, makes a strobe train: after one access, copies follow each other until one is acknowledged
	// or the next would begin after Until. Gap is the silence between them, at least what it takes to notice an ACK.
	Until, Gap time.Duration
}

// Send sends a frame. A Sent event tells how it went.
func (n *Node) Send(tx Tx) ID {
	return n.start(&sdkwire.Command{Type: sdkwire.Send, At: tx.At, Retune: tx.Channel.retune, Channel: tx.Channel.number,
		Repower: tx.Power.set, Value: tx.Power.dBm, Until: tx.Until, Gap: tx.Gap,
		Number: tx.Retries, Access: uint8(tx.Access), IgnoreAck: tx.IgnoreAck, Data: tx.Frame})
}

// Window is a while for which the receiver is on.
type Window struct {
	At      time.Duration // 0 means now
	For     time.Duration // 0 means one CCA
	Channel Channel
	// OneFrame closes it early when a frame for this node has arrived.
	OneFrame bool
}

// Listen opens a receive window, which stays open past its end for a frame that has begun. Frames come as Received
// events, and then a Heard event tells that it has closed.
func (n *Node) Listen(w Window) ID { return n.window(w, true) }

// Sense is a CCA or an energy scan: a window that closes on time. A Heard event tells what it found.
func (n *Node) Sense(w Window) ID { return n.window(w, false) }

func (n *Node) window(w Window, receive bool) ID {
	return n.start(&sdkwire.Command{Type: sdkwire.Window, At: w.At, Retune: w.Channel.retune, Channel: w.Channel.number,
		For: w.For, Receive: receive, OneFrame: w.OneFrame})
}

// Sampling is low-power listening, as in ContikiMAC: each period a sleeping radio checks the channel, and stays on
// if it finds energy. A period is skipped while the radio is sending, or still awake from the one before.
type Sampling struct {
	Start    time.Duration // of the first check; 0 means now
	Period   time.Duration
	Checks   int           // in each period; 0 means 1
	CheckFor time.Duration // 0 means one CCA
	CheckGap time.Duration // asleep between the checks
	// Stay is how long it listens after a busy check. It sleeps again after one frame for this node.
	Stay    time.Duration
	Channel Channel
}

// Sample starts sampling, in place of any before, until it is cancelled or the radio is set Off. A quiet period
// does not wake the program; each other gives a Sampled event.
func (n *Node) Sample(s Sampling) ID {
	return n.start(&sdkwire.Command{Type: sdkwire.Sample, At: s.Start, Retune: s.Channel.retune, Channel: s.Channel.number,
		Period: s.Period, Number: s.Checks, For: s.CheckFor, Gap: s.CheckGap, Stay: s.Stay})
}

// Timing holds the intervals of a PHY.
type Timing struct {
	AirTime                           time.Duration // of the frame that was asked about, preamble and FCS included
	Sync                              time.Duration // from a frame's first bit to the end of its delimiter
	Turnaround, CCA, Backoff, AckWait time.Duration
	MaxFrame                          int // the most bytes that Send takes
}

// Timing returns the intervals of the present PHY, for a frame of so many bytes without FCS.
func (n *Node) Timing(frameBytes int) Timing {
	return Timing(n.query(&sdkwire.Command{Type: sdkwire.GetTiming, Number: frameBytes}).Timing)
}

// Stats holds the radio's totals since the start of the run.
type Stats struct {
	// Sent counts transmissions and Received frames, both without ACKs. TooLate counts operations.
	Sent, Received, TooLate uint64
	// The time in each state, by the run's clock.
	Off, Sleep, Listen, Transmit time.Duration
	// BatteryMAh is what is left of CapacityMAh. Both are 0 for a node without a battery.
	EnergyMJ, BatteryMAh, CapacityMAh float64
}

// Stats returns the radio's totals and the state of the battery.
func (n *Node) Stats() Stats { return Stats(n.query(&sdkwire.Command{Type: sdkwire.GetStats}).Stats) }
