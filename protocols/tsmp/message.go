package tsmp

import (
	"encoding/binary"
	"time"

	"github.com/emud-testbed/emud/vradio/frame"
)

// kind is the first byte of a message. 6LoWPAN reserves the values below 0x40 for other protocols.
type kind uint8

// The kinds of messages. Each comment lists the message's 16-bit words.
const (
	adv         kind = iota + 0x20 // frame number (low, high), depth, branch, first slow frame (low, high), its slots
	join                           // one record, which is a request for a cell
	data                           // records
	ack                            // see acknowledgement
	request                        // a MAV's answer to an ADV: 0 for low throughput, or the number of paths of a burst
	clearToSend                    // the slots that a MAV may use; none for a burst
	notify                         // a mode switch: the depth of the path's first node, the path, the number of paths
	drop                           // none; from a MAV to a relay that it carries
	lastKind    = drop
)

var minWords = map[kind]int{adv: 7, join: wordsInRecord, ack: wordsInAck, request: 1, notify: 3}

// message is the payload of an IEEE 802.15.4 data frame with short addresses: a kind and little-endian words.
type message struct {
	kind     kind
	from, to uint16
	words    []uint16
}

func (m message) frame(pan uint16, seq uint8) []byte {
	payload := []byte{byte(m.kind)}
	for _, w := range m.words {
		payload = binary.LittleEndian.AppendUint16(payload, w)
	}
	f := frame.NewData(pan, frame.Short(m.from), frame.Short(m.to), seq, payload)
	f.AckRequest = false // TSMP's ACK carries a time correction, so it is a separate data frame
	return f.Append(nil)
}

func parseMessage(b []byte) (m message, ok bool) {
	f, err := frame.Parse(b)
	if err != nil || f.Type != frame.Data || f.Src.Mode != frame.ShortAddress || len(f.Payload)%2 == 0 {
		return m, false
	}
	m = message{kind: kind(f.Payload[0]), from: uint16(f.Src.Value), to: uint16(f.Dst.Value)}
	for rest := f.Payload[1:]; len(rest) > 0; rest = rest[2:] {
		m.words = append(m.words, binary.LittleEndian.Uint16(rest))
	}
	return m, m.kind >= adv && m.kind <= lastKind && len(m.words) >= minWords[m.kind]
}

// gradient is a node's place in the mesh.
type gradient struct {
	depth uint16 // hops to the base
	// A branch is the set of nodes whose preferred route ends with the same child of the base, so burst paths through
	// different branches share no relay.
	branch uint16
	// baseTime is the frame in which the base's clock was read, for the node's latest time correction. It stops
	// advancing in nodes that are cut off from the base.
	baseTime uint16
}

// acknowledgement is the content of an ACK.
type acknowledgement struct {
	early    time.Duration // how early the message came
	accepted int           // how many of its records the receiver took
	gradient
	answers []record
}

const wordsInAck = 5 // without the answers

func (a acknowledgement) words() []uint16 {
	header := []uint16{uint16(a.early.Microseconds()), uint16(a.accepted), a.depth, a.branch, a.baseTime}
	return append(header, pack(a.answers...)...)
}

func parseAck(w []uint16) acknowledgement {
	early := time.Duration(int16(w[0])) * time.Microsecond
	return acknowledgement{early, int(w[1]), gradient{w[2], w[3], w[4]}, unpack(w[wordsInAck:])}
}

// A burst frame has the maximum length. Its header is only the frame control field and a sequence number.
const (
	burstHeader = 3
	burstBytes  = 125
)

func burstFrame(seq uint8) []byte {
	f := frame.Frame{Type: frame.Data, Version: frame.Version2015, Seq: seq, Payload: make([]byte, burstBytes-burstHeader)}
	return f.Append(nil)
}
