package topology

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes"
)

func TestMoteKeys(t *testing.T) {
	s := goodScenario(t, `
duration: 10s
nodes:
  m: {count: 2, layout: {line: 5}, radio: {attach: contiki}, run: ./a.cooja, mote: {id: 7, seed: -5, boot_delay: 1s, serial_port: 60001}}
events: [{at: 1s, do: press, node: m-1}, {at: 2s, do: press, node: m-1, for: 5s}]
`)
	second := s.Nodes[1]
	same(t, "mote", second.Process.Mote, nodes.Mote{ID: 8, Seed: new(int32(-4)), BootDelay: time.Second, SerialPort: 60001})
	same(t, "library", second.Process.Command, nodes.Command{Argv: []string{"./a.cooja"}})
	same(t, "extended address", second.Radio.Settings.Extended, 0x0008000800080008)
	var events []string
	for _, e := range s.Events {
		events = append(events, fmt.Sprint(e.Do, " ", e.At))
	}
	same(t, "events", events, []string{"press 1s", "release 1.1s", "press 2s", "release 7s"})
}

func TestAMotesSeedAsInCooja(t *testing.T) {
	s := goodScenario(t, "seed: 100\nnodes: {m: {radio: {attach: contiki}, run: [a], mote: {id: 7, seed: cooja}}}")
	same(t, "seed", s.Nodes[0].Process.Mote.Seed, new(int32(107)))
}

func TestSettingsThatAMoteIgnoresGiveWarnings(t *testing.T) {
	warnings := func(radio string) string {
		return fmt.Sprint(goodScenario(t, "duration: 1s\nnodes: {m: {run: [a], radio: {attach: contiki, "+radio+"}}}").Warnings)
	}
	got := warnings("pan: 1, cca_threshold: -80, promiscuous: true, eui64: '02:00:00:00:00:00:00:09', " +
		"mac: {min_be: 1, max_be: 4, max_backoffs: 1, retries: 0, queue: 1, auto_ack: false}")
	for key := range strings.FieldsSeq("pan cca_threshold promiscuous eui64 min_be max_be max_backoffs retries queue auto_ack") {
		if !strings.Contains(got, key+" does nothing for a Contiki-NG mote") {
			t.Errorf("no warning for %s in %s", key, got)
		}
	}
	same(t, "warnings", warnings("pan: 0xabcd, channel: 15, power: 0"), "[]")
}

func TestMistakesWithMotes(t *testing.T) {
	for text, want := range map[string]string{
		"nodes: {m: {radio: {attach: contiki}, run: [./a.cooja, -v]}}":                         "takes no arguments",
		"nodes: {m: {radio: {attach: contiki}, run: 'cd x; ./a.cooja'}}":                       "takes no arguments",
		"nodes: {m: {radio: {attach: contiki}, run: [a], image: debian}}":                      "image does not go with attach contiki",
		"nodes: {m: {count: 2, radio: {attach: contiki}, run: [a], mote: {id: 65535}}}":        "pass 65535",
		"nodes: {m: {radio: {attach: sdk}, run: [a]}}\nevents: [{at: 1s, do: press, node: m}]": "press needs a button",
	} {
		if _, err := tryScenario(t, text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}
