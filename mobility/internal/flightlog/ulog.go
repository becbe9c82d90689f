package flightlog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"strconv"
	"strings"
)

// The layout is that of "ULog File Format" in the PX4 guide.
const (
	ulogMagic      = "ULog\x01\x12\x35"
	ulogFileHeader = 16
	ulogHeader     = 3 // of a message: its size and its type
	ulogTypes      = "BFIMPQARDLCSO"

	maxULogFormatBytes = 8 << 20
	maxULogNesting     = 16
)

var ulogScalars = map[string]field{
	"int8_t": {size: 1, kind: 'i'}, "int16_t": {size: 2, kind: 'i'}, "int32_t": {size: 4, kind: 'i'}, "int64_t": {size: 8, kind: 'i'},
	"uint8_t": {size: 1, kind: 'u'}, "uint16_t": {size: 2, kind: 'u'}, "uint32_t": {size: 4, kind: 'u'}, "uint64_t": {size: 8, kind: 'u'},
	"float": {size: 4, kind: 'f'}, "double": {size: 8, kind: 'f'}, "bool": {size: 1, kind: 'u'}, "char": {size: 1, kind: 'u'},
}

type ulogReader struct {
	*collector
	formats     map[string]string // each message's list of fields
	formatBytes int
	sizes       map[string]int
	topics      map[uint16]func(record []byte) // by message id; nil for one of no interest
	gpsTopic    string                         // the first with a fix: two topics can hold the same fixes
	ground      float64                        // altitude of the first home
	appended    []int64                        // offsets at which data was appended after a crash
}

func readULog(s *stream, c *collector) error {
	u := &ulogReader{collector: c, formats: map[string]string{}, sizes: map[string]int{},
		topics: map[uint16]func([]byte){}, ground: math.NaN()}
	at := int64(len(s.peek(ulogFileHeader)))
	for s.skip(int(at)); c.err == nil && s.err == nil; {
		b := s.peek(ulogHeader)
		if len(b) < ulogHeader {
			c.CutOff = c.CutOff || len(b) > 0 && !c.inDamage
			break
		}
		n := ulogHeader + int(binary.LittleEndian.Uint16(b))
		b = s.peek(n + ulogHeader + 2)
		for len(u.appended) > 0 && u.appended[0] <= at {
			u.appended = u.appended[1:]
		}
		seam := len(u.appended) > 0 && at+int64(n) >= u.appended[0]
		switch {
		case seam && at+int64(n) > u.appended[0]:
			n = min(int(u.appended[0]-at), len(b))
		case len(b) < n && !c.inDamage:
			c.CutOff, c.inDamage, n = true, true, 1
		case len(b) < n || !u.plausible(b) || c.inDamage && !seam && !u.plausible(b[n:]):
			c.damage()
			n = 1
		default:
			c.inDamage = false
			if err := u.message(b[2], b[ulogHeader:n]); err != nil {
				return err
			}
		}
		s.skip(n)
		at += int64(n)
	}
	return s.err
}

// plausible reports whether b starts like a message. Types that are not known yet are to be skipped, but after
// damage only the known ones show where the messages resume.
func (u *ulogReader) plausible(b []byte) bool {
	switch {
	case len(b) < ulogHeader+2:
		return true
	case b[2] == 'D' && u.inDamage:
		_, subscribed := u.topics[binary.LittleEndian.Uint16(b[ulogHeader:])]
		return subscribed && binary.LittleEndian.Uint16(b) < 1<<12
	case u.inDamage:
		return strings.IndexByte(ulogTypes, b[2]) >= 0 && binary.LittleEndian.Uint16(b) < 1<<12
	}
	return b[2] >= 'A' && b[2] <= 'Z'
}

func (u *ulogReader) message(kind byte, body []byte) error {
	switch {
	case kind == 'D' && len(body) >= 2:
		if take := u.topics[binary.LittleEndian.Uint16(body)]; take != nil {
			take(body[2:])
		}
	case kind == 'A' && len(body) > 3:
		id := binary.LittleEndian.Uint16(body[1:])
		if u.topics[id] = nil; body[0] == 0 { // the first instance of the topic
			u.topics[id] = u.subscribe(string(body[3:]))
		}
	case kind == 'F':
		if u.formatBytes += len(body) + 64; u.formatBytes > maxULogFormatBytes {
			return errors.New("the log defines over 8 MB of message formats, which no autopilot does")
		}
		name, fields, _ := strings.Cut(string(body), ":")
		u.formats[name] = fields
	case kind == 'B' && len(body) >= 40 && len(u.formats) == 0:
		const dataAppended = 1
		if binary.LittleEndian.Uint64(body[8:])&^dataAppended != 0 {
			return errors.New("the log sets a flag of a later ULog version, without which it cannot be read")
		}
		for offsets := body[16:40]; len(offsets) > 0 && !bytes.Equal(offsets[:8], make([]byte, 8)); offsets = offsets[8:] {
			u.appended = append(u.appended, int64(binary.LittleEndian.Uint64(offsets)))
		}
	}
	return nil
}

