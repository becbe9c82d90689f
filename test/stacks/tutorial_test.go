package stacks

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/testenv"
	"github.com/emud-testbed/emud/vradio"
)

// These tests use RIOT and OpenThread as their own tutorials do.

// standInProgram returns a --set argument for a program that runs a stand-in, and contains a text of the real program.
func standInProgram(tb testing.TB, name, kind string) string {
	tb.Helper()
	testenv.Tracing(tb)
	text := map[string]string{
		"riot":   "RIOT native interrupts/signals initialized.",
		"thread": "bind(RxFd)",
		"rfsim":  "Usage: %s <NodeId> <OTNS-Unix-socket-file> [<random-seed>]",
	}[kind]
	path := filepath.Join(tb.TempDir(), kind)
	script := fmt.Sprintf("#!/bin/sh\n# %s\nexec '%s' standin %s \"$@\"\n", text, strings.TrimPrefix(self(tb), "self="), kind)
	if err := os.WriteFile(path, []byte(script), 0o700); err != nil {
		tb.Fatal(err)
	}
	return name + "=" + path
}

// withRIOT runs a test with the stand-in, and with the real program that an environment variable names.
func withRIOT(t *testing.T, variable string, test func(t *testing.T, program string)) {
	t.Run("stand-in", func(t *testing.T) { test(t, standInProgram(t, "riot", "riot")) })
	t.Run("RIOT", func(t *testing.T) { test(t, built(t, "riot", variable)) })
}

// expectWarnings checks that the run has one warning that contains each text, and no other warning.
func (r *result) expectWarnings(texts ...string) {
	r.tb.Helper()
	missing := slices.ContainsFunc(texts, func(text string) bool {
		return !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, text) })
	})
	if missing || len(r.Warnings) != len(texts) {
		r.tb.Errorf("the warnings are %q, want %q", r.Warnings, texts)
	}
}

func (r *result) expectInLog(node, text string, count int) {
	r.tb.Helper()
	if got := strings.Count(r.log(node), text); got != count {
		r.tb.Errorf("node %q printed %q %d times, want %d:\n%s\n%s", node, text, got, count, r.log(node), r.printed)
	}
}

func TestRIOTNodesWithoutFlagsHaveDifferentAddresses(t *testing.T) {
	testenv.Program(t, "ping")
	withRIOT(t, "EMUD_RIOT", func(t *testing.T, program string) {
		r := run(t, "riot-no-flags.yaml", program)
		answered := slices.Compact(slices.Sorted(slices.Values(r.find("a", `bytes from ([0-9a-f:]+)`))))
		if len(answered) != 3 {
			t.Errorf("the addresses %q answered, want those of three nodes", answered)
		}
		r.expectInLog("linux", "bytes from b", 1)
		r.expectWarnings()
	})
}

func TestRIOTNodesWithOneAddressGetAWarning(t *testing.T) {
	testenv.Program(t, "ping")
	withRIOT(t, "EMUD_RIOT", func(t *testing.T, program string) {
		r := run(t, "riot-no-flags.yaml", program, "flags=[--eui64=02:00:00:00:00:00:00:77]")
		r.expectWarnings(`node "b": its program uses the address 0200000000000077, as that of node "a" does`)
	})
}

func TestRIOTIsHeardRightAfterItRetunes(t *testing.T) {
	withRIOT(t, "EMUD_RIOT", func(t *testing.T, program string) {
		for _, setting := range []string{"channel 15", "pan_id 0x42"} {
			r := run(t, "riot-retune.yaml", program, "a="+setting, "b="+setting)
			r.expectInLog("a", "bytes from", 3)
			r.expectWarnings()
			if l := r.link("a", "b"); l.Lost[vradio.OtherChannel]+l.Lost[vradio.OtherPAN] > 0 {
				t.Errorf("after %s:\n%s", setting, r.printed)
			}
		}
	})
}

func TestRIOTThatRetunesAloneIsNotHeard(t *testing.T) {
	withRIOT(t, "EMUD_RIOT", func(t *testing.T, program string) {
		r := run(t, "riot-retune.yaml", program, "a=pan_id 0x42", "b=channel 15")
		r.expectInLog("a", "bytes from", 0)
		r.expectWarnings(`node "b": its program uses channel 15, not the scenario's channel 26, so it cannot reach node "a"`,
			`node "a": its program uses PAN 0x42, not the scenario's PAN 0x23, so it cannot reach node "b"`)
		if r.link("a", "b").Lost[vradio.OtherChannel] < 3 {
			t.Errorf("the pings were not lost to the channel:\n%s", r.printed)
		}
	})
}

func TestRIOTSniffsInPromiscuousMode(t *testing.T) {
	r := run(t, "riot-sniffer.yaml", standInProgram(t, "riot", "riot"))
	r.expectInLog("sniffer", "sniffed a frame to 02:", 6)
	r.expectWarnings()
}

