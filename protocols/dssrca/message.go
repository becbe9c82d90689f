package dssrca

import (
	"bytes"
	"math"
	"time"
)

// The data types of the best-effort protocol. All types below typeRequest are sensor data.
const (
	typeFiller  = 0 // the data that a cluster head generates with --endless
	typeSample  = 1
	typeRequest = 0xfe // also a probe, which is a broadcast request, and an offer, which has a shorter payload
	typeSleep   = 0xff
)

const (
	messageHeader = 6
	maxPayload    = macPayload - messageHeader
	stampMask     = 1<<24 - 1

	// retransmissions is the number of times that a frame of this protocol is sent again when no MAC ACK arrives.
	retransmissions = 3
)

// message has the fields of the paper's figure 2.
type message struct {
	sensor   uint16
	dataType uint8
	stamp    uint32 // seconds on the sensor's clock, in 24 bits
	payload  []byte
}

func (s *station) message(dataType uint8, payload []byte) message {
	return message{s.Self().Short, dataType, uint32(s.Now()/time.Second) & stampMask, payload}
}

func (m message) append(b []byte) []byte {
	return append(be.AppendUint32(be.AppendUint16(b, m.sensor), uint32(m.dataType)<<24|m.stamp), m.payload...)
}

// parseMessage reads a message, whose payload aliases b.
func parseMessage(b []byte) (m message, ok bool) {
	if len(b) <= messageHeader || len(b) > macPayload {
		return m, false
	}
	m = message{be.Uint16(b), b[2], be.Uint32(b[2:]) & stampMask, b[messageHeader:]}
	return m, m.isData() || m.isOffer() || m.dataType == typeRequest && len(m.payload) == 2 || m.dataType == typeSleep && len(m.payload) == 4
}

func (m message) isData() bool { return m.dataType < typeRequest }

// offerPayload is the payload of a cluster head's answer to a probe.
var offerPayload = []byte{1}

func (m message) isOffer() bool {
	return m.dataType == typeRequest && bytes.Equal(m.payload, offerPayload)
}

// speedPayload returns the payload of a request: the speed in centimetres per second. It rounds down, so that the
// members' sleep is never too short.
func speedPayload(metresPerSecond float64) []byte {
	return be.AppendUint16(nil, uint16(min(metresPerSecond*100+1e-6, math.MaxUint16)))
}

func (m message) speed() float64 { return float64(be.Uint16(m.payload)) / 100 }

// sleepPayload returns the payload of a sleep command: the duration in milliseconds, rounded up.
func sleepPayload(d time.Duration) []byte {
	return be.AppendUint32(nil, uint32((d+time.Millisecond-1)/time.Millisecond))
}

func (m message) sleep() time.Duration { return time.Duration(be.Uint32(m.payload)) * time.Millisecond }
