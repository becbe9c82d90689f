package uiwpfile

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/testenv"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/protocols/uiwp"
)

const (
	cleanTour   = "sensor,east_m,north_m,up_m,class,antenna,heading_deg\nsoil,12.5,-3,0.1,2,1,270\n'-a,0,0,0,0,0,0\n"
	cleanPasses = "altitude,bearing,seed,delivered,passed\n10,90,1,400,true\n30,45.5,1,900,true\n30,0,2,,false\n"
)

func TestTourAsPeopleSaveIt(t *testing.T) {
	want := []uiwp.Site{{Name: "soil", Position: sdk.Vec{X: 12.5, Y: -3, Z: 0.1}, Class: 2, Antenna: 1, Heading: 270}, {Name: "-a"}}
	for _, text := range []string{
		cleanTour,
		"\ufeff" + strings.ReplaceAll(cleanTour, "\n", "\r\n"),
		"Field 7\n\nHeading (°);Name;X;Y;Z;Antenna type;Priority\n270;soil;12,5;-3;0,1;1;2\n0;-a;0;0;0;0;0\n",
	} {
		got, err := parseTour("tour.csv", []byte(text))
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestPassesFromASweepOrByCompassPoints(t *testing.T) {
	for text, want := range map[string][]uiwp.Pass{
		cleanPasses: {{Course: 90, HeightM: 10, Delivered: 400}, {Course: 45.5, HeightM: 30, Delivered: 900}},
		"antenna,height,route,packets\n3,10,nw-se,5\n3,20,N - S,6\n": {
			{Antenna: 3, Course: 135, HeightM: 10, Delivered: 5}, {Antenna: 3, Course: 180, HeightM: 20, Delivered: 6},
		},
	} {
		got, err := parsePasses("passes.csv", []byte(text))
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestTheAuthorsPasses(t *testing.T) {
	passes, err := ReadPasses(filepath.Join(testenv.Corpus(t, "measurements"), "uiwp_passes_by_height.csv"))
	if err != nil || len(passes) != 28 || passes[8] != (uiwp.Pass{Course: 180, HeightM: 30, Delivered: 1904}) {
		t.Errorf("got %v, %v", passes, err)
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	check := func(text, want string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gives %v, want %q", text, err, want)
		}
	}
	for text, want := range map[string]string{
		"":                                  "f.csv: the file is empty",
		"sensor,lat,lon\na,51,0\n":          `needs the columns ["sensor" "east" "north"]`,
		"sensor,east,north\n":               "lists no sensor",
		"sensor,east,north\n,1,2\n":         "f.csv:2: the row names no sensor",
		"sensor,east,north,class\na,,,1\n":  `f.csv:2: sensor "a" has no position`,
		"sensor,east,north\na,1,far\n":      `f.csv:2: column "north"`,
		"sensor,east (ft),north\na,1,2\n":   "convert it to metres",
		"sensor,east,north,class\na,1,2,7":  "f.csv:2: class 7 is outside 0..6",
		"sensor,east,north,class\na,1,2,.5": "not a small whole number",
		"sensor,east,north\na,1e9,2\n":      "f.csv:2: east 1e+09 is outside",
		"sensor,east,north\n" + strings.Repeat("a,1,2\n", maxRows+1): "more than 100000 rows",
	} {
		_, err := parseTour("f.csv", []byte(text))
		check(text, want, err)
	}
	for text, want := range map[string]string{
		"height,course,delivered\n10,0,0\n":              "no pass that delivered",
		"height,course,delivered\n0,0,5\n":               "f.csv:2: height 0 is outside",
		"height,course,delivered\n10,N-E,5\n":            `f.csv:2: column "course"`,
		"height,course_rad,delivered\n10,1,5\n":          "convert it to degrees",
		"height,course,delivered,passed\n10,0,5,maybe\n": "write true or false",
	} {
		_, err := parsePasses("f.csv", []byte(text))
		check(text, want, err)
	}
	_, err := ReadTour("missing.csv")
	check("missing.csv", "${scenario.dir}/missing.csv", err)
}

func TestRandomToursAreReadBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	centimetres := func() float64 { return float64(r.IntN(2_000_000)-1_000_000) / 100 }
	for range 100 {
		text := "sensor,east,north,up,class,antenna,heading\n"
		want := make([]uiwp.Site, 1+r.IntN(5))
		for i := range want {
			p := sdk.Vec{X: centimetres(), Y: centimetres(), Z: centimetres()}
			want[i] = uiwp.Site{Name: fmt.Sprint("s", i), Position: p, Class: r.IntN(7), Antenna: r.IntN(256), Heading: float64(r.IntN(360))}
			text += fmt.Sprintf("s%d,%g,%g,%g,%d,%d,%g\n", i, p.X, p.Y, p.Z, want[i].Class, want[i].Antenna, want[i].Heading)
		}
		got, err := parseTour("tour.csv", []byte(text))
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("%q gives %v, %v", text, got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(cleanTour))
	f.Add([]byte(cleanPasses))
	f.Fuzz(func(t *testing.T, text []byte) {
		tour, _ := parseTour("tour.csv", text)
		passes, _ := parsePasses("passes.csv", text)
		if slices.ContainsFunc(tour, func(s uiwp.Site) bool { return s.Check() != nil }) ||
			slices.ContainsFunc(passes, func(p uiwp.Pass) bool { return p.Check() != nil }) {
			t.Errorf("accepted %v and %v", tour, passes)
		}
	})
}
