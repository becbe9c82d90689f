package trace

import (
	"bufio"
	"io"
	"math"
	"slices"
	"strings"
)

const (
	dataFlashSync  = "\xa3\x95"
	dataFlashMagic = dataFlashSync + "\x80\x80\x59FMT" // the FMT record that describes FMT
	fmtType        = 0x80
	fmtLength      = 89
)

// dataFlash gathers the rows of an ArduPilot log, binary or text.
type dataFlash struct {
	estimate, gps Log
	attitude      Attitude
	receiver      float64 // the instance of the first GPS with a fix
}

func newDataFlash(format string) *dataFlash {
	l := Log{Format: format, Aircraft: true, Geodetic: true, Datum: Sea}
	return &dataFlash{l, l, noAttitude, nan}
}

func isWanted(message string) bool { return message == "POS" || message == "GPS" || message == "ATT" }

// row takes one of the wanted messages. Column returns a value by its name, or NaN.
func (d *dataFlash) row(message string, column func(string) float64) {
	if message == "ATT" {
		d.attitude = Attitude{column("Yaw"), column("Pitch"), column("Roll")}
		return
	}
	seconds := valueOr(column("TimeUS")/1e6, valueOr(column("TimeMS"), column("Time"))/1e3)
	height := valueOr(column("RelHomeAlt"), valueOr(column("RelAlt"), column("RAlt")))
	fix := Fix{seconds, column("Lng"), column("Lat"), column("Alt"), height, d.attitude}
	receiver := valueOr(column("I"), 0)
	switch {
	case message == "POS":
		d.estimate.add(0, fix)
	case d.gps.points > 0 && receiver != d.receiver || d.estimate.points > 0: // it is from another receiver, or the log has POS records
	case column("Status") >= 3:
		d.receiver = receiver
		d.gps.add(0, fix)
	default:
		d.gps.Skipped++
	}
}

// valueOr returns a, or b if a is NaN.
func valueOr(a, b float64) float64 {
	if math.IsNaN(a) {
		return b
	}
	return a
}

// dataFlashColumn is a number of a binary record, with the factor that gives its unit.
type dataFlashColumn struct {
	scalar
	scale float64
}

// dataFlashTypes are the characters of a FMT record's format. Those with no scale are not numbers that we read.
var dataFlashTypes = map[rune]dataFlashColumn{
	'b': {scalar{0, 1, 'i'}, 1}, 'h': {scalar{0, 2, 'i'}, 1}, 'i': {scalar{0, 4, 'i'}, 1}, 'q': {scalar{0, 8, 'i'}, 1},
	'B': {scalar{0, 1, 'u'}, 1}, 'H': {scalar{0, 2, 'u'}, 1}, 'I': {scalar{0, 4, 'u'}, 1}, 'Q': {scalar{0, 8, 'u'}, 1},
	'c': {scalar{0, 2, 'i'}, 0.01}, 'C': {scalar{0, 2, 'u'}, 0.01}, 'e': {scalar{0, 4, 'i'}, 0.01}, 'E': {scalar{0, 4, 'u'}, 0.01},
	'f': {scalar{0, 4, 'f'}, 1}, 'd': {scalar{0, 8, 'f'}, 1}, 'L': {scalar{0, 4, 'i'}, 1e-7}, 'M': {scalar{0, 1, 'u'}, 1},
	'g': {scalar: scalar{size: 2}}, 'n': {scalar: scalar{size: 4}}, 'N': {scalar: scalar{size: 16}},
	'Z': {scalar: scalar{size: 64}}, 'a': {scalar: scalar{size: 64}},
}

type dataFlashFormat struct {
	name    string
	length  int // including the three header bytes
	columns map[string]dataFlashColumn
}

func parseFormat(b []byte) dataFlashFormat {
	text := func(b []byte) string { s, _, _ := strings.Cut(string(b), "\x00"); return s }
	f := dataFlashFormat{name: text(b[5:9]), length: int(b[4])}
	if !isWanted(f.name) {
		return f
	}
	f.columns = map[string]dataFlashColumn{}
	names, at := strings.Split(text(b[25:]), ","), 3
	for i, kind := range text(b[9:25]) {
		c := dataFlashTypes[kind]
		c.at, at = at, at+c.size
		if c.scale != 0 && i < len(names) {
			f.columns[names[i]] = c
		}
	}
	return f
}

func readDataFlash(in *bufio.Reader) (*Log, error) {
	d := newDataFlash("dataflash-bin")
	var (
		formats [256]dataFlashFormat
		broken  damageCounter
	)
	for {
		formats[fmtType].length = fmtLength
		b, err := in.Peek(3)
		if err == nil && (string(b[:2]) != dataFlashSync || formats[b[2]].length < 3) {
			broken.skip(in, 0)
			continue
		}
		if err == nil {
			b, err = in.Peek(formats[b[2]].length)
		}
		if err != nil || checkLimits(&d.estimate, &d.gps) != nil {
			return finishBinaryLog(firstWithFixes(&d.estimate, &d.gps), b, broken.count, err)
		}
		// Records have no checksum. A truncated record is detected because no record header follows where it should
		// end.
		n := len(b)
		if b, _ = in.Peek(n + 1); len(b) > n && b[n] != dataFlashSync[0] && b[n] != 0 && b[n] != 0xff {
			broken.skip(in, 0)
			continue
		}
		f := &formats[b[2]]
		if b[2] == fmtType {
			formats[b[3]] = parseFormat(b[:n])
		} else if f.columns != nil {
			d.row(f.name, func(name string) float64 { c := f.columns[name]; return c.in(b[:n]) * c.scale })
		}
		broken.skip(in, n)
	}
}

func readDataFlashText(text io.Reader) (*Log, error) {
	d, columns := newDataFlash("dataflash-text"), map[string][]string{}
	err := eachLine(text, func(line string) error {
		message, rest, _ := strings.Cut(line, ",")
		if message != "FMT" && !isWanted(message) {
			return nil
		}
		cells := strings.Split(strings.ReplaceAll(rest, " ", ""), ",")
		switch names := columns[message]; {
		case message == "FMT":
			if len(cells) > 4 && isWanted(cells[2]) {
				columns[cells[2]] = cells[4:]
			}
		case len(cells) < len(names) || names == nil:
			firstWithFixes(&d.estimate, &d.gps).Skipped++
		default:
			d.row(message, func(name string) float64 {
				if i := slices.Index(names, name); i >= 0 {
					return number(cells[i])
				}
				return nan
			})
		}
		return nil
	}, &d.estimate, &d.gps)
	return firstWithFixes(&d.estimate, &d.gps), err
}
