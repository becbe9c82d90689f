// Package series reads time series that were measured on a link.
package series

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/textfile"
)

const (
	maxRows = 5_000_000
	// A time above this many seconds (116 days) is relative to some epoch, not to the start of the run.
	epochS = 1e7
)

// Series contains the curves of a file. A curve that the file does not have is nil.
type Series struct {
	LossDB, RSSIDBm, Delivery Curve
	Span                      time.Duration // the time of the last row, plus the interval between the last two rows
}

// Point is a value that applies from a given time.
type Point struct {
	At    time.Duration
	Value float64
}

// Curve is a list of points, sorted by time.
type Curve []Point

// At returns the most recent value, or interpolates linearly if smooth is true. The curve is constant before its
// first point and after its last.
func (c Curve) At(t time.Duration, smooth bool) float64 {
	next, _ := slices.BinarySearchFunc(c, t, func(p Point, t time.Duration) int {
		if p.At <= t {
			return -1
		}
		return 1
	})
	if next == 0 {
		return c[0].Value
	}
	last := c[next-1]
	if !smooth || next == len(c) {
		return last.Value
	}
	return last.Value + (c[next].Value-last.Value)*float64(t-last.At)/float64(c[next].At-last.At)
}

type columns struct{ time, loss, rssi, delivery int }

func findColumns(h textfile.Header) columns {
	return columns{
		time:     h.Find("time", "t", "seconds", "elapsed", "timestamp", "datetime", "date"),
		loss:     h.Find("loss", "pathloss", "attenuation"),
		rssi:     h.Find("rssi", "rss", "signal", "rx power"),
		delivery: h.Find("delivery", "delivery ratio", "pdr", "prr", "psr"),
	}
}

// Read reads a table that has a time column, and a loss or RSSI column, a delivery ratio column, or both. Its errors
// have the status exit.BadInput.
func Read(path string) (*Series, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, textfile.FileError(path, err)
	}
	defer f.Close()
	return parse(path, f)
}

func parse(name string, text io.Reader) (*Series, error) {
	table, err := textfile.NewTable(name, text, func(h textfile.Header) bool {
		c := findColumns(h)
		return c.time >= 0 && max(c.loss, c.rssi, c.delivery) >= 0
	})
	if errors.Is(err, textfile.ErrNoHeader) {
		return nil, fmt.Errorf("%w; a series needs the column time, and loss, rssi or delivery", err)
	} else if err != nil {
		return nil, err
	}
	r := reader{table: table, columns: findColumns(table.Header)}
	if r.loss >= 0 {
		if table.Header[r.loss].Unit == "%" {
			return nil, exit.BadInputf("%s: the loss column is in %%, not dB; give the fraction of frames that arrive in a column named delivery", name)
		}
		r.rssi = -1
	}
	for table.Next() {
		if err := r.row(); err != nil {
			return nil, err
		}
	}
	if err := table.Err(); err != nil {
		return nil, err
	}
	if len(r.LossDB)+len(r.RSSIDBm)+len(r.Delivery) == 0 {
		return nil, exit.BadInputf("%s: the series has no row with a value", name)
	}
	if r.delivery >= 0 && (table.Header[r.delivery].Unit == "%" || slices.ContainsFunc(r.Delivery, func(p Point) bool { return p.Value > 1 })) {
		for i := range r.Delivery {
			r.Delivery[i].Value /= 100
		}
	}
	return &r.Series, nil
}

type reader struct {
	Series
	columns
	table *textfile.Table
	rows  int
	zeroS float64 // the time in the file at which the run starts
	last  time.Duration
}

func (r *reader) row() error {
	r.rows++
	if r.rows > maxRows {
		return r.table.Errorf("the series is over the limit of %d rows", maxRows)
	}
	at, err := r.at()
	if err != nil {
		return err
	}
	if at < r.last {
		return r.table.Errorf("the time goes backwards, from %v to %v; sort the rows", r.last, at)
	}
	if at > r.last {
		r.Span, r.last = 2*at-r.last, at
	}
	for _, c := range []struct {
		column    int
		curve     *Curve
		low, high float64
		want      string
	}{
		{r.loss, &r.LossDB, 0, 1000, "a loss of 0 to 1000 dB"},
		{r.rssi, &r.RSSIDBm, -1000, 30, "a level in dBm"},
		{r.delivery, &r.Delivery, 0, 100, "a share of 0 to 1, or 0 to 100%"},
	} {
		if textfile.Missing(r.table.Text(c.column)) {
			continue
		}
		v, err := r.table.Float(c.column)
		if err != nil {
			return err
		}
		if v < c.low || v > c.high {
			return r.table.Errorf("column %q: %g is not %s", r.table.Header[c.column].Title, v, c.want)
		}
		*c.curve = append(*c.curve, Point{at, v})
	}
	return nil
}

var secondsPer = map[string]float64{
	"": 1, "s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "millis": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3,
	"us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60, "h": 3600,
}

// at returns the row's time in the run. Times of day are relative to the first row.
func (r *reader) at() (time.Duration, error) {
	seconds, err := r.table.Float(r.time)
	clock := err != nil
	if clock {
		stamp, err := r.table.Time(r.time)
		if err != nil {
			return 0, err
		}
		seconds = float64(stamp.UnixMicro()) / 1e6
	} else if unit := r.table.Header[r.time].Unit; secondsPer[unit] == 0 {
		return 0, r.table.Errorf("the time's unit %q is not known; use s, ms, us, ns, min or h", textfile.Clip(unit))
	} else if unit == "" && seconds > 1e11 {
		return 0, r.table.Errorf("the time %.0f cannot be in seconds; name its unit, as in time_ms", seconds)
	} else {
		seconds *= secondsPer[unit]
	}
	if r.rows == 1 && (clock || seconds > epochS) {
		r.zeroS = seconds
	}
	seconds -= r.zeroS
	if seconds > 10*epochS || seconds < 0 && r.rows == 1 {
		return 0, r.table.Errorf("the time %g s is outside any run", seconds)
	}
	return time.Duration(math.Round(max(seconds, -1)*1e6)) * time.Microsecond, nil
}
