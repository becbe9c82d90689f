package flightlog

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
)

// The layout is that of AP_Logger/LogStructure.h in ArduPilot.
const (
	flashMagic      = "\xa3\x95"
	flashHeader     = 3 // the magic and the message's type
	formatType      = 0x80
	formatSize      = 89
	formatOfFormats = flashMagic + "\x80\x80\x59FMT\x00"
	maxTextLine     = 1 << 20
)

// flashFields gives the field that each letter of a format stands for. Text and arrays have only a size.
var flashFields = map[rune]field{
	'b': {0, 1, 'i', 1}, 'B': {0, 1, 'u', 1}, 'h': {0, 2, 'i', 1}, 'H': {0, 2, 'u', 1},
	'i': {0, 4, 'i', 1}, 'I': {0, 4, 'u', 1}, 'q': {0, 8, 'i', 1}, 'Q': {0, 8, 'u', 1},
	'c': {0, 2, 'i', 0.01}, 'C': {0, 2, 'u', 0.01}, 'e': {0, 4, 'i', 0.01}, 'E': {0, 4, 'u', 0.01},
	'f': {0, 4, 'f', 1}, 'd': {0, 8, 'f', 1}, 'L': {0, 4, 'i', 1e-7}, 'M': {0, 1, 'u', 1},
	'g': {size: 2}, 'n': {size: 4}, 'N': {size: 16}, 'Z': {size: 64}, 'a': {size: 64},
}

// flashRow gives the value in a column of one message, or NaN for the column -1.
type flashRow func(column int) float64

// flashHandler returns what takes the rows of a message, in either form of log, or nil.
func flashHandler(c *collector, name string, columns []string) func(flashRow) {
	find := func(names ...string) int {
		return slices.IndexFunc(columns, func(column string) bool {
			return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(column, name) })
		})
	}
	from := fromReceiver
	switch name {
	case "ATT":
		heading, pitch, roll := find("Yaw"), find("Pitch"), find("Roll")
		return func(row flashRow) { c.attitude(row(heading), row(pitch), row(roll)) }
	case "POS":
		from = fromEstimator
	case "GPS":
	default:
		return nil
	}
	stamp, perSecond := find("TimeUS"), 1e6
	if stamp < 0 {
		stamp, perSecond = find("TimeMS", "Time"), 1e3
	}
	instance, status := find("I"), find("Status")
	lat, lon, alt, height := find("Lat"), find("Lng"), find("Alt"), find("RelHomeAlt", "RelAlt", "RAlt")
	receiver := math.NaN() // the first with a fix
	return func(row flashRow) {
		f := Fix{Seconds: row(stamp) / perSecond, Lat: row(lat), Lon: row(lon), Alt: row(alt), Height: row(height)}
		if row(status) < 3 {
			f.Lat, f.Lon = 0, 0
		} else if math.IsNaN(receiver) {
			receiver = row(instance)
		}
		if math.IsNaN(receiver) || receiver == row(instance) {
			c.fix(from, f)
		}
	}
}

// flashMessage is a message type of a binary log.
type flashMessage struct {
	size int // with the header; 0 until it is defined
	take func(record []byte)
}

func readDataFlash(s *stream, c *collector) error {
	var messages [256]flashMessage
	messages[formatType] = flashMessage{formatSize, func(r []byte) {
		if r[0] != formatType && r[1] >= flashHeader {
			messages[r[0]] = defineFlashMessage(c, r)
		}
	}}
	for c.err == nil && s.err == nil {
		b := s.peek(255 + flashHeader)
		if len(b) < flashHeader {
			c.CutOff = len(b) > 0 && !c.inDamage
			break
		}
		m := messages[b[2]]
		sound := string(b[:2]) == flashMagic && m.size > 0
		if sound && len(b) < m.size {
			c.CutOff = true
			break
		}
		// Records have no checksum. One that lost bytes shows by the start of another inside it.
		if !sound || !bytes.HasPrefix(b[m.size:], []byte(flashMagic)) && bytes.Contains(b[2:m.size], []byte(flashMagic)) {
			c.damage()
			s.skip(1)
			continue
		}
		if c.inDamage = false; m.take != nil {
			m.take(b[flashHeader:m.size])
		}
		s.skip(m.size)
	}
	return s.err
}

// defineFlashMessage reads an FMT record: type, size, name, format letters and column names.
func defineFlashMessage(c *collector, r []byte) flashMessage {
	text := func(b []byte) string { s, _, _ := strings.Cut(string(b), "\x00"); return s }
	m := flashMessage{size: int(r[1])}
	handle := flashHandler(c, text(r[2:6]), strings.Split(text(r[22:]), ","))
	if handle == nil {
		return m
	}
	var fields []field
	offset := 0
	for _, letter := range text(r[6:22]) {
		f, known := flashFields[letter]
		if !known {
			break
		}
		f.offset, offset = offset, offset+f.size
		fields = append(fields, f)
	}
	var record []byte
	row := func(column int) float64 {
		if column < 0 || column >= len(fields) {
			return math.NaN()
		}
		return fields[column].in(record)
	}
	m.take = func(r []byte) { record = r; handle(row) }
	return m
}

// textDelimiter returns the delimiter of a line that defines a message, or 0 for any other line.
func textDelimiter(line []byte) byte {
	if len(line) > 12 && string(line[:3]) == "FMT" && strings.IndexByte(",;\t", line[3]) >= 0 {
		return line[3]
	}
	return 0
}

func readDataFlashText(r io.Reader, c *collector) error {
	type message struct {
		columns int
		handle  func(flashRow)
	}
	messages := map[string]message{}
	var cells []string
	row := func(column int) float64 {
		if column < 0 {
			return math.NaN()
		}
		x, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(cells[column+1]), ",", ".", 1), 64)
		if err != nil {
			return math.NaN()
		}
		return x
	}
	delimiter := ","
	lines := bufio.NewScanner(textfile.NewReader(r))
	lines.Buffer(nil, maxTextLine)
	for c.err == nil && lines.Scan() {
		line := bytes.TrimSpace(lines.Bytes())
		if d := textDelimiter(line); d != 0 {
			delimiter = string(d)
			// FMT, type, size, name, format letters, column names ...
			words := strings.FieldsFunc(string(line), func(r rune) bool { return strings.ContainsRune(",;\t \"", r) })
			if len(words) > 5 {
				if handle := flashHandler(c, words[3], words[5:]); handle != nil {
					messages[words[3]] = message{len(words) - 5, handle}
				}
			}
			continue
		}
		name, _, _ := bytes.Cut(line, []byte(delimiter))
		m, wanted := messages[string(bytes.TrimSpace(name))]
		if !wanted {
			continue
		}
		if c.CutOff { // the short row was not the last
			c.Damaged++
		}
		cells = slices.AppendSeq(cells[:0], strings.SplitSeq(string(line), delimiter))
		if c.CutOff = len(cells) <= m.columns; !c.CutOff {
			m.handle(row)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return errors.New("a line is over 1 MB long, so this is no DataFlash text log")
	}
	return lines.Err()
}
