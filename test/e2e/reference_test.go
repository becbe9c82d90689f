package e2e

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/emud-testbed/emud/internal/testenv"
)

// referenceStar is the setup of ns-3's tables for saturated senders.
const referenceStar = `
clock: virtual
duration: 30s
record: summary
vars: {senders: 2}
environment:
  pathloss: {model: log-distance, exponent: 3, reference_loss: 46.6777}
defaults:
  radio: {receiver: ns-3, channel: 11, power: 0, noise_floor: -106.987, cca_threshold: -96.58}
nodes:
  sink: {}
  mote:
    count: ${senders}
    layout: {circle: {radius: 5}}
    traffic: {to: sink, payload: 50, rate: saturated}
`

// The unit tests of vradio drive the radios themselves. This test checks that the command's traffic gives the same.
func TestSaturatedStarMatchesReference(t *testing.T) {
	t.Parallel()
	file, err := os.Open(testenv.Corpus(t, "reference/csma-star.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	l := newLab(t, "")
	l.write("star.yaml", referenceStar)
	l.write("hidden.yaml", referenceStar+"links: [{between: [mote-1, mote-2], cut: true}]\n")
	compared := 0
	for _, row := range rows[1:] {
		field := func(name string) string { return row[slices.Index(rows[0], name)] }
		if field("traffic") != "saturated" {
			continue
		}
		want, err := strconv.ParseFloat(field("alt_delivered_per_s"), 64)
		if err != nil {
			t.Fatal(err)
		}
		l.emud(0, "run", field("scenario")+".yaml", "--set", "senders="+field("senders"), "--out", "out", "--force")
		s := l.summary("out")
		got := float64(s.Nodes["sink"].Received) / s.DurationS
		t.Logf("%s of %s: %.1f frames/s, reference %.1f", field("scenario"), field("senders"), got, want)
		if math.Abs(got/want-1) > 0.025 {
			t.Errorf("%s of %s: %.1f frames/s, want %.1f ± 2.5%%", field("scenario"), field("senders"), got, want)
		}
		compared++
	}
	if compared == 0 {
		t.Error("the table has no saturated rows")
	}
}
