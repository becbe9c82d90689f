package vradio

// Receiver selects the model of a radio's receiver.
type Receiver uint8

// The receiver models. docs/radio.md describes both.
const (
	// HardwareReceiver uses the chip's co-channel rejection and its start-up and retuning times. It stays locked onto
	// a frame only if the preamble and the start-of-frame delimiter (SFD) survive.
	HardwareReceiver Receiver = iota
	// NS3Receiver behaves like ns-3's lr-wpan, and is for comparisons with it. Other frames count as white noise, the
	// first frame holds the receiver until it ends, waking and retuning take no time, and every ACK has five bytes.
	NS3Receiver
)

// Receiver returns the model of the radio's receiver.
func (r *Radio) Receiver() Receiver { return r.receiver }
