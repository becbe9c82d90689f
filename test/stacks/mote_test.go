package stacks

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/standin/mote"
	"github.com/emud-testbed/emud/internal/testenv"
)

func TestStandInMotes(t *testing.T) {
	testenv.Tracing(t)
	library := "mote=" + mote.Build(t)

	t.Run("virtual", func(t *testing.T) {
		r := run(t, "mote-pair.yaml", library)
		if got, want := r.log("b"), "mote 7 booted\nreceived hello from 1\ntime 1500000 us\nbutton down\nbutton up\ncommand in b\n"; got != want {
			t.Errorf("b printed %q, want %q", got, want)
		}
		if boots := r.find("a", "(booted)"); len(boots) != 2 || r.link("a", "b").Delivered != 1 {
			t.Errorf("a booted %d times, and its link is %+v", len(boots), r.link("a", "b"))
		}
		r.find("a", "(stored kept)")
		again, other := run(t, "mote-pair.yaml", library, "isolation=none", "events=[]"), run(t, "mote-pair.yaml", library, "seed=2")
		random := func(r *result) string { return r.find("a", `random (\d+)`)[0] }
		if !r.Repeatable || again.AirDigest != r.AirDigest || random(again) != random(r) || random(other) == random(r) {
			t.Errorf("repeatable: %v; digests %s and %s; random numbers %s, %s and with another seed %s",
				r.UnrepeatableReasons, r.AirDigest, again.AirDigest, random(r), random(again), random(other))
		}
	})

	// A mote's ticks are at their booked times on both clocks.
	t.Run("real", func(t *testing.T) {
		r := attempt(t, "mote-pair.yaml", library, "clock=real", "duration=100ms", "events=[]", "nodes.b.mote.boot_delay=0s",
			"nodes.b.input=[alarm 20000]", "nodes.a.input=[{at: 50ms, send: send 7 hello}]")
		r.find("b", `(alarm at 22000 us\nreceived hello from 1)`)
	})

	t.Run("crash", func(t *testing.T) {
		r := attempt(t, "mote-pair.yaml", library, "events=[{at: 1500ms, do: input, node: a, send: crash}]")
		if len(r.Failures) != 1 || !strings.Contains(r.Failures[0], `node "a": its program was ended by SIGSEGV (segmentation fault) in crash_here`) {
			t.Errorf("the failures are %q", r.Failures)
		}
		r.find("b", "(time 1500000 us)")
	})

	t.Run("serial port", func(t *testing.T) {
		testenv.Program(t, "bash")
		if r := run(t, "mote-serial.yaml", library); r.Repeatable {
			t.Error("a run with a client on a serial port claims to be repeatable")
		}
	})
}

// contiki returns a --set argument for a file in the examples of the Contiki-NG tree that $EMUD_CONTIKI names.
func contiki(tb testing.TB, name, path string) string {
	tb.Helper()
	return filepath.Join(built(tb, name, "EMUD_CONTIKI"), "examples", path)
}

const (
	udpServer  = "rpl-udp/build/cooja/udp-server.cooja"
	udpClient  = "rpl-udp/build/cooja/udp-client.cooja"
	simpleNode = "6tisch/simple-node/build/cooja/node.cooja"
)

func TestContikiCSMA(t *testing.T) {
	set := []string{contiki(t, "root", udpServer), contiki(t, "other", udpClient), "duration=200s"}
	r, again := run(t, "contiki-grid.yaml", set...), run(t, "contiki-grid.yaml", set...)
	requests, responses := r.Metrics["requests"], r.Metrics["responses"]
	t.Logf("%v of %v requests were answered", responses, requests)
	if requests < 300 || responses < 0.95*requests || again.AirDigest != r.AirDigest {
		t.Errorf("too few answers, or the digests differ: %s and %s", r.AirDigest, again.AirDigest)
	}
}

func TestContikiTSCHFollowsDrift(t *testing.T) {
	r := run(t, "contiki-grid.yaml", contiki(t, "root", simpleNode), contiki(t, "other", simpleNode),
		"others=4", "nodes.root.position=[0, 0]", "duration=300s", "nodes.root.drift=-20", "nodes.mote.drift=20")
	if r.Metrics["associated"] != 4 {
		t.Errorf("4 motes associated %v times", r.Metrics["associated"])
	}
	// TSCH estimates its drift against its time source.
	estimates := r.find("mote-1", `drift (-?\d+) ppm`)
	if last := strings.TrimPrefix(estimates[len(estimates)-1], "-"); last != "39" && last != "40" {
		t.Errorf("the estimates of a drift of 40 ppm are %v", estimates)
	}
}

func TestContikiAndLinuxPingEachOther(t *testing.T) {
	library := contiki(t, "mote", "libs/shell/build/cooja/example.cooja")
	testenv.Program(t, "ping")
	run(t, "contiki-ping.yaml", library)
}

func TestContikiBorderRouters(t *testing.T) {
	client := contiki(t, "client", udpClient)
	testenv.Program(t, "ping")
	t.Run("tunslip6", func(t *testing.T) {
		run(t, "contiki-router.yaml", client, contiki(t, "radio", "rpl-border-router/build/cooja/border-router.cooja"),
			contiki(t, "router", "../tools/serial-io/tunslip6"))
	})
	t.Run("native", func(t *testing.T) {
		run(t, "contiki-router.yaml", client, contiki(t, "radio", "slip-radio/build/cooja/slip-radio.cooja"),
			contiki(t, "router", "rpl-border-router/build/native/border-router.native"))
	})
}
