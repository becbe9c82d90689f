package uiwp

import (
	"encoding/csv"
	"errors"
	"os"
	"strconv"
	"strings"
	"time"
)

// archive writes each collected sample once. Duplicates occur because a sensor repeats a frame whose link ACK was lost.
type archive struct {
	file       *os.File
	rows       *csv.Writer
	seen       map[archived]struct{}
	duplicates int
}

type archived struct {
	sensor string
	sample
}

// openArchive opens a file for appending, so that a restarted sink keeps the earlier samples.
func openArchive(path string) (*archive, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	a := &archive{file: file, rows: csv.NewWriter(file), seen: map[archived]struct{}{}}
	if info, err := file.Stat(); err == nil && info.Size() == 0 {
		a.write("time_s", "sensor", "type", "stamp_s", "value")
		a.rows.Flush()
	}
	return a, nil
}

func (a *archive) write(cells ...string) { _ = a.rows.Write(cells) } // the err method reports a failure

// add writes a frame's samples and flushes the file, because the sensor has received its ACK and is deleting them.
func (a *archive) add(at time.Duration, sensor string, d data) {
	name := spreadsheetText(sensor)
	for _, s := range d {
		if _, again := a.seen[archived{sensor, s}]; again {
			a.duplicates++
			continue
		}
		a.seen[archived{sensor, s}] = struct{}{}
		a.write(strconv.FormatFloat(at.Seconds(), 'f', 3, 64), name,
			strconv.Itoa(int(s.kind)), strconv.Itoa(int(s.stamp)), strconv.Itoa(int(s.value)))
	}
	a.rows.Flush()
}

// spreadsheetText keeps a spreadsheet from reading a node's name as a formula.
func spreadsheetText(name string) string {
	if strings.HasPrefix(name, "-") {
		return "'" + name
	}
	return name
}

func (a *archive) err() error { return a.rows.Error() }

func (a *archive) close() error { return errors.Join(a.err(), a.file.Close()) }
