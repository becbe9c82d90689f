package dssrca

import (
	"math"
	"time"
)

// The data types of the best-effort protocol. All below typeRequest are what sensors observe.
const (
	typeFiller  = 0 // the endless data of a cluster head
	typeSample  = 1
	typeRequest = 0xfe
	typeSleep   = 0xff
)

const (
	messageHeader = 6
	maxPayload    = macPayload - messageHeader
	stampMask     = 1<<24 - 1

	// retransmissions is how often a frame of this protocol is sent again for want of the MAC's ACK.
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
	return m, m.isData() || m.dataType == typeRequest && len(m.payload) == 2 || m.dataType == typeSleep && len(m.payload) == 4
}

func (m message) isData() bool { return m.dataType < typeRequest }

// speedPayload is that of a request: centimetres a second, rounded down so that no sleep comes out too short.
func speedPayload(metresPerSecond float64) []byte {
	return be.AppendUint16(nil, uint16(min(metresPerSecond*100+1e-6, math.MaxUint16)))
}

func (m message) speed() float64 { return float64(be.Uint16(m.payload)) / 100 }

// sleepPayload is that of a sleep order: milliseconds, rounded up.
func sleepPayload(d time.Duration) []byte {
	return be.AppendUint32(nil, uint32((d+time.Millisecond-1)/time.Millisecond))
}

func (m message) sleep() time.Duration { return time.Duration(be.Uint32(m.payload)) * time.Millisecond }
