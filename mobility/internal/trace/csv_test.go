package trace

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestCSVInItsUsualForms(t *testing.T) {
	nan := math.NaN()
	want := []Fix{{0, 1, 2, 3.048, 90, nan, nan}, {1.5, 4, 5, 6.096, nan, nan, nan}}
	for text, skipped := range map[string]int{
		"time,x,y,z,heading\n10,1,2,3.048,90\n11.5,4,5,6.096,\n":                                     0,
		"Flight 1\r\nT (ms);North;East;Up (ft);Yaw\r\n0;2;1;10;90\r\n\r\n1500;5;4;20":                0,
		"timestamp,x,y,z,yaw\n1700000000000,1,2,3.048,90\n1700000001500,4,5,6.096\n":                 0,
		"datetime,x,y,alt,yaw\n2024-01-31 23:59:59,1,2,3.048,90\n2024-02-01T00:00:00.5Z,4,5,6.096\n": 0,
		"t,lon,lat,height,yaw\n0,0,0,0\n1,1,2,3.048,90\n1,9,9,9\n2,NaN,NaN,1\n2.5,4,5,6.096\n3,4\n":  4,
	} {
		log, err := ReadCSV("f", strings.NewReader(text))
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if diff := cmp.Diff(want, log.Fixes, cmpopts.EquateNaNs(), cmpopts.EquateApprox(0, 1e-9)); diff != "" || log.Skipped != skipped {
			t.Errorf("%q: skipped %d\n%s", text, log.Skipped, diff)
		}
	}
}

func TestCSVMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"x,y\n1,2\n":                           "needs the columns time",
		"time,x,y\n":                           "no row has a time and a place",
		"time,x,y\n0,1,2\n1,far,2\n":           `f:3: column "x": "far" is not a number`,
		"time,lat,lon\n0,514496000,1\n":        `f:2: column "lat": 514496000 is beyond ±90`,
		"t,x,y\n45322.4,1,2\n45322.4001,1,2\n": "a spreadsheet's days",
		"time (m),x,y\n0,1,2\n":                "a unit that does not fit",
	} {
		if _, err := ReadCSV("f", strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzCSV(f *testing.F) {
	f.Add([]byte("time,lat,lon,alt,roll\n10:00:00,1,2,3,4\n10:00:01,1,2,3,\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		log, err := ReadCSV("f", bytes.NewReader(text))
		for i := 1; err == nil && i < len(log.Fixes); i++ {
			if !(log.Fixes[i].Seconds > log.Fixes[i-1].Seconds) {
				t.Fatalf("time does not rise: %v", log.Fixes)
			}
		}
	})
}
