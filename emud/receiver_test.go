package emud_test

import (
	"math"
	"testing"

	"github.com/emud-testbed/emud/vradio"
)

func TestScenarioSetsTheReceiver(t *testing.T) {
	s := parse(t, `
duration: 1s
nodes:
  plain: {}
  equal: {radio: {co_channel_rejection: 0}}
  halved: {radio: {chip: cc2420, rx_current: 9.4 mA}}
  compared: {radio: {receiver: ns-3}}
`)
	if got := s.Nodes[1].Radio.Chip.CoChannelDB; got == 0 || math.Abs(got) > 1e-6 {
		t.Errorf("a rejection of 0 dB became %g; in a Chip, exactly 0 selects a typical value", got)
	}
	const wantMA = (1000*0.426 + 192*9.4) / 1192 // the crystal and the synthesiser, from docs/radio.md
	if got := s.Nodes[2].Radio.Chip.StartUpMA; math.Abs(got-wantMA) > 1e-9 {
		t.Errorf("with half the receive current, the start-up current is %g mA, want %g", got, wantMA)
	}
	if s.Nodes[0].Radio.Receiver != vradio.HardwareReceiver || s.Nodes[3].Radio.Receiver != vradio.NS3Receiver {
		t.Errorf("the receivers are %d and %d", s.Nodes[0].Radio.Receiver, s.Nodes[3].Radio.Receiver)
	}
}
