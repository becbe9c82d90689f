package footprints

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio/channel"
)

const town = `{"type": "FeatureCollection", "features": [
{"type": "Feature", "properties": {"Loss": "12,5 dB", "building:levels": "4"},
 "geometry": {"type": "Polygon", "coordinates": [[[0,0],[9,0],[9,9],[0,0]], [[5,1],[8,1],[8,4],[5,1]]]}},
{"type": "Feature", "properties": {"height": "100 ft", "min_height": 2, "name": "x", "loss": null},
 "geometry": {"type": "MultiPolygon", "coordinates": [[[[0,0],[1,0],[1,1]]], [[[2,2],[3,2],[3,3]]]]}},
{"type": "Feature", "properties": null, "geometry": {"type": "GeometryCollection", "geometries": [
  {"type": "LineString", "coordinates": [[0,0,7],[5,5,7]]}, {"type": "Point", "coordinates": [1,1]}]}},
{"type": "Feature", "geometry": null}]}`

var (
	defaults = channel.Obstacle{Building: true, TopM: 8, LossDB: 20}
	origin   = &mobility.Origin{Lat: 51.45, Lon: -0.27}
)

func TestFeatures(t *testing.T) {
	found, skipped, err := parse("f", []byte(town), nil, defaults)
	var got []string
	for _, o := range found {
		got = append(got, fmt.Sprintf("%t %d %g-%.2f %g", o.Building, len(o.Outlines), o.BaseM, o.TopM, o.LossDB))
	}
	const want = "true 2 0-12.00 12.5; true 1 2-30.48 20; true 1 2-30.48 20; false 1 0-8.00 20"
	if err != nil || skipped != 2 || strings.Join(got, "; ") != want {
		t.Errorf("got %q, %d skipped, %v", got, skipped, err)
	}
}

func TestLongitudeComesFirst(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		want := mobility.Vec{X: 500 * random.NormFloat64(), Y: 500 * random.NormFloat64()}
		lat, lon, _ := origin.Geodetic(want)
		found, _, err := parse("f", fmt.Appendf(nil, `{"type":"LineString","coordinates":[[-0.27,51.45],[%v,%v]]}`, lon, lat), origin, defaults)
		if err != nil || found[0].Outlines[0][1].Sub(want).Len() > 0.01 {
			t.Fatalf("got %v, %v; want %v", found, err, want)
		}
	}
}

func TestBadFiles(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"type\": ,}":                       "f:2: not GeoJSON",
		"[1, 2]":                                "f:1: not GeoJSON",
		strings.Repeat(`{"geometry":`, 100_000): "exceeded max depth",
		`{"type":"Point","coordinates":[1,2]}`:  "no LineString or Polygon",
		town:                                    "feature 1: longitude 0, latitude 0 is over 1000 km",

		`{"type":"Polygon","coordinates":[[1,2]]}`:          "not those of a Polygon",
		`{"type":"LineString","coordinates":[[1],[2]]}`:     "needs two numbers",
		`{"type":"Feature","properties":{"height":"tall"}}`: `height "tall" is not a number`,
	} {
		if _, _, err := parse("f", []byte(text), origin, defaults); exit.Status(err) != exit.BadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(town))
	f.Fuzz(func(t *testing.T, text []byte) {
		found, _, err := parse("f", text, nil, defaults)
		if err != nil {
			return
		}
		m, err := channel.New(channel.Config{Obstacles: found}, 1)
		if err != nil {
			t.Fatal(err)
		}
		a, b := m.NewEnd(1, nil), m.NewEnd(2, nil)
		m.Place(&b, mobility.Pose{Position: mobility.Vec{X: 20, Y: 9, Z: 5}})
		if math.IsNaN(m.Gain(&a, &b, 1e9, 0)) {
			t.Fatal("the gain is not a number")
		}
	})
}
