package rfsim

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strconv"

	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// maxCCAUS is well above the 128 µs that nodes ask for.
const maxCCAUS = 1_000_000

// roleDisabled is the role in a status line while Thread is stopped.
const roleDisabled = "0"

// handle acts on an event from the node, and reports whether it was well formed.
func (n *Node) handle(e *event) bool {
	p := e.payload
	switch e.kind {
	case kindSleep:
		if e.id == n.sentID && n.greeted {
			n.alarm, n.awake = n.deadline(e), false
		}
	case kindHello:
		if len(p) != 4 {
			return false
		}
		n.sendChipParameters()
	case kindState:
		if len(p) < stateBytes || p[3] > stateSending {
			return false
		}
		n.step = vradio.Never
		if e.delayUS != 0 {
			n.step = n.deadline(e)
		}
		n.waking = p[4] == subStateStartup
		n.followState(p[0], p[3], p[4] == subStateReady && p[5] == stateReceiving)
	case kindFrameStart:
		return len(p) >= radioHeaderBytes && n.transmit(readRadioHeader(p), p[radioHeaderBytes:])
	case kindCCA:
		return len(p) >= radioHeaderBytes && n.assess(readRadioHeader(p))
	case kindAddress:
		if len(p) != 8 {
			return false
		}
		s := n.port.Radio.Settings()
		s.Extended, n.knowsExtended = binary.BigEndian.Uint64(p), true
		n.configure(s)
	case kindStatus:
		n.status(p)
	case kindUART:
		n.output = append(n.output, p...)
	case kindLog:
		n.log.write(p)
	case kindParam:
	case kindUDPToHost, kindIPToHost:
		n.port.Count("to-host")
	default:
		return false
	}
	return true
}

// sendChipParameters sends the properties of its chip to a new node.
func (n *Node) sendChipParameters() {
	if n.greeted {
		return
	}
	n.greeted = true
	radio := n.port.Radio
	set := func(param byte, value int32) {
		n.post(kindSetParam, byteOrder.AppendUint32([]byte{param}, uint32(value)))
	}
	threshold := radio.Settings().CCAThresholdDBm
	if threshold == 0 {
		threshold = radio.SensitivityDBm() + 10
	}
	set(paramSensitivity, int32(roundDBm(radio.SensitivityDBm())))
	set(paramCCAThreshold, int32(roundDBm(threshold)))
	if drift := n.port.Options.DriftPPM; drift != 0 {
		set(paramDrift, int32(drift))
	}
}

// status extracts the role and the short address from a status line.
func (n *Node) status(line []byte) {
	for field := range bytes.SplitSeq(line, []byte(";")) {
		if role, ok := bytes.CutPrefix(field, []byte("role=")); ok {
			n.hasRole = string(role) != roleDisabled
		}
		if value, ok := bytes.CutPrefix(field, []byte("rloc16=")); ok {
			short, err := strconv.ParseUint(string(value), 10, 16)
			n.knowsShort = err == nil
			if n.knowsShort {
				s := n.port.Radio.Settings()
				s.Short = uint16(short)
				n.configure(s)
			}
		}
	}
}

// followState makes the radio follow the state that the node reports.
func (n *Node) followState(channel, energy uint8, idle bool) {
	radio := n.port.Radio
	n.idle, n.hasSent = idle, n.hasSent && energy >= stateReceiving
	if s := radio.Settings(); s.Channel != int(channel) && energy >= stateReceiving {
		s.Channel = int(channel)
		n.configure(s)
	}
	mode := [...]vradio.State{stateOff: vradio.Off, stateAsleep: vradio.Sleep, stateReceiving: vradio.Listen, stateSending: vradio.Listen}[energy]
	if mode != radio.Mode() {
		radio.SetMode(mode)
	}
}

func (n *Node) configure(s vradio.Settings) {
	if n.port.Radio.Configure(s) != nil {
		n.port.Count("malformed")
	}
}

// transmit puts a frame on the air. The node has done its own CCA and turnaround, and waits for the ACK itself.
func (n *Node) transmit(c radioHeader, message []byte) bool {
	if len(message) < 1+minPSDU || len(message) > 1+maxPSDU || c.failure != errorNone {
		return false
	}
	raw := message[1 : len(message)-fcsBytes]
	radio := n.port.Radio
	// A node starts at 0 dBm on every chip, so the scenario's power applies until the node sets another.
	n.setsPower = n.setsPower || c.dBm != 0
	n.noteChoices(int(c.channel), raw)
	n.sending, n.sendingAck, n.hasSent = c, frame.Type(raw[0]&7) == frame.Ack, true
	radio.SetMode(vradio.Listen)
	status := radio.Send(vradio.Request{
		Frame: raw, Access: vradio.Instant, IgnoreAck: true, Done: n.onSent, Retune: true, Channel: int(c.channel),
		Repower: n.setsPower, PowerDBm: n.limitPower(float64(c.dBm)),
	})
	if status != vradio.OK {
		n.sent(vradio.Result{Status: status})
	}
	return status != vradio.Invalid
}

// limitPower returns the nearest power that the chip has.
func (n *Node) limitPower(dBm float64) float64 {
	chip := n.port.Radio.Chip()
	limited := min(max(dBm, chip.MinPowerDBm), chip.MaxPowerDBm)
	if limited != dBm && n.setsPower && !n.warnedOfPower {
		n.warnedOfPower = true
		n.port.Warn(fmt.Sprintf("its program set a power of %g dBm, but chip %s has only %g to %g dBm, so it sent at %g dBm",
			dBm, chip.Name, chip.MinPowerDBm, chip.MaxPowerDBm, limited))
	}
	return limited
}

// noteChoices takes the network's channel from a frame. Scans and announcements, on other channels, go to the
// broadcast PAN.
func (n *Node) noteChoices(channel int, raw []byte) {
	f, err := frame.Parse(raw)
	if err != nil || f.Type != frame.Data || f.DstPAN == frame.Broadcast {
		return
	}
	n.choices.SetChannel(channel)
	if f.Src.Mode == frame.ExtendedAddress {
		n.choices.Extended = f.Src.Value
	}
}

func (n *Node) sent(r vradio.Result) {
	if n.fd < 0 {
		return
	}
	if n.sendingAck && r.Status == vradio.OK {
		// A node that has postponed sleep to send an ACK goes to sleep only if its own timer ends the ACK.
		n.post(kindSleep, nil)
	}
	c := n.sending
	if r.Status != vradio.OK {
		c.failure = errorAborted
	}
	n.post(kindTxDone, c.append(n.scratch[:0]))
}

// assess measures the channel for a CCA. The node compares the result with its threshold.
func (n *Node) assess(c radioHeader) bool {
	if c.durationUS > maxCCAUS {
		return false
	}
	radio := n.port.Radio
	n.assessing = radioHeader{channel: c.channel, durationUS: c.durationUS}
	radio.SetMode(vradio.Listen)
	// If the radio refuses, the node's own timer ends the CCA as busy.
	return radio.Listen(vradio.Window{Duration: microseconds(c.durationUS), Retune: true, Channel: int(c.channel), Done: n.onAssessed}) != vradio.Invalid
}

func (n *Node) assessed(h vradio.Heard) {
	if n.fd >= 0 && h.Status == vradio.OK {
		c := n.assessing
		c.dBm = roundDBm(h.PeakDBm)
		n.post(kindCCA, c.append(n.scratch[:0]))
	}
}
