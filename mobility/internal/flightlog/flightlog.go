// Package flightlog streams the fixes out of autopilots' logs: PX4 ULog, ArduPilot DataFlash and MAVLink tlog.
package flightlog

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/emud-testbed/emud/mobility/internal/geo"
)

// The formats.
const (
	ULog          = "ulog"
	DataFlashBin  = "dataflash-bin"
	DataFlashText = "dataflash-text"
	Tlog          = "tlog"
)

// Fix is a place that a log records, with the attitude last recorded before it. What the log lacks is NaN.
type Fix struct {
	Seconds              float64 // by the log's own clock, which may repeat or step
	Lat, Lon             float64
	Alt, Height          float64 // metres above sea level, and above the place of take-off
	Heading, Pitch, Roll float64 // degrees
}

// Sink takes the fixes of a log, in the order of the file.
type Sink interface {
	Add(Fix) error
	// Reset drops the fixes so far: the log has turned out to hold a better source of them.
	Reset()
}

// Passed counts what a reader passed over.
type Passed struct {
	NoFix   int  // rows without a fix
	Damaged int  // stretches that are no record
	CutOff  bool // the file ends inside a record
}

// Sniff returns the binary format of a file that starts with head, or "".
func Sniff(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte(ulogMagic)):
		return ULog
	case looksLikeTlog(head):
		return Tlog
	case bytes.Contains(head, []byte(formatOfFormats)):
		return DataFlashBin
	}
	return ""
}

// SniffText returns the format of a text that starts with head, or "".
func SniffText(head []byte) string {
	for line := range bytes.Lines(head) {
		if textDelimiter(line) != 0 {
			return DataFlashText
		}
	}
	return ""
}

// Read gives the fixes of a log to sink. Its memory does not grow with the file.
func Read(format string, r io.Reader, sink Sink) (Passed, error) {
	c := &collector{sink: sink, heading: math.NaN(), pitch: math.NaN(), roll: math.NaN()}
	var err error
	switch format {
	case ULog:
		err = readULog(newStream(r), c)
	case DataFlashBin:
		err = readDataFlash(newStream(r), c)
	case DataFlashText:
		err = readDataFlashText(r, c)
	case Tlog:
		err = readTlog(newStream(r), c)
	default:
		err = errors.New("not a format of flight logs: " + format)
	}
	c.NoFix = c.noFix[c.best]
	return c.Passed, errors.Join(err, c.err)
}

// source ranks where a fix comes from. A log's fixes are those of the best source that has any.
type source int

const (
	fromReceiver  source = iota // the GPS receiver's own
	fromEstimator               // the autopilot's, fused with its other sensors
)

// collector does what the formats share: it picks the source, and joins attitude to position.
type collector struct {
	Passed
	sink                 Sink
	err                  error // the sink's, which ends the reading
	best                 source
	noFix                [2]int
	heading, pitch, roll float64
	inDamage             bool
}

// fix takes a position. Latitude and longitude of 0 mean that there is none.
func (c *collector) fix(from source, f Fix) {
	if f.Lat == 0 && f.Lon == 0 || !geo.Valid(f.Lat, f.Lon) || !(math.Abs(f.Alt) < 1e6 && math.Abs(f.Seconds) < 1e11) {
		c.noFix[from]++
		return
	}
	if from > c.best {
		c.best = from
		c.sink.Reset()
	}
	if !(math.Abs(f.Height) < 1e6) {
		f.Height = math.NaN()
	}
	if from == c.best {
		f.Heading, f.Pitch, f.Roll = c.heading, c.pitch, c.roll
		c.err = c.sink.Add(f)
	}
}

func (c *collector) attitude(heading, pitch, roll float64) {
	if math.Abs(heading) <= 361 && math.Abs(pitch) <= 181 && math.Abs(roll) <= 181 {
		c.heading, c.pitch, c.roll = heading, pitch, roll
	}
}

// damage notes bytes that are no record. They count once until the next sound record.
func (c *collector) damage() {
	if !c.inDamage {
		c.Damaged++
	}
	c.inDamage = true
}

// stream lets a reader look ahead before it moves on.
type stream struct {
	r   *bufio.Reader
	err error // other than the end of the file
}

func newStream(r io.Reader) *stream { return &stream{r: bufio.NewReaderSize(r, 1<<18)} }

// peek returns the next n bytes, or fewer at the end. They stay valid until the next call.
func (s *stream) peek(n int) []byte {
	b, err := s.r.Peek(n)
	if err != nil && err != io.EOF {
		s.err = err
	}
	return b
}

// skip moves past n bytes that peek has shown.
func (s *stream) skip(n int) { _, _ = s.r.Discard(n) }

// field is a little-endian number in a record. The zero field is one that the record lacks.
type field struct {
	offset, size int
	kind         byte // 'i'nteger, 'u'nsigned or 'f'loat
	scale        float64
}

// in returns the field's value in a record, or NaN.
func (f field) in(record []byte) float64 {
	if f.kind == 0 || f.offset+f.size > len(record) {
		return math.NaN()
	}
	var word [8]byte
	copy(word[:], record[f.offset:f.offset+f.size])
	bits := binary.LittleEndian.Uint64(word[:])
	switch unused := 64 - 8*f.size; {
	case f.kind == 'u':
		return float64(bits) * f.scale
	case f.kind == 'i':
		return float64(int64(bits<<unused)>>unused) * f.scale
	case f.size == 4:
		return float64(math.Float32frombits(uint32(bits))) * f.scale
	}
	return math.Float64frombits(bits) * f.scale
}
