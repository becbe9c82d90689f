package series

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/emud-testbed/emud/internal/exit"
)

var forms = []string{
	"time,loss,delivery\n0,60.5,1\n1.5,80,\n2,,0.25\n",
	"\ufeffRoof to gate\r\n\r\nT (ms);Path loss (dB);PDR (%)\r\n0;60,5;100\r\n1500;80;\r\n2000;;25\r\n",
	"timestamp,loss_db,prr\n1700000000,60.5,100\n1700000001.5,80,NaN\n1700000002,,25\n",
	"time,loss,delivery\n2024-05-01 10:00:59,60.5,1\n2024-05-01 10:01:00.5,80,\n2024-05-01 10:01:01,,0.25\n",
}

func TestForms(t *testing.T) {
	want := &Series{
		LossDB:   Curve{{0, 60.5}, {1500 * time.Millisecond, 80}},
		Delivery: Curve{{0, 1}, {2 * time.Second, 0.25}},
		Span:     2500 * time.Millisecond,
	}
	for _, text := range forms {
		got, err := parse("f", strings.NewReader(text))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%q: %v\n%s", text, err, diff)
		}
	}
}

func TestRandomCurves(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	text, levels := "time,rssi\n", make([]float64, 200)
	for i := range levels {
		levels[i] = -float64(random.IntN(100))
		text += fmt.Sprintf("%d,%g\n", 2*i+2, levels[i])
	}
	s, err := parse("f", strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	for i, level := range levels {
		at, next := time.Duration(2*i+2)*time.Second, levels[min(i+1, len(levels)-1)]
		got := [3]float64{s.RSSIDBm.At(at, false), s.RSSIDBm.At(at+time.Second, false), s.RSSIDBm.At(at+time.Second, true)}
		if want := [3]float64{level, level, (level + next) / 2}; got != want {
			t.Errorf("from %v: got %v, want %v", at, got, want)
		}
	}
	if got := s.RSSIDBm.At(0, true); got != levels[0] {
		t.Errorf("before the first row: got %g, want %g", got, levels[0])
	}
}

func TestBadSeries(t *testing.T) {
	for text, want := range map[string]string{
		"a,b\n1,2\n":                    "a series needs the column time",
		"time,loss\n":                   "no row with a value",
		"time,loss\n2,60\n1,60\n":       "f:3: the time goes back",
		"time,loss\n0,-60\n":            "-60 is not a loss",
		"time,loss (%)\n0,5\n":          "not dB",
		"time,rssi\n0,115\n":            "115 is not a level in dBm",
		"time,loss\nnoon,60\n":          `f:2: column "time"`,
		"time,loss\n1700000000000,60\n": "name its unit",
	} {
		if _, err := parse("f", strings.NewReader(text)); exit.Status(err) != exit.BadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range forms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parse("f", strings.NewReader(text))
		if err != nil && exit.Status(err) != exit.BadInput {
			t.Fatalf("unmarked error: %v", err)
		}
		if err == nil && s.Delivery != nil {
			if v := s.Delivery.At(time.Second, true); !(v >= 0 && v <= 1+1e-9) {
				t.Fatalf("delivery %g", v)
			}
		}
	})
}
