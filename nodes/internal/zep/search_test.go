package zep

import (
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/internal/porttest"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// In these tests the programs retune in their code, so the hub sees no command.

func TestNodeThatMovedInSilenceGetsEachFrameOnce(t *testing.T) {
	for _, moved := range []guess{{channel: 15, pan: 0x23}, {channel: 26, pan: 0x42}, {channel: 11, pan: 0x42}} {
		for _, broadcast := range []bool{false, true} {
			air := porttest.NewAir(t, true)
			a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
			a.channel, a.pan, b.channel, b.pan = moved.channel, moved.pan, moved.channel, moved.pan
			to := b.address
			if broadcast {
				to = frame.Short(frame.Broadcast)
			}
			for n := range 3 {
				a.send(to, []byte{byte(n)})
				air.Pass(50 * time.Millisecond)
			}
			lost := air.Outcomes[vradio.OtherChannel] + air.Outcomes[vradio.OtherPAN]
			if len(b.got) != 3 || b.hung || lost != 1 || len(b.Counts) > 0 {
				t.Errorf("%+v, to %v: %d of 3 frames arrived, and %d attempts were lost; counts %v", moved, to, len(b.got), lost, b.Counts)
			}
		}
	}
}

func TestAnotherNetworkDoesNotMoveTheRadio(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	before := b.hub.port.Radio.Settings()
	for _, a.channel = range []uint8{15, 26} {
		a.pan = 0x42
		a.send(b.address, []byte{1})
		a.send(frame.Short(frame.Broadcast), []byte{2})
		air.Pass(3 * time.Second)
	}
	if len(b.got) != 0 || b.hub.port.Radio.Settings() != before || len(b.Counts) > 0 {
		t.Errorf("%d frames arrived; counts %v; settings %+v", len(b.got), b.Counts, b.hub.port.Radio.Settings())
	}
}

func TestNodeThatLeftInSilenceIsFound(t *testing.T) {
	air := porttest.NewAir(t, true)
	a, b := newRIOT(t, air, "a", 0), newRIOT(t, air, "b", 10)
	b.channel = 20
	a.send(b.address, []byte{1})
	air.Pass(time.Second)
	if channel := b.hub.port.Radio.Settings().Channel; channel != 20 || b.Counts["untaken"] != 1 {
		t.Errorf("the radio is on channel %d; counts %v", channel, b.Counts)
	}
}

func TestOnlyCommandsThatTookEffectMoveTheRadio(t *testing.T) {
	air := porttest.NewAir(t, true)
	a := newRIOT(t, air, "a", 0)
	want := a.hub.port.Radio.Settings()
	a.pan, want.PAN = 0xab, 0xab
	a.address, want.Extended = frame.Extended(0x0102030405060708), 0x0102030405060708
	for _, setting := range []string{"channel 15", "addr_long 01:02:03:04:05:06:07:08", "nid ab", "pan 99", "channel x", "addr ff:ff"} {
		a.hub.Typed("ifconfig 6 set " + setting)
		air.Pass(time.Second)
	}
	if got := a.hub.port.Radio.Settings(); got != want || len(a.got) != 0 {
		t.Errorf("the settings are %+v, want %+v; the node's stack saw %d probes", got, want, len(a.got))
	}
}
