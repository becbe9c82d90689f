package trace

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
)

// The conversion factors of the units that a column's title may name.
var (
	lengthUnits = map[string]float64{"": 1, "m": 1, "metres": 1, "meters": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048}
	angleUnits  = map[string]float64{"": 1, "deg": 1, "degrees": 1, "°": 1, "rad": 180 / math.Pi}
	speedUnits  = map[string]float64{"": 1, "m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704}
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

// csvReader holds the column index of each value, or -1, and the conversion factor of its unit.
type csvReader struct {
	Log
	at    [numColumns]int
	scale [numColumns]float64

	nodeAt int
	nodes  numbering[string]

	started    bool
	stamped    bool // times are time stamps, not numbers
	firstStamp time.Time
	firstTime  float64
}

func newCSVReader(h textfile.Header) (r *csvReader, ok bool) {
	r = &csvReader{Log: Log{Format: "csv", Clock: Written}, nodeAt: h.Find("node"), nodes: numbering[string]{}}
	if h.Find("height_above_takeoff") >= 0 || h.Find("flycState") >= 0 {
		r.Format, r.Aircraft = "airdata-csv", true
	} else if h.Find("isflying") >= 0 {
		r.Format, r.Aircraft = "litchi-csv", true
	}
	r.at = [numColumns]int{
		colX: h.Find("east", "x"), colY: h.Find("north", "y"),
		colZ:       h.Find("height_above_takeoff", "up", "z", "height", "agl", "alt_agl", "altitude_agl", "relative_alt", "rel_alt", "ascent"),
		colHeading: h.Find("heading", "yaw", "compass_heading"), colPitch: h.Find("pitch"), colRoll: h.Find("roll"),
		colTime: h.Find("time", "t", "seconds", "elapsed", "timestamp", "datetime"),
	}
	if lon, lat := h.Find("longitude", "lon", "lng", "long"), h.Find("latitude", "lat"); lon >= 0 && lat >= 0 {
		r.at[colX], r.at[colY], r.Geodetic = lon, lat, true
	}
	if r.at[colZ] < 0 {
		r.at[colZ], r.Datum = h.Find("amsl", "msl", "alt_msl", "alt_amsl", "altitude_msl", "elevation", "ele"), Sea
		if r.at[colZ] < 0 {
			r.at[colZ], r.Datum = h.Find("altitude", "alt"), Unstated
		}
		if r.at[colZ] < 0 || r.Datum == Unstated && !r.Geodetic {
			r.Datum = Ground
		}
	}
	return r, r.at[colTime] >= 0 && r.at[colX] >= 0 && r.at[colY] >= 0
}

// readCSV reads a table of times and places, or a Litchi mission.
func readCSV(name string, in io.Reader) (*Log, error) {
	t, err := textfile.NewTable(name, in, func(h textfile.Header) bool { _, ok := newCSVReader(h); return ok || isLitchiMission(h) })
	switch {
	case errors.Is(err, textfile.ErrNoHeader):
		return nil, fmt.Errorf("%w; a CSV trace needs the columns time, and x, y, z or latitude, longitude, altitude", errUnknown)
	case err != nil:
		return nil, err
	case isLitchiMission(t.Header):
		return readLitchi(t)
	}
	r, _ := newCSVReader(t.Header)
	if err := r.findScales(t.Header); err != nil {
		return nil, err
	}
	for r.err == nil && t.Next() {
		if err := r.row(t); err != nil {
			return nil, err
		}
	}
	return &r.Log, t.Err()
}

func (r *csvReader) findScales(h textfile.Header) error {
	for c, at := range r.at {
		units, defaultUnit := angleUnits, "deg"
		if c == colTime {
			units, defaultUnit = timeUnits, "s"
		} else if c == colZ || c < colZ && !r.Geodetic {
			units, defaultUnit = lengthUnits, "m"
		}
		if at < 0 {
			continue
		}
		r.scale[c] = units[h[at].Unit]
		if r.scale[c] == 0 {
			return fmt.Errorf("column %q has a unit that does not fit it; use %s", h[at].Title, defaultUnit)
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
	v := [colTime]float64{nan, nan, nan, nan, nan, nan}
	for c := range v {
		if textfile.Missing(t.Text(r.at[c])) {
			continue
		}
		x, err := t.Float(r.at[c])
		if err != nil && r.Aircraft && c >= colHeading { // Airdata puts advertisements where it has no value
			continue
		} else if err != nil {
			return err
		}
		limit := maxMetres
		if r.Geodetic && c < colZ {
			limit = [...]float64{colX: 180, colY: 90}[c]
		}
		v[c] = x * r.scale[c]
		if math.Abs(v[c]) > limit {
			return t.Errorf("column %q: %s is beyond ±%g; check its unit", t.Header[r.at[c]].Title, t.Text(r.at[c]), limit)
		}
	}
	if r.Geodetic && v[colX] == 0 && v[colY] == 0 { // what receivers give before their first fix
		r.Skipped++
		return nil
	}
	seconds, err := r.seconds(t)
	if err == nil {
		r.add(r.nodes.of(t.Text(r.nodeAt)), Fix{seconds, v[colX], v[colY], v[colZ], nan, Attitude{v[colHeading], v[colPitch], v[colRoll]}})
	}
	return err
}

// seconds returns the row's time since the first fix.
func (r *csvReader) seconds(t *textfile.Table) (float64, error) {
	at, first := r.at[colTime], !r.started
	r.started = true
	if first {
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
		r.firstTime = x
		if t.Header[at].Unit == "" {
			r.scale[colTime] = unixScale(x)
		}
	}
	// A spreadsheet counts days from 1900, and its dates from 2000 to 2100 lie in this range.
	if step := x - r.firstTime; r.points == 1 && t.Header[at].Unit == "" && x > 36526 && x < 73051 && step > 0 && step < 0.005 {
		return 0, t.Errorf(`the times could be seconds or a spreadsheet's days; title the column "time (s)" or "time (days)"`)
	}
	return (x - r.firstTime) * r.scale[colTime], err
}