func TestProgramsConnectToRIOT(t *testing.T) {
	testenv.Program(t, "bash")
	withRIOT(t, "EMUD_RIOT_GCOAP", func(t *testing.T, program string) {
		for _, host := range []string{"riot", "2001:db8::2"} {
			r := run(t, "riot-server.yaml", program, "host="+host)
			r.expectInLog("linux", "native64", 1)
			r.expectWarnings()
		}
		r := run(t, "riot-server.yaml", program, "host=2001:db8::2", "first=ifconfig 8 add 2001:db8::2/64", "second=nib route add 8 default fe80::1")
		r.expectInLog("linux", "native64", 0)
		r.expectWarnings("enter `nib route add` before `ifconfig add`")
	})
}

func TestRIOTsRetriesOnADeadLinkAreNoWarning(t *testing.T) {
	withRIOT(t, "EMUD_RIOT", func(t *testing.T, program string) {
		r := run(t, "riot-out-of-range.yaml", program, "defaults.radio.channel=15")
		r.expectWarnings("its program uses channel 26, not the scenario's channel 15; RIOT starts with")
		if r.link("a", "b").GivenUp.NoAck != 5 {
			t.Errorf("want five frames without an ACK:\n%s", r.printed)
		}
	})
}

func TestWrongAttachGetsAHint(t *testing.T) {
	check := func(t *testing.T, programs ...string) {
		run(t, "wrong-attach.yaml", programs...).expectWarnings(
			`node "riot": its program is built for RIOT's native board and sent no frame, because the node has attach: ip, which is the default; `+
				"write `radio: {attach: zep}`",
			`node "shell": its program is built for OpenThread's simulation platform`,
			`node "swapped": its program is built for OpenThread's ot-rfsim platform and sent no frame, because the node has attach: openthread`,
			`node "serial": its program failed without sending a frame`)
	}
	t.Run("stand-ins", func(t *testing.T) {
		check(t, standInProgram(t, "riot", "riot"), standInProgram(t, "cli", "thread"), standInProgram(t, "rfsim", "rfsim"))
	})
	t.Run("real programs", func(t *testing.T) { check(t, riot(t), simulationCLI(t), rfsim(t)) })
}

// expectAddressees checks that the record names the addressee of each unicast frame of a node.
func (r *result) expectAddressees(node string) {
	r.tb.Helper()
	const from, to, broadcast = 1, 2, 8
	text, err := os.ReadFile(filepath.Join(r.Dir, "receptions.csv"))
	if err != nil {
		r.tb.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if row := strings.Split(line, ","); row[from] == node && row[to] == "" && row[broadcast] == "0" {
			r.tb.Errorf("this frame has no addressee: %s", line)
		}
	}
}

func TestThreadStandInsPollMoveAndSniff(t *testing.T) {
	r := run(t, "standin-thread.yaml", standInProgram(t, "cli", "thread"))
	r.expectInLog("child", "4 of 4 acknowledged", 1)
	r.expectAddressees("child")
	r.expectInLog("parent", "5 of 5 acknowledged", 1)
	if l := r.link("parent", "child"); l.Lost[vradio.OtherChannel] != 1 || l.Delivered != *l.Offered {
		t.Errorf("want only the first attempt on the new channel to be lost:\n%s", r.printed)
	}
	r.expectInLog("sniffer", "sniffed a frame", 6)
	r.expectInLog("sniffer", "sniffed an ACK", 5)
	r.expectWarnings()
}

func TestThreadNetworkPollsMovesAndIsSniffed(t *testing.T) {
	check := func(t *testing.T, set ...string) {
		r := run(t, "thread-move.yaml", set...)
		r.expectInLog("leader", "5 packets received", 1)
		r.expectAddressees("sleepy")
		r.expectWarnings()
		const pingsAndReplies, polls = 10, 14
		sniffed := strings.Count(r.log("sniffer"), "len=")
		t.Logf("%d frames were sniffed", sniffed)
		if sniffed < 2*(pingsAndReplies+polls) {
			t.Error("that is not every frame with its ACK")
		}
	}
	t.Run("openthread", func(t *testing.T) { check(t, simulationCLI(t)) })
	t.Run("rfsim", func(t *testing.T) {
		check(t, built(t, "cli", "EMUD_OT_RFSIM"), "attachment=rfsim", `defaults.run=["${cli}", "${node.id}", "${attach}", "${node.seed}"]`)
	})
}

func TestRestartKeepsTheDataset(t *testing.T) {
	t.Run("stand-in", func(t *testing.T) {
		r := run(t, "standin-restart.yaml", standInProgram(t, "cli", "thread"))
		r.expectInLog("n", "dataset 1", 3)
		r.expectInLog("n", "acknowledged", 2)
	})
	t.Run("OpenThread", func(t *testing.T) {
		r := run(t, "thread-restart.yaml", simulationCLI(t))
		r.expectInLog("n", "thread start", 2)
		if keys := r.find("n", `(?m)^([0-9a-f]{32})$`); len(keys) != 2 || keys[0] != keys[1] {
			t.Errorf("the network keys are %q", keys)
		}
	})
}
