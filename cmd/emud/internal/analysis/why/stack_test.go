package why_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/record"
)

func editFile(t *testing.T, dir, name, from, to string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil || !strings.Contains(string(text), from) {
		t.Fatalf("%s has no %s: %v", name, from, err)
	}
	replaceFile(t, dir, name, strings.ReplaceAll(string(text), from, to))
}

func TestAdviceNamesOnlyKeysThatTheAttachmentUses(t *testing.T) {
	const (
		pans     = "nodes: {a: {position: [9, 0, 0], traffic: {to: b}}, b: {radio: {pan: 7}}}"
		noAcks   = "nodes: {a: {position: [9, 0, 0], traffic: {to: b}}, b: {radio: {mac: {auto_ack: false}}}}"
		overload = "nodes: {a: {position: [9, 0, 0], traffic: {to: b, rate: 500}}, b: {}}"
		crowded  = "nodes: {a: {position: [9, 0, 0], traffic: {to: b, rate: 9}}, b: {}, c: {count: 8, layout: {line: 1}, position: [0, 5, 0], traffic: {to: b, rate: 30, payload: 100}}}"
	)
	for _, c := range []struct{ scenario, attachments, want, unwanted string }{
		{pans, "b=contiki", "wrong PAN: a started with PAN ID 0x23, and b is .* 0xabcd .*\n.*give a `radio: {pan: 0xabcd}`", "0x7"},
		{pans, "a=contiki", "wrong PAN: a is .* 0xabcd .*\n.*give b `radio: {pan: 0xabcd}`", "0x23"},
		{pans, "a=contiki b=contiki", "IEEE802154_CONF_PANID", "radio.pan"},
		{pans, "a=rfsim", "set radio.pan of b to the PAN ID of a, which comes from `dataset panid`", "0x23"},
		{noAcks, "", "lost ACKs: .*\n.*mac.auto_ack", "software"},
		{noAcks, "b=contiki", "cause: +unclear: .*\n.*give a `radio: {pan: 0xabcd}`", "auto_ack"},
		{noAcks, "b=openthread", "cause: +unclear: .*\n.*uses the PAN ID and the address of b", "auto_ack"},
		{overload, "a=ip", "queue overflow: .*\n.*mac.queue", "own MAC"},
		{overload, "a=sik", "queue overflow", "mac.queue"},
		{crowded, "a=ip", "contention: .*\n.*max_backoffs", "own MAC"},
		{crowded, "a=contiki", "contention: .*\n.*own MAC", "max_backoffs"},
		{crowded, "a=rfsim", "contention: .*\n.*own MAC", "max_backoffs"},
		{hiddenPair, "a=rfsim c=contiki", "hidden terminal: .*\n.*cca_threshold of a towards", "a and c towards"},
		{hiddenPair, "a=contiki c=contiki", "hidden terminal", "cca_threshold"},
	} {
		dir := folderOf(t, strings.Replace(header, "20s", "5s", 1)+c.scenario)
		for assignment := range strings.FieldsSeq(c.attachments) {
			name, attach, _ := strings.Cut(assignment, "=")
			editFile(t, dir, record.ManifestFile, fmt.Sprintf(`"name":%q`, name), fmt.Sprintf(`"name":%q,"attach":%q`, name, attach))
		}
		output := explain(t, dir, "a", "b")
		expectOutput(t, output, c.want)
		if strings.Contains(output, c.unwanted) {
			t.Errorf("with %s, %q is in:\n%s", c.attachments, c.unwanted, output)
		}
	}
}

