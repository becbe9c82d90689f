package trace

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/textfile"
)

const (
	maxFileSize = 8 << 30
	headSize    = 64 << 10 // how much of a file is examined to detect its format
	maxLine     = 16 << 20
)

var errUnknown = errors.New("this is not a flight log, mission or movement file that emud knows " +
	"(ULog, DataFlash, tlog, plan, WPL, GPX, KML, KMZ, GeoJSON, NMEA, SRT, CSV, BonnMotion, ns-2, Cooja)")

// Read detects a file's format from its content, and reads it. The name is used in error messages.
func Read(name string, file io.ReaderAt, size int64) (*Log, error) {
	log, err := read(name, file, size)
	if err == nil {
		err = log.err
	}
	if err == nil && log.points == 0 {
		err = fmt.Errorf("this %s file has no position fix; was it recorded without GPS?", log.Format)
	}
	if at, ok := errors.AsType[*lineError](err); ok {
		return nil, exit.BadInputf("%s:%d: %w", name, at.line, at.error)
	}
	switch {
	case exit.Status(err) == exit.BadInput: // an error from the table reader, which already names the file
		return nil, err
	case err != nil:
		return nil, textfile.FileError(name, err)
	}
	log.finish()
	return log, nil
}

func read(name string, file io.ReaderAt, size int64) (*Log, error) {
	if size > maxFileSize {
		return nil, fmt.Errorf("the file is larger than the limit of %d GiB", maxFileSize>>30)
	}
	raw := bufio.NewReaderSize(io.NewSectionReader(file, 0, size), 4*headSize)
	head, err := raw.Peek(headSize)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.HasPrefix(head, []byte(ulogMagic)):
		return readULog(raw)
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return readKMZ(file, size)
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return nil, errors.New("the file is compressed; unpack it with gunzip")
	case bytes.Contains(head, []byte(dataFlashMagic)):
		return readDataFlash(raw)
	case isTlog(head):
		return readTlog(raw)
	}
	text := bufio.NewReaderSize(textfile.NewReader(raw), headSize)
	head, _ = text.Peek(headSize) // any error is returned again when the text is read
	return readText(name, string(head), text)
}

var formatSignatures = sync.OnceValue(func() (s struct{ dataFlash, nmea, cue *regexp.Regexp }) {
	s.dataFlash = regexp.MustCompile(`(?m)^FMT, ?\d+, ?\d+,`)
	s.nmea = regexp.MustCompile(`\$[A-Z]{2}(GGA|RMC|GSV),`)
	s.cue = regexp.MustCompile(`(?m)^\d+:\d\d:\d\d[,.]\d+ *-->`)
	return s
})

func readText(name, head string, text io.Reader) (*Log, error) {
	switch start := strings.TrimSpace(head); {
	case start == "":
		return nil, errors.New("the file is empty")
	case start[0] == '<':
		return readXML(text)
	case start[0] == '{':
		return readJSON(text)
	case strings.Contains(strings.ToUpper(start[:min(len(start), 200)]), "QGC WPL"):
		return readWPL(text)
	case formatSignatures().dataFlash.MatchString(head):
		return readDataFlashText(text)
	case strings.Contains(head, "$node_("):
		return readNS2(text)
	case formatSignatures().nmea.MatchString(head):
		return readNMEA(text)
	case formatSignatures().cue.MatchString(head):
		return readSRT(text)
	case strings.Contains(head, "\x00"):
		return nil, errUnknown
	}
	if read := simulatorReader(head); read != nil {
		return read(text)
	}
	return readCSV(name, text)
}

// lineError is an error on one line of a text file.
type lineError struct {
	error
	line int
}

// eachLine calls f with each line that is not blank, trimmed, until f fails or a log passes a limit.
func eachLine(text io.Reader, f func(line string) error, logs ...*Log) error {
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLine)
	n := 1
	for ; lines.Scan(); n++ {
		if line := strings.TrimSpace(lines.Text()); line != "" {
			if err := cmp.Or(f(line), checkLimits(logs...)); err != nil {
				return &lineError{err, n}
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return &lineError{fmt.Errorf("the line is longer than the limit of %d MiB", maxLine>>20), n}
	}
	return lines.Err()
}

func checkLimits(logs ...*Log) error {
	for _, l := range logs {
		if l.err != nil {
			return l.err
		}
	}
	return nil
}

// number reads a number that a program wrote, or returns NaN.
func number(s string) float64 {
	v, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil {
		return nan
	}
	return v
}

// numbers reads the blank-separated numbers of a line, which may have decimal commas.
func numbers(line string) ([]float64, error) {
	var all []float64
	for field := range strings.FieldsSeq(line) {
		v, err := strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64)
		if err != nil {
			return nil, fmt.Errorf("%q is not a number", textfile.Clip(field))
		}
		all = append(all, v)
	}
	return all, nil
}

// parseTimestamp returns the Unix time of a time stamp in seconds, or NaN.
func parseTimestamp(s string) float64 {
	t, err := textfile.ParseTime(strings.TrimSpace(s))
	if err != nil {
		return nan
	}
	return float64(t.Unix()) + float64(t.Nanosecond())/1e9
}

// finishBinaryLog handles the error that ended a binary log. Any bytes in rest count as one truncated record.
func finishBinaryLog(l *Log, rest []byte, damaged int, err error) (*Log, error) {
	l.Skipped += damaged + min(len(rest), 1)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return l, err
}

// damageCounter counts the damaged regions of a binary log, which are skipped one byte at a time.
type damageCounter struct {
	count  int
	inside bool
}

// skip discards the n bytes of a good record, or one byte if n is 0.
func (d *damageCounter) skip(in *bufio.Reader, n int) {
	if n == 0 && !d.inside {
		d.count++
	}
	d.inside = n == 0
	_, _ = in.Discard(max(n, 1)) // they have been peeked at
}
