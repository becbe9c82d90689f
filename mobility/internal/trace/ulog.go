package trace

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	ulogMagic  = "ULog\x01\x12\x35"
	ulogHeader = 16
)

// scalar is the offset and type of a number in a binary record. The zero scalar means that the record lacks it.
type scalar struct {
	at, size int
	kind     byte // 'i', 'u' or 'f'
}

func (s scalar) in(record []byte) float64 {
	if s.size == 0 || s.at+s.size > len(record) {
		return nan
	}
	var bytes [8]byte
	copy(bytes[:], record[s.at:s.at+s.size])
	bits, unusedBits := binary.LittleEndian.Uint64(bytes[:]), 64-8*s.size
	switch {
	case s.kind == 'i':
		return float64(int64(bits<<unusedBits) >> unusedBits)
	case s.kind == 'u':
		return float64(bits)
	case s.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

var ulogTypes = map[string]scalar{
	"int8_t": {0, 1, 'i'}, "int16_t": {0, 2, 'i'}, "int32_t": {0, 4, 'i'}, "int64_t": {0, 8, 'i'},
	"uint8_t": {0, 1, 'u'}, "uint16_t": {0, 2, 'u'}, "uint32_t": {0, 4, 'u'}, "uint64_t": {0, 8, 'u'},
	"float": {0, 4, 'f'}, "double": {0, 8, 'f'}, "bool": {0, 1, 'u'}, "char": {0, 1, 'u'},
}

// ulogReader follows the topics of a PX4 log that say where the vehicle is.
type ulogReader struct {
	formats            map[string]string
	sizes              map[string]int
	topics             map[uint16]func(record []byte)
	attitude           Attitude
	global, gps, local Log
	gpsTopic           string
	homeAlt            float64 // NaN unless the log starts with a home
	appended           []int   // offsets at which data was added after a crash
}

func readULog(in *bufio.Reader) (*Log, error) {
	r := &ulogReader{formats: map[string]string{}, sizes: map[string]int{}, topics: map[uint16]func([]byte){}, attitude: noAttitude, homeAlt: nan}
	r.local = Log{Format: "ulog", Aircraft: true}
	r.global = Log{Format: "ulog", Aircraft: true, Geodetic: true, Datum: Sea}
	r.gps = r.global
	var d damageCounter
	at, _ := in.Discard(ulogHeader) // a shorter file is detected at the next read
	for {
		b, err := in.Peek(3)
		n := 3
		if err == nil {
			n += int(binary.LittleEndian.Uint16(b))
			b, err = in.Peek(n + 3)
		}
		for len(r.appended) > 0 && r.appended[0] <= at {
			r.appended, d.inside = r.appended[1:], false
		}
		switch {
		case len(b) < 3 || checkLimits(&r.global, &r.gps, &r.local) != nil || err != nil && err != io.EOF:
			if d.inside { // the remaining bytes are already counted as damage
				b = nil
			}
			return finishBinaryLog(firstWithFixes(&r.global, &r.gps, &r.local), b, d.count, err)
		case len(r.appended) > 0 && at+n > r.appended[0] && !d.inside: // a crash cut this message short
			n = min(r.appended[0]-at, len(b))
			d.count++
		case len(b) < n || !r.plausible(b, n, d.inside):
			n = 0
		case b[2] == 'B' && at == ulogHeader:
			if err := r.flags(b[3:n]); err != nil {
				return nil, err
			}
		default:
			r.message(b[2], b[3:n])
		}
		d.skip(in, n)
		at += max(n, 1)
	}
}

// plausible reports whether the first n bytes of b are a message.
func (r *ulogReader) plausible(b []byte, n int, afterDamage bool) bool {
	known := func(kind byte) bool { return strings.IndexByte("ABCDFILMOPQRS", kind) >= 0 }
	if afterDamage { // only a record of a known topic proves that the reader is synchronised again
		return b[2] == 'D' && n >= 5 && n <= 2048 && r.topics[binary.LittleEndian.Uint16(b[3:])] != nil
	}
	// The format allows new types of message, which a reader is to skip.
	return known(b[2]) || b[2] >= 'A' && b[2] <= 'Z' && (len(b) < n+3 || known(b[n+2]))
}

// flags reads the first message: flags that may be ignored, flags that may not, and where data was appended.
func (r *ulogReader) flags(b []byte) error {
	const dataAppended = 1
	if len(b) < 40 {
		return nil
	}
	if binary.LittleEndian.Uint64(b[8:])&^dataAppended != 0 {
		return errors.New("the log sets a flag of a later ULog version, without which it cannot be read")
	}
	for offset := range slices.Chunk(b[16:40], 8) {
		r.appended = append(r.appended, int(binary.LittleEndian.Uint64(offset)))
	}
	return nil
}

func (r *ulogReader) message(kind byte, b []byte) {
	switch {
	case kind == 'D' && len(b) >= 2:
		if handle := r.topics[binary.LittleEndian.Uint16(b)]; handle != nil {
			handle(b[2:])
		}
	case kind == 'F' && len(r.formats) < 4096:
		name, fields, _ := strings.Cut(string(b), ":")
		r.formats[name] = fields
	case kind == 'A' && len(b) > 3 && b[0] == 0: // the first instance of a topic
		r.topics[binary.LittleEndian.Uint16(b[1:])] = r.handler(string(b[3:]))
	}
}

// layout returns where a format keeps each of its numbers, or the first of each array, and its size.
func (r *ulogReader) layout(name string) (fields map[string]scalar, size int) {
	fields, r.sizes[name] = map[string]scalar{}, 0 // so that a recursive format cannot cause an endless loop
	for field := range strings.SplitSeq(r.formats[name], ";") {
		kind, label, _ := strings.Cut(field, " ")
		kind, length, isArray := strings.Cut(kind, "[")
		count := uint64(1)
		if isArray {
			count, _ = strconv.ParseUint(strings.TrimSuffix(length, "]"), 10, 16)
		}
		s, basic := ulogTypes[kind]
		if _, known := r.sizes[kind]; !basic && !known && r.formats[kind] != "" {
			r.layout(kind)
		}
		s.at = size
		if basic {
			fields[label] = s
		}
		size = min(size+max(s.size, r.sizes[kind])*int(count), math.MaxUint16)
	}
	r.sizes[name] = size
	return fields, size
}

// handler returns what reads the records of a topic, or nil if they are of no use.
func (r *ulogReader) handler(topic string) func([]byte) {
	var f map[string]scalar
	add := func(l *Log, b []byte, x, y, z float64) {
		fix := Fix{f["timestamp"].in(b) / 1e6, x, y, z, nan, r.attitude}
		if l == &r.global { // home comes from the estimator, and does not match a GPS receiver's altitude
			fix.Height = z - r.homeAlt
		}
		l.add(0, fix)
	}
	var handle func([]byte)
	switch topic {
	case "vehicle_attitude":
		handle = func(b []byte) { r.attitude = eulerAngles(f["q"], b) }
	case "home_position":
		// A log that starts in flight has its home among its first records. Any other starts on the ground.
		const firstFixes = 10
		handle = func(b []byte) {
			if alt := f["alt"].in(b); math.IsNaN(r.homeAlt) && r.global.points < firstFixes && f["valid_alt"].in(b) != 0 && alt != 0 {
				r.homeAlt = alt
			}
		}
	case "vehicle_global_position":
		handle = func(b []byte) {
			if f["lat_lon_valid"].in(b) == 0 {
				r.global.Skipped++
			} else {
				add(&r.global, b, f["lon"].in(b), f["lat"].in(b), f["alt"].in(b))
			}
		}
	case "vehicle_local_position": // north, east and down; all that an indoor flight has
		handle = func(b []byte) {
			if f["xy_valid"].in(b) != 0 && r.global.points == 0 {
				add(&r.local, b, f["y"].in(b), f["x"].in(b), -f["z"].in(b))
			}
		}
	case "vehicle_gps_position", "sensor_gps":
		handle = func(b []byte) {
			switch {
			case r.global.points > 0 || r.gps.points > 0 && r.gpsTopic != topic:
			case f["fix_type"].in(b) < 3:
				r.gps.Skipped++
			case f["latitude_deg"].size > 0:
				r.gpsTopic = topic
				add(&r.gps, b, f["longitude_deg"].in(b), f["latitude_deg"].in(b), f["altitude_msl_m"].in(b))
			default:
				r.gpsTopic = topic
				add(&r.gps, b, f["lon"].in(b)/1e7, f["lat"].in(b)/1e7, f["alt"].in(b)/1e3)
			}
		}
	default:
		return nil
	}
	f, _ = r.layout(topic)
	return handle
}

// eulerAngles reads the quaternion (w, x, y, z) that turns a forward-right-down body into north-east-down.
func eulerAngles(q scalar, record []byte) Attitude {
	part := func(i int) float64 { return scalar{q.at + i*q.size, q.size, q.kind}.in(record) }
	w, x, y, z := part(0), part(1), part(2), part(3)
	const degree = math.Pi / 180
	return Attitude{
		Heading: math.Atan2(2*(w*z+x*y), 1-2*(y*y+z*z)) / degree,
		Pitch:   math.Asin(max(-1, min(1, 2*(w*y-z*x)))) / degree,
		Roll:    math.Atan2(2*(w*x+y*z), 1-2*(x*x+y*y)) / degree,
	}
}