func TestTheChannelOfASleepingReceiver(t *testing.T) {
	// wakes returns the states of a node that wakes up once a second, on these frequencies in turn.
	wakes := func(name string, mhz ...int) string {
		rows := fmt.Sprintf("0,%s,sleep,%d\n", name, mhz[0])
		for s := range 20 {
			rows += fmt.Sprintf("%[1]d.5,%[2]s,listen,%[3]d\n%[1]d.51,%[2]s,sleep,%[3]d\n", s, name, mhz[s%len(mhz)])
		}
		return rows
	}
	const steady = "0,a,listen,2480\n"
	hopping := []int{2425, 2450, 2480, 2475}
	for name, c := range map[string]struct{ states, outcome, want string }{
		"it is set to another channel":  {steady + wakes("b", 2425), "asleep", "wrong channel: a sends on channel 26 .* b mostly listens on channel 15"},
		"it never wakes up":             {steady + "0,b,sleep,2425\n", "asleep", "wrong channel"},
		"it has moved for good":         {steady + "0,b,listen,2480\n" + wakes("b", 2425), "asleep", "wrong channel"},
		"it retunes for its one window": {steady + "0,b,sleep,2425\n19,b,listen,2480\n19.01,b,sleep,2480\n", "asleep", "receiver asleep"},
		"both hop":                      {wakes("a", hopping...) + wakes("b", hopping...), "asleep", "receiver asleep: .* synchronisation"},
		"both hop out of step":          {wakes("a", hopping...) + wakes("b", hopping...), "other-channel", "wrong channel: both hop .*\n.*hopping sequence"},
		"only one hops":                 {steady + wakes("b", hopping...), "other-channel", "wrong channel: b hops .*\n.*hopping sequence"},
		"it was switched off":           {steady + "0,b,listen,2425\n0.001,b,off,2425\n", "other-channel", "radio off"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := folderOf(t, "nodes: {a: {position: [9, 0, 0], traffic: {to: b}}, b: {radio: {channel: 15}}}")
			editFile(t, dir, record.ReceptionsFile, "other-channel", c.outcome)
			replaceFile(t, dir, record.StatesFile, "time_s,node,state,frequency_mhz\n"+c.states)
			expectOutput(t, explain(t, dir, "a", "b"), "cause: +"+c.want)
		})
	}
}

func TestMovesThatOnlyTheRecordHas(t *testing.T) {
	const scenario = `clock: virtual
duration: 30s
environment: {pathloss: {model: disk, range: 50, interference_range: 50}}
nodes: {a: {traffic: {to: broadcast, rate: 0.2, arrivals: periodic}}, b: {position: [49, 0, 0]}}
`
	for _, eastM := range []int{51, 400} {
		dir := folderOf(t, scenario+fmt.Sprintf("events: [{at: 10s, do: move, node: b, position: [%d, 0, 0]}, {at: 15s, do: move, node: b, position: [49, 0, 0]}]", eastM))
		replaceFile(t, dir, record.ScenarioFile, scenario)
		expectOutput(t, explain(t, dir, "a", "b"), fmt.Sprintf(`cause: +out of range: for part of the run, the nodes were %d m apart`, eastM),
			`up: +[\d.]+ to \d\.\d s, 1\d\.\d to 2\d\.\d s$`)
	}
	dir := folderOf(t, scenario+"events: [{at: 10s, do: move, node: b, position: [5, 0, 0]}, {at: 20s, for: 1ms, do: move, node: b, position: [45, 0, 0]}]")
	expectOutput(t, explain(t, dir, "a", "b"), `up: +[\d.]+ to [\d.]+ s$`)
}

func TestAMoteIsNotToldToScheduleItsFrames(t *testing.T) {
	summary := runScenario(t, parse(t, header+"nodes: {a: {position: [9, 0, 0], radio: {duty_cycle: 1%}, traffic: {to: b, rate: 0.5}}, b: {}}"))
	link := &summary.Links[0]
	link.GivenUp.Missed = 5
	link.SetOffered(link.Delivered + 5)
	if err := (&record.Folder{Dir: summary.Dir}).WriteSummary(summary); err != nil {
		t.Fatal(err)
	}
	expectCause(t, summary.Dir, "a", "b", "missed send times")
	editFile(t, summary.Dir, record.ManifestFile, `"name":"a"`, `"name":"a","attach":"contiki"`)
	expectCause(t, summary.Dir, "a", "b", "duty-cycle limit")
}
