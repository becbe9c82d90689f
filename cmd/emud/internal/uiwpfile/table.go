// Package uiwpfile reads the two files of `emud node uiwp-sink`: a tour of sensors, and the passes that describe their
// antennas. The protocol's own package imports only the SDK, so it cannot use emud's reader of tables.
package uiwpfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/emud-testbed/emud/internal/textfile"
)

const (
	maxFileBytes = 32 << 20
	maxRows      = 100_000
)

var (
	metres  = []string{"m", "metres", "meters"}
	degrees = []string{"deg", "degrees", "°"}
)

// column describes a column that a reader knows.
type column struct {
	names    []string // in order of preference
	units    []string // those that its title may name; nil allows any
	optional bool
}

// row is the current row of a table. It keeps the first error in reading its cells.
type row struct {
	*textfile.Table
	index map[*column]int // -1 for a column that the table lacks
	err   error
}

// readFile parses the text of a file.
func readFile[T any](path string, parse func(name string, text []byte) ([]T, error)) ([]T, error) {
	text, err := textfile.ReadFile(path, maxFileBytes)
	if err == nil {
		return parse(path, text)
	}
	_, statErr := os.Stat(path)
	if errors.Is(statErr, fs.ErrNotExist) && !filepath.IsAbs(path) {
		err = fmt.Errorf("%w; a node runs in its own folder, so write ${scenario.dir}/%s for a file next to the scenario", err, path)
	}
	return nil, err
}

// eachRow calls read for each row of a table with the given columns.
func eachRow(name string, text []byte, columns []*column, read func(*row) error) error {
	t, err := textfile.NewTable(name, bytes.NewReader(text), func(h textfile.Header) bool {
		return !slices.ContainsFunc(columns, func(c *column) bool { return !c.optional && h.Find(c.names...) < 0 })
	})
	if errors.Is(err, textfile.ErrNoHeader) {
		var needed []string
		for _, c := range columns {
			if !c.optional {
				needed = append(needed, c.names[0])
			}
		}
		return fmt.Errorf("%w; it needs the columns %q", err, needed)
	}
	if err != nil {
		return err
	}
	r := &row{Table: t, index: map[*column]int{}}
	for _, c := range columns {
		i := t.Header.Find(c.names...)
		r.index[c] = i
		if i >= 0 && c.units != nil && t.Header[i].Unit != "" && !slices.Contains(c.units, t.Header[i].Unit) {
			return fmt.Errorf("%s: column %q has the unit %q; convert it to %s", name, t.Header[i].Title, t.Header[i].Unit, c.units[1])
		}
	}
	for rows := 1; t.Next(); rows++ {
		if rows > maxRows {
			return t.Errorf("the table has more than %d rows", maxRows)
		}
		err := read(r)
		if r.err != nil {
			return r.err
		}
		if err != nil {
			return t.Errorf("%w", err)
		}
	}
	return t.Err()
}

func (r *row) text(c *column) string { return r.Text(r.index[c]) }

// number returns a cell's number, or 0 if the table lacks the column.
func (r *row) number(c *column) float64 {
	if r.index[c] < 0 {
		return 0
	}
	v, err := r.Float(r.index[c])
	r.err = cmp.Or(r.err, err)
	return v
}

func (r *row) integer(c *column) int {
	v := r.number(c)
	if v != math.Trunc(v) || math.Abs(v) > math.MaxInt32 {
		r.err = cmp.Or(r.err, r.Errorf("%s %s is not a small whole number", c.names[0], r.text(c)))
	}
	return int(v)
}
