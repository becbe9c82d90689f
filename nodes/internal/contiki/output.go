package contiki

import (
	"bytes"
	"fmt"
)

const (
	// slipEnd ends a packet of SLIP (RFC 1055). Contiki-NG also sends it before a packet. It cannot occur in UTF-8.
	slipEnd = 0xc0
	// slipText begins a packet in which Contiki-NG sends a line of text.
	slipText = '\r'
	// nearlyFullBytes is longer than most lines. A mote drops a line that does not fit in its buffer.
	nearlyFullBytes = 128
)

// collectOutput passes on what the mote has sent to its serial port in a tick.
func (m *Mote) collectOutput() {
	raw := filled(m.log, *m.logLength)
	*m.logLength, *m.logFlag = 0, 0
	if len(raw) == 0 && len(m.printed) == 0 {
		return
	}
	if len(raw) > 0 && len(m.log)-len(raw) < min(nearlyFullBytes, len(m.log)/8) {
		m.port.Warn(fmt.Sprintf("its mote filled its output buffer of %d bytes in one tick, and drops what does not fit; "+
			"print less at once, or build it with a larger MAX_LOG_LENGTH", len(m.log)))
	}
	text := append(m.output.text(raw), m.printed...)
	m.printed = nil
	if m.server != nil {
		m.server.write(raw)
	}
	if len(text) > 0 {
		m.port.Output(text)
	}
}

// outputFilter keeps SLIP packets out of a mote's log.
type outputFilter struct {
	usesSLIP bool
	inText   bool // it is in a packet of text, which may take several ticks
	buffer   []byte
}

// text returns the text in the output of one tick. The result is valid until the next call.
func (f *outputFilter) text(raw []byte) []byte {
	f.buffer = f.buffer[:0]
	for {
		before, after, found := bytes.Cut(raw, []byte{slipEnd})
		f.buffer = append(f.buffer, before...)
		switch {
		case !found:
			return f.buffer
		case f.inText:
			f.inText, raw = false, after
		case len(after) > 0 && after[0] == slipText:
			f.usesSLIP, f.inText, raw = true, true, after[1:]
		default:
			// A packet is written in one tick. Without a second slipEnd, the first was only a separator.
			_, rest, isPacket := bytes.Cut(after, []byte{slipEnd})
			f.usesSLIP, raw = true, after
			if isPacket {
				raw = rest
			}
		}
	}
}
