package geo

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Flinders Peak to Buninyong is Geoscience Australia's worked example: 54,972.271 m at 306°52′05.37″.
func TestKnownLine(t *testing.T) {
	const (
		lat1, lon1 = -(37 + 57/60.0 + 3.72030/3600), 144 + 25/60.0 + 29.52440/3600
		lat2, lon2 = -(37 + 39/60.0 + 10.15610/3600), 143 + 55/60.0 + 35.38390/3600
	)
	if d := At(lat1, lon1).Distance(At(lat2, lon2)); math.Abs(d-54972.271) > 0.01 {
		t.Errorf("distance is %.3f m", d)
	}
	plane := NewPlane(lat1, lon1)
	east, north := plane.Project(lat2, lon2)
	azimuth := 360 + math.Atan2(east, north)/radian
	if math.Abs(math.Hypot(east, north)-54972.271) > 1 || math.Abs(azimuth-(306+52/60.0+5.37/3600)) > 1e-4 {
		t.Errorf("projected to %.1f, %.1f, at %.5f°", east, north, azimuth)
	}
}

func TestUnprojectUndoesProject(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, origin := range [][2]float64{{0, 0}, {51.4, -0.3}, {-35, 180}, {90, 0}} {
		plane := NewPlane(origin[0], origin[1])
		for range 200 {
			east, north := random.NormFloat64()*1e5, random.NormFloat64()*1e5
			if e, n := plane.Project(plane.Unproject(east, north)); !(math.Hypot(e-east, n-north) < 1e-4) {
				t.Fatalf("at %v: %g, %g came back as %g, %g", origin, east, north, e, n)
			}
		}
	}
}
