package vradio_test

import (
	"testing"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

func TestWatchedChannelsObeyTheAir(t *testing.T) {
	for name, c := range map[string]struct {
		sendersEast []float64
		want        int
	}{"one sender": {[]float64{10}, 1}, "out of range": {[]float64{9000}, 0}, "a collision": {[]float64{10, -10}, 0}} {
		engine := &vradio.Engine{}
		medium, err := vradio.NewMedium(engine, vradio.Config{Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		chip, _ := vradio.ChipNamed("cc2650")
		add := func(i, channel int, east float64) *vradio.Radio {
			s := chip.Settings(uint16(i))
			s.Channel = channel
			r, err := medium.AddRadio(vradio.RadioConfig{Name: string(rune('a' + i)), Chip: chip, Settings: s, Path: mobility.Fixed{Position: mobility.Vec{X: east}}})
			if err != nil {
				t.Fatal(err)
			}
			return r
		}
		watcher, got := add(1, 26, 0), 0
		watcher.WatchOtherChannels(func(r *vradio.Reception) { got += r.Channel / 15 })
		f := frame.NewData(1, frame.Short(8), frame.Short(9), 0, make([]byte, 50))
		for i, east := range c.sendersEast {
			add(2+i, 15, east).Send(vradio.Request{Frame: f.Append(nil), Access: vradio.Instant, IgnoreAck: true})
		}
		engine.RunUntil(vradio.Time(time.Second))
		if got != c.want || watcher.Stats().Received != 0 {
			t.Errorf("%s: %d frames were seen, want %d; %d were counted", name, got, c.want, watcher.Stats().Received)
		}
	}
}
