package sdk

import (
	"time"

	"github.com/emud-testbed/emud/nodes/internal/sdkwire"
)

// Mode is the radio's state while it has no operation to perform.
type Mode uint8

// The modes. A radio starts in Listen.
const (
	Off    Mode = iota // aborts all operations and refuses new ones
	Sleep              // wakes by itself for each operation
	Listen             // receives all the time
)

// SetMode sets the radio's mode. A radio that wakes cannot receive during its chip's start-up time.
func (n *Node) SetMode(m Mode) { n.enqueue(&sdkwire.Command{Type: sdkwire.SetMode, Mode: uint8(m)}) }

// SetChannel retunes the radio, which cannot receive during its chip's retuning time. This also affects queued frames
// that do not specify a channel.
func (n *Node) SetChannel(channel int) {
	n.enqueue(&sdkwire.Command{Type: sdkwire.SetChannel, Channel: channel})
}

// SetPower sets the transmit power at once. This also affects queued frames that do not specify a power.
func (n *Node) SetPower(dBm float64) { n.enqueue(&sdkwire.Command{Type: sdkwire.SetPower, Value: dBm}) }

// Channel is the channel of an operation. The zero value means the radio's channel when the operation begins.
type Channel struct {
	retune bool
	number int
}

// On specifies a channel. The radio changes to it when the operation begins, and stays on it afterwards.
func On(channel int) Channel { return Channel{true, channel} }

// Power is the transmit power of a frame. The zero value means the radio's power when the frame is sent.
type Power struct {
	set bool
	dBm float64
}

// DBm specifies a transmit power. The radio changes to it when it starts to handle the frame, and keeps it
// afterwards.
func DBm(dBm float64) Power { return Power{true, dBm} }

// Access is the channel access method of a frame.
type Access uint8

// The channel access methods.
const (
	CSMA   Access = iota // unslotted CSMA-CA
	OneCCA               // one CCA, and no backoff
	Direct               // without listening
)

// NoRetries is the value of Tx.Retries for a single attempt.
const NoRetries = -1

// Tx is a frame to send. If only Frame is set, it is queued and sent with CSMA-CA. If its header requests an ACK, it
// is repeated until it is acknowledged or has no retries left.
type Tx struct {
	Frame   []byte // without FCS; Send copies it
	Channel Channel
	Power   Power
	Access  Access
	// Retries, if not 0, replaces the radio's setting.
	Retries int
	// IgnoreAck ends the operation at the frame's last bit, even if the frame requests an ACK.
	IgnoreAck bool
	// At, if not 0, is the time of the first bit, or with CSMA of the first backoff. It bypasses the queue, and the
	// radio wakes and retunes in time for it. Other frames wait until the radio is ready.
	At time.Duration
	// Until, if not 0, makes a strobe train: after one channel access, the frame is repeated until a copy is
	// acknowledged or the next would begin after Until. Gap is the pause between copies. It is never shorter than the
	// time needed to detect an ACK.
	Until, Gap time.Duration
}

// Send sends a frame. A Sent event reports the result.
func (n *Node) Send(tx Tx) ID {
	return n.start(&sdkwire.Command{Type: sdkwire.Send, At: tx.At, Retune: tx.Channel.retune, Channel: tx.Channel.number,
		Repower: tx.Power.set, Value: tx.Power.dBm, Until: tx.Until, Gap: tx.Gap,
		Number: tx.Retries, Access: uint8(tx.Access), IgnoreAck: tx.IgnoreAck, Data: tx.Frame})
}

// Window is a period during which the receiver is on.
type Window struct {
	At      time.Duration // 0 means as soon as the radio has woken and retuned
	For     time.Duration // 0 means one CCA
	Channel Channel
	// OneFrame closes it early when a frame for this node has arrived.
	OneFrame bool
}

// Listen opens a receive window, which is extended to finish a frame that has begun. Frames arrive as Received
// events, and then a Heard event reports that the window has closed.
func (n *Node) Listen(w Window) ID { return n.window(w, true) }

// Sense performs a CCA or an energy scan. Its window is never extended. A Heard event reports the result.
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

// Sample starts sampling, and replaces any earlier sampling. It continues until it is cancelled or the radio is set
// Off. A period without energy does not wake the program. Every other period gives a Sampled event.
func (n *Node) Sample(s Sampling) ID {
	return n.start(&sdkwire.Command{Type: sdkwire.Sample, At: s.Start, Retune: s.Channel.retune, Channel: s.Channel.number,
		Period: s.Period, Number: s.Checks, For: s.CheckFor, Gap: s.CheckGap, Stay: s.Stay})
}

// Timing holds the intervals of a PHY.
type Timing struct {
	AirTime                           time.Duration // of a frame of the requested size, including preamble and FCS
	Sync                              time.Duration // from a frame's first bit to the end of its delimiter
	Turnaround, CCA, Backoff, AckWait time.Duration
	MaxFrame                          int // the largest frame that Send accepts, in bytes
}

// Timing returns the intervals of the current PHY, and the air time of a frame of frameBytes bytes, not counting the
// FCS.
func (n *Node) Timing(frameBytes int) Timing {
	return Timing(n.query(&sdkwire.Command{Type: sdkwire.GetTiming, Number: frameBytes}).Timing)
}

// Stats holds the radio's totals since the start of the run.
type Stats struct {
	// Sent counts transmissions and Received counts frames, both without ACKs. TooLate counts the operations with
	// that status.
	Sent, Received, TooLate uint64
	// The time in each state, by the run's clock.
	Off, Sleep, Listen, Transmit time.Duration
	// BatteryMAh is what is left of CapacityMAh. Both are 0 for a node without a battery.
	EnergyMJ, BatteryMAh, CapacityMAh float64
}

// Stats returns the radio's totals and the state of the battery.
func (n *Node) Stats() Stats { return Stats(n.query(&sdkwire.Command{Type: sdkwire.GetStats}).Stats) }
