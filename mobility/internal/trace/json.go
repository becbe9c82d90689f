package trace

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// maxJSON limits the size of a plan or a GeoJSON file. Their keys may come in any order, so the complete file is read
// into memory.
const maxJSON = 32 << 20

// geoObject is any object of GeoJSON (RFC 7946). The package paulmach/orb cannot replace it, because its points have
// no height.
type geoObject struct {
	Type                 string
	Features, Geometries []geoObject
	Geometry             *geoObject
	Coordinates          json.RawMessage
	Properties           struct {
		CoordTimes, Times    json.RawMessage
		CoordinateProperties struct{ Times json.RawMessage }
	}
}

func readJSON(text io.Reader) (*Log, error) {
	b, err := io.ReadAll(io.LimitReader(text, maxJSON+1))
	if err != nil {
		return nil, err
	}
	if len(b) > maxJSON {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB for JSON; save it as CSV or GPX", maxJSON>>20)
	}
	var top struct {
		geoObject
		Mission *planMission
	}
	err = json.Unmarshal(b, &top)
	line := func(offset int64) int { return 1 + bytes.Count(b[:min(offset, int64(len(b)))], []byte("\n")) }
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, &lineError{fmt.Errorf("the JSON is broken: %w", e), line(e.Offset)}
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && !strings.Contains(strings.ToLower(e.Field), "properties") {
		return nil, &lineError{fmt.Errorf("%s cannot be a JSON %s", e.Field, e.Value), line(e.Offset)}
	}
	if top.Mission != nil {
		return top.Mission.log()
	}
	l := &Log{Format: "geojson", Geodetic: true, Datum: Sea}
	if err := top.addTo(l, nil); err != nil || l.points > 0 {
		return l, err
	}
	return nil, errors.New("this is JSON, but neither a QGroundControl plan nor GeoJSON with a LineString")
}

// addTo adds the object's lines to the log. Times are those of the feature that holds it.
func (o *geoObject) addTo(l *Log, times []float64) error {
	var lines [][][]float64
	var err error
	switch strings.ToLower(o.Type) {
	case "linestring":
		lines = make([][][]float64, 1)
		err = json.Unmarshal(o.Coordinates, &lines[0])
	case "multilinestring":
		err = json.Unmarshal(o.Coordinates, &lines)
	}
	if err != nil {
		return fmt.Errorf("the coordinates of a %s are not lists of numbers", o.Type)
	}
	for _, line := range lines {
		for _, position := range line {
			position = append(position, nan, nan, nan)
			fix := newFix(nan, position[0], position[1], position[2])
			if len(times) > 0 {
				fix.Seconds, times = times[0], times[1:]
			}
			l.add(0, fix)
		}
	}
	p := &o.Properties
	if o.Geometry != nil {
		return o.Geometry.addTo(l, geoTimes(p.CoordTimes, p.CoordinateProperties.Times, p.Times))
	}
	for _, parts := range [][]geoObject{o.Features, o.Geometries} {
		for i := range parts {
			if err := parts[i].addTo(l, nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// geoTimes flattens the first of the lists that has times: time stamps, or Unix time in seconds or milliseconds.
func geoTimes(lists ...json.RawMessage) (times []float64) {
	for _, list := range lists {
		tokens := json.NewDecoder(bytes.NewReader(list))
		for token, err := tokens.Token(); err == nil; token, err = tokens.Token() {
			switch v := token.(type) {
			case string:
				times = append(times, parseTimestamp(v))
			case float64:
				times = append(times, v*unixScale(v))
			case nil:
				times = append(times, nan)
			}
		}
		if times != nil {
			break
		}
	}
	return times
}

// unixScale returns the number of seconds per unit, for a time whose unit is not given. A Unix time in seconds stays
// below 1e11 for three thousand years, so a larger value must be in a smaller unit.
func unixScale(time float64) float64 {
	scale := 1.0
	for time*scale > 1e11 && scale > 1e-8 {
		scale /= 1e3
	}
	return scale
}
