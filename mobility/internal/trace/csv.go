package trace

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/textfile"
)

// The sizes of the units that a column's title may carry.
var (
	lengthUnits = map[string]float64{"": 1, "m": 1, "metres": 1, "meters": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048}
	angleUnits  = map[string]float64{"": 1, "deg": 1, "degrees": 1, "°": 1, "rad": 180 / math.Pi}
	timeUnits   = map[string]float64{"": 1, "s": 1, "sec": 1, "seconds": 1, "utc": 1, "min": 60, "days": 86400,
		"ms": 1e-3, "millis": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
)

// The columns of a CSV trace.
const (
	colX = iota
	colY
	colZ
	colHeading
	colPitch
	colRoll
	colTime
	numColumns
)

// csvReader holds where a file keeps each value, or -1, and the size of its unit.
type csvReader struct {
	Log
	at    [numColumns]int
	scale [numColumns]float64

	started    bool
	stamped    bool // times are time stamps, not numbers
	firstStamp time.Time
	firstTime  float64
}

func newCSVReader(h textfile.Header) (r *csvReader, ok bool) {
	r = &csvReader{}
	r.at = [numColumns]int{
		colX: h.Find("east", "x"), colY: h.Find("north", "y"),
		colZ:       h.Find("up", "z", "height", "agl", "alt_agl", "altitude_agl", "relative_alt", "rel_alt", "height_above_takeoff"),
		colHeading: h.Find("heading", "yaw", "compass_heading"), colPitch: h.Find("pitch"), colRoll: h.Find("roll"),
		colTime: h.Find("time", "t", "seconds", "elapsed", "timestamp", "datetime"),
	}
	if r.at[colX] < 0 || r.at[colY] < 0 {
		r.at[colX], r.at[colY], r.Geodetic = h.Find("longitude", "lon", "lng", "long"), h.Find("latitude", "lat"), true
	}
	if r.at[colZ] < 0 {
		if r.at[colZ], r.Datum = h.Find("amsl", "msl", "alt_msl", "alt_amsl", "altitude_msl", "elevation", "ele"), Sea; r.at[colZ] < 0 {
			r.at[colZ], r.Datum = h.Find("altitude", "alt"), Unstated
		}
		if r.at[colZ] < 0 || r.Datum == Unstated && !r.Geodetic {
			r.Datum = Ground
		}
	}
	return r, r.at[colTime] >= 0 && r.at[colX] >= 0 && r.at[colY] >= 0
}

// ReadCSV reads a table of times and places. Name is the file's, for errors.
func ReadCSV(name string, in io.Reader) (*Log, error) {
	t, err := textfile.NewTable(name, in, func(h textfile.Header) bool { _, ok := newCSVReader(h); return ok })
	if errors.Is(err, textfile.ErrNoHeader) {
		return nil, fmt.Errorf("%w; a CSV trace needs the columns time, and x, y, z or latitude, longitude, altitude", err)
	} else if err != nil {
		return nil, err
	}
	r, _ := newCSVReader(t.Header)
	if err := r.findScales(t.Header); err != nil {
		return nil, exit.BadInputf("%s: %w", name, err)
	}
	for t.Next() {
		if err := r.row(t); err != nil {
			return nil, err
		}
	}
	switch {
	case t.Err() != nil:
		return nil, t.Err()
	case r.Fixes == nil:
		return nil, exit.BadInputf("%s: no row has a time and a place", name)
	}
	return &r.Log, nil
}

func (r *csvReader) findScales(h textfile.Header) error {
	for c, at := range r.at {
		units, plain := angleUnits, "deg"
		if c == colTime {
			units, plain = timeUnits, "s"
		} else if c == colZ || c < colZ && !r.Geodetic {
			units, plain = lengthUnits, "m"
		}
		if at < 0 {
			continue
		}
		if r.scale[c] = units[h[at].Unit]; r.scale[c] == 0 {
			return fmt.Errorf("column %q has a unit that does not fit it; use %s", h[at].Title, plain)
		}
	}
	return nil
}

func (r *csvReader) row(t *textfile.Table) error {
	for _, c := range []int{colTime, colX, colY, colZ} {
		if r.at[c] >= 0 && textfile.Missing(t.Text(r.at[c])) {
			r.Skipped++
			return nil
		}
	}
	v := [colTime]float64{colHeading: math.NaN(), colPitch: math.NaN(), colRoll: math.NaN()}
	for c := range v {
		if textfile.Missing(t.Text(r.at[c])) {
			continue
		}
		x, err := t.Float(r.at[c])
		if err != nil {
			return err
		}
		limit := 1e8
		if r.Geodetic && c < colZ {
			limit = [...]float64{colX: 180, colY: 90}[c]
		}
		if v[c] = x * r.scale[c]; math.Abs(v[c]) > limit {
			return t.Errorf("column %q: %s is beyond ±%g; check its unit", t.Header[r.at[c]].Title, t.Text(r.at[c]), limit)
		}
	}
	if r.Geodetic && v[colX] == 0 && v[colY] == 0 { // what receivers give before their first fix
		r.Skipped++
		return nil
	}
	seconds, err := r.seconds(t)
	switch n := len(r.Fixes); {
	case err != nil:
		return err
	case n > 0 && !(seconds > r.Fixes[n-1].Seconds):
		r.Skipped++
	case n == MaxFixes:
		return t.Errorf("there are more than %d fixes; thin the file out", MaxFixes)
	default:
		r.Fixes = append(r.Fixes, Fix{seconds, v[colX], v[colY], v[colZ], v[colHeading], v[colPitch], v[colRoll]})
	}
	return nil
}

// seconds returns the row's time since the first fix.
func (r *csvReader) seconds(t *textfile.Table) (float64, error) {
	at, first := r.at[colTime], !r.started
	if r.started = true; first {
		r.stamped = strings.Contains(t.Text(at), ":")
	}
	if r.stamped {
		stamp, err := t.Time(at)
		if first {
			r.firstStamp = stamp
		}
		return stamp.Sub(r.firstStamp).Seconds(), err
	}
	x, err := t.Float(at)
	if first {
		// A Unix time in seconds stays under 1e11 for three thousand years, so a larger one is in a smaller unit.
		for r.firstTime = x; t.Header[at].Unit == "" && x*r.scale[colTime] > 1e11; {
			r.scale[colTime] /= 1e3
		}
	}
	// A spreadsheet counts days from 1900, and its dates from 2000 to 2100 lie in this range.
	if step := x - r.firstTime; len(r.Fixes) == 1 && t.Header[at].Unit == "" && x > 36526 && x < 73051 && step > 0 && step < 0.005 {
		return 0, t.Errorf(`the times could be seconds or a spreadsheet's days; title the column "time (s)" or "time (days)"`)
	}
	return (x - r.firstTime) * r.scale[colTime], err
}
