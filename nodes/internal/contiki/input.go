package contiki

import (
	"bytes"
	"fmt"
)

const (
	// maxInputBytes bounds the serial input that waits for a mote.
	maxInputBytes = 1 << 20
	// maxInputWait is the number of ticks for which input waits for a busy mote. Contiki-NG buffers only 128 bytes, or
	// two SLIP packets, so input normally waits until the mote has read what came before.
	maxInputWait = 20
)

// input is what waits to be given to a mote. Each tick delivers at most one piece and one change of the button.
type input struct {
	pieces      [][]byte // lines without their newline, or SLIP packets
	inputBytes  int
	waitedSince int    // the tick from which the first piece has waited
	presses     []bool // the coming states of the button
}

func (m *Mote) hasInput() bool { return len(m.pieces) > 0 || len(m.presses) > 0 }

// Input types a line into the mote's serial port.
func (m *Mote) Input(text []byte) {
	for line := range bytes.Lines(text) {
		m.inputLine(line)
	}
}

// inputLine queues a line without its end, because the mote adds a newline to whatever it gets in a tick.
func (m *Mote) inputLine(line []byte) {
	line = bytes.TrimRight(line, "\r\n")
	if len(line) == 0 {
		line = []byte{'\n'} // the mote ignores a delivery of no bytes
	}
	if m.copy != nil && len(line) > len(m.serial) {
		m.port.Warn(fmt.Sprintf("an input line was cut to the %d bytes of its mote's serial buffer", len(m.serial)))
		line = line[:len(m.serial)]
	}
	m.inputPiece(line)
}

func (m *Mote) inputPiece(piece []byte) {
	if m.inputBytes+len(piece) > maxInputBytes {
		m.port.Count("overflow")
		return
	}
	m.pieces, m.inputBytes = append(m.pieces, bytes.Clone(piece)), m.inputBytes+len(piece)
	if len(m.pieces) == 1 {
		m.waitedSince = m.ticks
		m.wakeForInput()
	}
}

// Press presses or releases the mote's button.
func (m *Mote) Press(down bool) {
	m.presses = append(m.presses, down)
	m.wakeForInput()
}

// wakeForInput does not wake a mote that is booting, since that would shorten its boot.
func (m *Mote) wakeForInput() {
	if m.ticks >= bootTicks {
		m.wake()
	}
}

func (m *Mote) deliverInput() {
	if m.ticks < bootTicks {
		return
	}
	if len(m.presses) > 0 && *m.buttonChanged == 0 {
		*m.buttonDown, *m.buttonChanged = 0, 1
		if m.presses[0] {
			*m.buttonDown = 1
		}
		m.presses = m.presses[1:]
	}
	occupied := *m.busy != 0 || m.sending
	if len(m.pieces) == 0 || *m.serialFlag != 0 || occupied && m.ticks-m.waitedSince < maxInputWait {
		return
	}
	size := copy(m.serial, m.pieces[0])
	*m.serialSize, *m.serialFlag = int32(size), 1
	m.pieces[0], m.inputBytes, m.waitedSince = m.pieces[0][size:], m.inputBytes-size, m.ticks
	if len(m.pieces[0]) == 0 {
		m.pieces = m.pieces[1:]
	}
}
