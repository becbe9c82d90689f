package rfsim

import (
	"strings"
	"testing"
	"time"
)

func TestSnifferGetsFramesForOthers(t *testing.T) {
	for name, commands := range map[string][]string{
		"on a new channel":                 {"sleep", "channel 20\npromiscuous enable"},
		"after it has sent":                {"channel 20\nsend 65535 1", "promiscuous enable"},
		"that sends in promiscuous mode":   {"channel 20\nthread stop", "promiscuous enable\nsend 65535 1"},
		"that retunes while it is enabled": {"promiscuous enable", "channel 20"},
	} {
		b := newBench(t, true)
		sender, _ := b.add(0, "channel 20"), b.add(10, "channel 20")
		sniffer := b.add(5, commands[0])
		b.typeAt(100*ms, sniffer, commands[1])
		b.typeAt(200*ms, sender, "send 2 3")
		b.run(time.Second)
		if strings.Count(string(sniffer.Console), "sniffed") != 6 || strings.Count(string(sender.Console), "acked") != 3 {
			t.Errorf("a sniffer %s printed %q, and the sender %q; want three frames and their ACKs", name, sniffer.Console, sender.Console)
		}
	}
}

func TestPowerFollowsTheCommandWithinTheChipsRange(t *testing.T) {
	b := newBench(t, true)
	n := b.add(0, "send 65535 1")
	s := n.port.Radio.Settings()
	s.PowerDBm = 3
	n.configure(s)
	b.typeAt(100*ms, n, "txpower 0")
	b.typeAt(101*ms, n, "send 65535 1")
	b.typeAt(200*ms, n, "txpower 20\nsend 65535 1")
	b.run(time.Second)
	for i, want := range []float64{3, 0, 5} {
		if got := b.Frames[i].PowerDBm; got != want {
			t.Errorf("frame %d had %g dBm, want %g", i, got, want)
		}
	}
	if len(n.Warnings) != 1 || !strings.Contains(n.Warnings[0], "20 dBm") {
		t.Errorf("warnings %q", n.Warnings)
	}
}