// layout returns the number fields of a message, and its size. An array is given by its first element. Fields
// after one of unknown size are left out.
func (u *ulogReader) layout(name string, depth int) (fields map[string]field, size int) {
	fields = map[string]field{}
	for declaration := range strings.SplitSeq(u.formats[name], ";") {
		kind, fieldName, ok := strings.Cut(declaration, " ")
		if !ok {
			continue
		}
		count := uint64(1)
		kind, length, isArray := strings.Cut(kind, "[")
		if isArray {
			count, _ = strconv.ParseUint(strings.TrimSuffix(length, "]"), 10, 16)
		}
		f, scalar := ulogScalars[kind]
		if !scalar {
			if _, measured := u.sizes[kind]; !measured && depth < maxULogNesting {
				u.sizes[kind] = 0
				_, u.sizes[kind] = u.layout(kind, depth+1)
			}
			f.size = u.sizes[kind]
		}
		if f.size == 0 || size > math.MaxUint16 {
			return fields, 0
		}
		f.offset, f.scale = size, 1
		fields[fieldName] = f
		size += f.size * int(count)
	}
	return fields, size
}

// subscribe returns what takes the records of a topic, or nil.
func (u *ulogReader) subscribe(topic string) func([]byte) {
	var fields map[string]field
	// find returns the first of the fields that the topic has. Old logs hold places as scaled integers.
	find := func(integerScale float64, names ...string) field {
		if fields == nil {
			fields, _ = u.layout(topic, 0)
		}
		for _, name := range names {
			if f, ok := fields[name]; ok {
				if f.kind != 'f' {
					f.scale = integerScale
				}
				return f
			}
		}
		return field{}
	}
	switch topic {
	case "home_position":
		alt, valid := find(1e-3, "alt"), find(1, "valid_alt")
		return func(r []byte) {
			if math.IsNaN(u.ground) && valid.in(r) != 0 {
				u.ground = alt.in(r)
			}
		}
	case "vehicle_attitude":
		q := find(1, "q")
		return func(r []byte) {
			part := func(i int) float64 { return field{q.offset + i*q.size, q.size, q.kind, 1}.in(r) }
			u.attitude(euler(part(0), part(1), part(2), part(3)))
		}
	case "vehicle_global_position", "vehicle_gps_position", "sensor_gps":
		stamp, quality, valid := find(1e-6, "timestamp"), find(1, "fix_type"), find(1, "lat_lon_valid")
		lat, lon := find(1e-7, "latitude_deg", "lat"), find(1e-7, "longitude_deg", "lon")
		alt := find(1e-3, "altitude_msl_m", "alt")
		return func(r []byte) {
			f := Fix{Seconds: stamp.in(r), Lat: lat.in(r), Lon: lon.in(r), Alt: alt.in(r), Height: math.NaN()}
			if quality.in(r) < 3 || valid.in(r) == 0 {
				f.Lat, f.Lon = 0, 0
			} else if u.gpsTopic == "" && topic != "vehicle_global_position" {
				u.gpsTopic = topic
			}
			if topic == "vehicle_global_position" {
				f.Height = f.Alt - u.ground // home is the estimator's, so it does not fit the receiver's altitude
				u.fix(fromEstimator, f)
			} else if u.gpsTopic == topic || u.gpsTopic == "" {
				u.fix(fromReceiver, f)
			}
		}
	}
	return nil
}

// euler turns the quaternion from the body (forward, right, down) to north, east, down into degrees.
func euler(w, x, y, z float64) (heading, pitch, roll float64) {
	const degree = 180 / math.Pi
	return degree * math.Atan2(2*(w*z+x*y), 1-2*(y*y+z*z)),
		degree * math.Asin(max(-1, min(1, 2*(w*y-z*x)))),
		degree * math.Atan2(2*(w*x+y*z), 1-2*(x*x+y*y))
}
