package uiwp

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// The first two bits of every frame. Table I numbers bits from the most significant, and numbers are big-endian.
const (
	advertiseType = iota << 6
	ackType
	requestType
	dataType
	typeMask = 3 << 6
)

const (
	classes       = 7 // one for each priority bit of an Advertise frame; 0 is the most urgent
	firstChannel  = 11
	lastChannel   = 26
	ackBytes      = 14 // without the position and the camera field
	positionBytes = 12
	// locatedBit, the highest bit of an Ack's priority field, says that a position comes before the camera field. The
	// paper's text puts the position in the Ack, but Table I has no field for it.
	locatedBit   = 1 << 5
	sampleBytes  = 8
	sampleTypes  = 4 // the other two bits of the field are the frame's type
	stampMask    = 1<<28 - 1
	frameSamples = 12 // the paper's 96-byte packet
)

// mission is the purpose of a visit, as in Table II.
type mission uint8

const (
	presence mission = iota
	collection
	inspection
	charging
)

var missionNames = []string{"presence", "collection", "inspection", "charging"}

// needsHovering reports whether the vehicle does the mission's work by staying above a sensor.
func (m mission) needsHovering() bool { return m == inspection || m == charging }

// order says whether a sensor sends its oldest or its newest samples first.
type order uint8

const (
	oldestFirst order = iota
	newestFirst
)

var orderNames = []string{"oldest", "newest"}

// message is the payload of one of the four frames.
type message interface{ append(b []byte) []byte }

// advertise asks the sensors of some classes to answer, if the mission concerns them.
type advertise struct {
	mission mission
	classes classSet
}

// classSet is a set of priority classes. Class 0 is bit 6, as in the Advertise frame.
type classSet uint8

const allClasses classSet = 1<<classes - 1

func classBit(class uint8) classSet { return 1 << (classes - 1 - class) }

func (a advertise) append(b []byte) []byte {
	return binary.BigEndian.AppendUint16(b, uint16(a.mission)<<10|uint16(a.classes)<<3)
}

// ack is a sensor's description of itself.
type ack struct {
	class       uint8
	bytes       uint32 // the size of the stored samples
	milliVolts  uint16
	capacityMAh uint16
	antenna     uint8
	heading     uint16 // degrees clockwise from north
	pitch       int16
	located     bool
	positionCM  [3]int32 // east, north and up
	camera      string
}

func (a *ack) setPosition(p sdk.Vec) {
	a.located = true
	for i, metres := range [3]float64{p.X, p.Y, p.Z} {
		a.positionCM[i] = int32(min(max(math.Round(metres*100), math.MinInt32), math.MaxInt32))
	}
}

func (a ack) position() sdk.Vec {
	return sdk.Vec{X: float64(a.positionCM[0]) / 100, Y: float64(a.positionCM[1]) / 100, Z: float64(a.positionCM[2]) / 100}
}

func (a ack) append(b []byte) []byte {
	first := ackType | a.class
	if a.located {
		first |= locatedBit
	}
	b = binary.BigEndian.AppendUint32(append(b, first), a.bytes)
	b = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(b, a.milliVolts), a.capacityMAh)
	b = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(append(b, a.antenna), a.heading), uint16(a.pitch))
	if a.located {
		for _, cm := range a.positionCM {
			b = binary.BigEndian.AppendUint32(b, uint32(cm))
		}
	}
	return append(b, a.camera...)
}

// parseAck parses a payload of at least ackBytes, as parse does.
func parseAck(b []byte) message {
	be := binary.BigEndian
	a := ack{
		class: b[0] &^ (typeMask | locatedBit), bytes: be.Uint32(b[1:]), milliVolts: be.Uint16(b[5:]), capacityMAh: be.Uint16(b[7:]),
		antenna: b[9], heading: be.Uint16(b[10:]), pitch: int16(be.Uint16(b[12:])), located: b[0]&locatedBit != 0,
	}
	rest := b[ackBytes:]
	if a.class >= classes || a.heading >= 360 || a.pitch < -90 || a.pitch > 90 || a.located && len(rest) < positionBytes {
		return nil
	}
	if a.located {
		for i := range a.positionCM {
			a.positionCM[i] = int32(be.Uint32(rest[4*i:]))
		}
		rest = rest[positionBytes:]
	}
	a.camera = string(rest)
	return a
}

// request asks one sensor for its data.
type request struct {
	channel int
	order   order
	bytes   uint32
}

func (r request) append(b []byte) []byte {
	return binary.BigEndian.AppendUint32(append(b, requestType|byte(r.channel-firstChannel)<<2|byte(r.order)), r.bytes)
}

// sample is a subunit of a Data frame.
type sample struct {
	kind  uint8
	stamp uint32 // seconds since the sensor booted
	value int32
}

type data []sample

func (d data) append(b []byte) []byte {
	for _, s := range d {
		b = binary.BigEndian.AppendUint32(b, dataType<<24|uint32(s.kind)<<28|s.stamp&stampMask)
		b = binary.BigEndian.AppendUint32(b, uint32(s.value))
	}
	return b
}

// parse returns nil if the payload is not a UIWP frame, because its length is wrong or a field has a reserved value.
func parse(b []byte) message {
	if len(b) == 0 {
		return nil
	}
	be := binary.BigEndian
	switch kind := b[0] & typeMask; {
	case kind == advertiseType && len(b) == 2:
		if a := (advertise{mission(b[0] >> 2), classSet(be.Uint16(b)>>3) & allClasses}); a.mission <= charging && b[1]&7 == 0 {
			return a
		}
	case kind == ackType && len(b) >= ackBytes:
		return parseAck(b)
	case kind == requestType && len(b) == 5:
		if r := (request{firstChannel + int(b[0]>>2&15), order(b[0] & 3), be.Uint32(b[1:])}); r.order <= newestFirst {
			return r
		}
	case kind == dataType && len(b)%sampleBytes == 0:
		d := make(data, 0, len(b)/sampleBytes)
		for unit := range slices.Chunk(b, sampleBytes) {
			if unit[0]&typeMask != dataType {
				return nil
			}
			d = append(d, sample{unit[0] >> 4 & 3, be.Uint32(unit) & stampMask, int32(be.Uint32(unit[4:]))})
		}
		return d
	}
	return nil
}
