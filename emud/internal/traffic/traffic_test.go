package traffic

import (
	"fmt"
	"testing"
	"time"

	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
)

func TestSaturatedSourcesStartAtDifferentTimes(t *testing.T) {
	const sources, start = 20, time.Second
	engine := &vradio.Engine{}
	medium, err := vradio.NewMedium(engine, vradio.Config{})
	if err != nil {
		t.Fatal(err)
	}
	chip, _ := vradio.ChipNamed(vradio.DefaultChip)
	starts := map[vradio.Time]bool{}
	for i := range sources {
		radio, err := medium.AddRadio(vradio.RadioConfig{Name: fmt.Sprint(i), Chip: chip, Settings: chip.Settings(uint16(i))})
		if err != nil {
			t.Fatal(err)
		}
		source := New(engine, 1, topology.Traffic{Saturated: true, Payload: 50, Start: start}, radio, nil)
		source.Start()
		first := engine.Next()
		source.Stop()
		if offset := first.Elapsed() - start; offset < 0 || offset > 3*time.Millisecond {
			t.Errorf("source %d starts %v after its time, want less than one frame and its spacing", i, offset)
		}
		starts[first] = true
	}
	if len(starts) != sources {
		t.Errorf("%d sources start at only %d different times", sources, len(starts))
	}
}
