package rfsim

import (
	"encoding/binary"
	"math"
	"time"
)

// kind is the type of an event.
type kind uint8

// The events of OTNS 2 that have a meaning here.
const (
	kindSleep      kind = 0 // from the node: idle until its next timer; to it: time has passed
	kindUART       kind = 2
	kindStatus     kind = 5
	kindFrameStart kind = 6
	kindTxDone     kind = 7
	kindCCA        kind = 8
	kindState      kind = 9
	kindRxDone     kind = 10
	kindAddress    kind = 11
	kindHello      kind = 12
	kindSetParam   kind = 17
	kindParam      kind = 18
	kindLog        kind = 19
	kindUDPToHost  kind = 20
	kindIPToHost   kind = 21
)

// Sizes in bytes.
const (
	headerBytes      = 19
	maxPayload       = 2048
	radioHeaderBytes = 11
	stateBytes       = 14
	fcsBytes         = 2
	minPSDU          = 5
	maxPSDU          = 127
)

// OpenThread's error codes.
const (
	errorNone    = 0
	errorAborted = 11
	errorFCS     = 17
)

// The parameters of a node's radio.
const (
	paramSensitivity  = 0
	paramCCAThreshold = 1
	paramDrift        = 5
)

// The states of a node's radio, both for its energy and as its stack sees it, and the sub-state of an idle one.
const (
	stateOff       = 0
	stateAsleep    = 1
	stateReceiving = 2
	stateSending   = 3

	subStateReady   = 0
	subStateStartup = 14
)

// noTimerUS is the smallest delay that means the node has no timer.
const noTimerUS = math.MaxInt32

var byteOrder = binary.NativeEndian

// event is one message, in either direction.
type event struct {
	delayUS uint64
	kind    kind
	id      uint64 // incremented by the simulator; the node repeats the latest that it read
	payload []byte
}

func (e *event) append(b []byte) []byte {
	b = append(byteOrder.AppendUint64(b, e.delayUS), byte(e.kind))
	b = byteOrder.AppendUint16(byteOrder.AppendUint64(b, e.id), uint16(len(e.payload)))
	return append(b, e.payload...)
}

// decoder splits a byte stream into events.
type decoder struct {
	buffer     [4 * (headerBytes + maxPayload)]byte
	start, end int
	skip       int // bytes still to come of an overlong event
}

// space returns where the next bytes should be read to. It invalidates the payloads of earlier events.
func (d *decoder) space() []byte {
	d.start, d.end = 0, copy(d.buffer[:], d.buffer[d.start:d.end])
	return d.buffer[d.end:]
}

// filled says that n bytes were read into space.
func (d *decoder) filled(n int) { d.end += n }

// next returns the next complete event, if there is one. An event that is too long is returned without its payload.
func (d *decoder) next() (e event, overlong, ok bool) {
	skipped := min(d.skip, d.end-d.start)
	d.start, d.skip = d.start+skipped, d.skip-skipped
	b := d.buffer[d.start:d.end]
	if len(b) < headerBytes {
		return event{}, false, false
	}
	e = event{delayUS: byteOrder.Uint64(b), kind: kind(b[8]), id: byteOrder.Uint64(b[9:])}
	n := int(byteOrder.Uint16(b[17:]))
	switch {
	case n > maxPayload:
		d.start, d.skip = d.start+headerBytes, n
		return e, true, true
	case len(b) < headerBytes+n:
		return event{}, false, false
	}
	d.start += headerBytes + n
	e.payload = b[headerBytes : headerBytes+n]
	return e, false, true
}

// radioHeader is the start of the payload of every event about a frame or a CCA.
type radioHeader struct {
	channel    uint8
	dBm        int8
	failure    uint8
	durationUS uint64
}

func readRadioHeader(b []byte) radioHeader {
	return radioHeader{b[0], int8(b[1]), b[2], byteOrder.Uint64(b[3:])}
}

func (c radioHeader) append(b []byte) []byte {
	return byteOrder.AppendUint64(append(b, c.channel, byte(c.dBm), c.failure), c.durationUS)
}

// roundDBm rounds a power to what an event can carry. 127 would mean "not measured".
func roundDBm(dBm float64) int8 { return int8(min(max(math.Round(dBm), -127), 126)) }

func microseconds(n uint64) time.Duration { return time.Duration(n) * time.Microsecond }
