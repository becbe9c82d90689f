package uiwp

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
)

const surveyHeader = "sensor,east_m,north_m,up_m,class,antenna,heading_deg"

// survey writes what the sink learns about each sensor, so that a later flight can use it as its tour. A nil survey
// writes nothing.
type survey struct {
	file    *os.File
	rows    *csv.Writer
	written map[string][]string // each sensor's latest row
}

// openSurvey opens a file for appending, so that a restarted sink keeps the earlier rows. It returns nil for no path.
func openSurvey(path string) (*survey, error) {
	if path == "" {
		return nil, nil
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	if err := prepareSurvey(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &survey{file: file, rows: csv.NewWriter(file), written: map[string][]string{}}, nil
}

// prepareSurvey writes the header into an empty file. It refuses a file whose columns or encoding may differ from those
// of the new rows.
func prepareSurvey(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.Size() == 0 {
		_, err = fmt.Fprintln(file, surveyHeader)
		return err
	}
	first, _ := bufio.NewReader(io.LimitReader(file, int64(len(surveyHeader)+2))).ReadString('\n')
	if strings.TrimRight(first, "\r\n") != surveyHeader {
		return fmt.Errorf("%s exists and does not start with the line %s; give another file", file.Name(), surveyHeader)
	}
	last := make([]byte, 1)
	_, err = file.ReadAt(last, info.Size()-1)
	if err == nil && last[0] != '\n' {
		_, err = fmt.Fprintln(file)
	}
	return err
}

// add writes a row for a sensor, unless its latest row says the same.
func (s *survey) add(t *task) {
	if s == nil {
		return
	}
	number := func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
	position := make([]string, 3)
	if t.located {
		position = []string{number(t.Position.X), number(t.Position.Y), number(t.Position.Z)}
	}
	row := slices.Concat([]string{spreadsheetText(t.Name)}, position,
		[]string{strconv.Itoa(t.Class), strconv.Itoa(t.Antenna), number(t.Heading)})
	if !slices.Equal(row, s.written[t.Name]) {
		s.written[t.Name] = row
		_ = s.rows.Write(row) // the close method reports a failure
		s.rows.Flush()
	}
}

func (s *survey) close() error {
	if s == nil {
		return nil
	}
	return errors.Join(s.rows.Error(), s.file.Close())
}
