package topology

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/rogpeppe/go-internal/txtar"
	"golang.org/x/text/encoding/unicode"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/expect"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/antenna"
)

// tryScenario loads a scenario, after which side files may follow as in a txtar archive.
func tryScenario(tb testing.TB, text string, set ...string) (*Scenario, error) {
	tb.Helper()
	dir, archive := tb.TempDir(), txtar.Parse([]byte(text))
	if archive.Files == nil {
		archive.Comment = []byte(text)
	}
	for _, f := range append(archive.Files, txtar.File{Name: "s.yaml", Data: archive.Comment}) {
		if err := os.WriteFile(filepath.Join(dir, f.Name), f.Data, 0o600); err != nil {
			tb.Fatal(err)
		}
	}
	return Load(filepath.Join(dir, "s.yaml"), Options{Set: set, Label: "s.yaml"})
}

func goodScenario(tb testing.TB, text string, set ...string) *Scenario {
	tb.Helper()
	s, err := tryScenario(tb, text, set...)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, sameRun...); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// sameRun compares what a run would see.
var sameRun = []cmp.Option{
	cmpopts.EquateApprox(0, 1e-9), cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Prefix{}),
	cmpopts.IgnoreFields(Scenario{}, "resolved", "loader", "loadedFingerprint", "restoredVars", "eventLoader", "Site", "Warnings"),
	cmpopts.IgnoreFields(expect.Expectation{}, "Condition", "Where"),
	cmp.Transformer("peak", (*antenna.Antenna).PeakDBi),
	cmp.Transformer("text", func(re *regexp.Regexp) string { return fmt.Sprint(re) }),
	cmp.FilterPath(func(p cmp.Path) bool { return p.Last().Type() == reflect.TypeFor[mobility.Path]() },
		cmp.Transformer("poses", func(p mobility.Path) (poses [2]mobility.Pose) {
			if p != nil {
				poses = [2]mobility.Pose{p.At(0), p.At(7 * time.Second)}
			}
			return poses
		})),
	cmp.Transformer("value", func(f func(time.Duration) float64) (v []float64) {
		if f != nil {
			v = append(v, f(time.Second))
		}
		return v
	}),
}

func wholeScenario(tb testing.TB) string {
	tb.Helper()
	text, err := os.ReadFile("testdata/whole.yaml")
	if err != nil {
		tb.Fatal(err)
	}
	return string(text)
}

func TestDefaultsGroupsAndAddresses(t *testing.T) {
	s := goodScenario(t, `
duration: 1m30s
x-quiet: &quiet {power: 0.1 mW, mac: {retries: 0}}
defaults:
  radio: {channel: 15, pan: 0xbeef, attach: ip, mac: {queue: 4}}
  traffic: {to: sink, rate: 6/min}
nodes:
  sink:
  mote: {count: 2, radio: *quiet}
  named: {count: 2, radio: {address: 0x100, eui64: "00:12:4b:00:00:00:00:ff", channel: null}, traffic: {to: broadcast, rate: saturated}}
  shell: {run: date}
`)
	same(t, "top level", s.String()+" "+s.Name, "6 nodes, 0 events, 0 expectations, 1m30s, real time s")
	var got []string
	for _, n := range s.Nodes {
		r := n.Radio.Settings
		got = append(got, fmt.Sprintf("%s %x/%x/%x ch%d %.0fdBm %d/%d traffic:%v process:%v",
			n.Name, r.PAN, r.Short, r.Extended, r.Channel, r.PowerDBm, r.Retries, r.Queue, n.Traffic != nil, n.Process != nil))
	}
	same(t, "nodes", got, []string{
		"sink beef/1/200000000000001 ch15 5dBm 3/4 traffic:false process:true",
		"mote-1 beef/2/200000000000002 ch15 -10dBm 0/4 traffic:true process:false",
		"mote-2 beef/3/200000000000003 ch15 -10dBm 0/4 traffic:true process:false",
		"named-1 beef/100/124b00000000ff ch26 5dBm 3/4 traffic:true process:false",
		"named-2 beef/101/124b0000000100 ch26 5dBm 3/4 traffic:true process:false",
		"shell beef/6/200000000000006 ch15 5dBm 3/4 traffic:false process:true",
	})
	same(t, "unicast", *s.Nodes[1].Traffic, Traffic{To: 0, Payload: 20, Rate: 0.1, Ack: true, CSMA: true})
	same(t, "broadcast", *s.Nodes[3].Traffic, Traffic{To: Broadcast, Payload: 20, Saturated: true, CSMA: true})
}

func TestChipValuesCanBeOverridden(t *testing.T) {
	s := goodScenario(t, `
nodes:
  a:
    radio: {chip: CC2420, sensitivity: -90, noise_floor: -99, cca_threshold: -70, max_power: 100 mW, power: 17, min_power: -5,
            adjacent_rejection: 20, alternate_rejection: 30, tx_current: 30 mA, rx_current: 0.01, sleep_current: 2 uA, voltage: 3.3,
            co_channel_rejection: -5 dB, start_up_time: 2ms, retune_time: 0, start_up_current: 3 mA}
    battery: {capacity: 2.4 Ah, board_current: 1 mA}
  b: {radio: {phy: lora, sf: 12, bandwidth: 250 kHz, coding_rate: 4/8, frequency: 433.5 MHz, duty_cycle: 1%}}
`)
	want, _ := vradio.ChipNamed("cc2420")
	want.SensitivityDBm, want.NoiseFloorDBm, want.CCAThresholdDBm, want.MinPowerDBm, want.MaxPowerDBm = -90, -99, -70, -5, 20
	want.AdjacentDB, want.AlternateDB, want.TxMA, want.RxMA, want.SleepMA, want.Volts = 20, 30, []vradio.Current{{MA: 30}}, 10, 0.002, 3.3
	want.CoChannelDB, want.StartUp, want.Retune, want.StartUpMA = -5, 2*time.Millisecond, 0, 3
	a, b := s.Nodes[0].Radio, s.Nodes[1].Radio
	same(t, "chip", a.Chip, want)
	same(t, "a", []float64{a.Settings.PowerDBm, a.Settings.CCAThresholdDBm, a.BatteryMAh, a.BoardMA}, []float64{17, -70, 2400, 1})
	p := b.Settings.PHY
	same(t, "b", fmt.Sprint(b.Chip.Name, p.SpreadingFactor, p.CodingRate, p.BandwidthHz, b.Settings.Hz(), b.DutyCycle), "sx127612 8 250000 4.335e+08 0.01")
}

func TestResolvedScenarioGivesTheSameRun(t *testing.T) {
	first := goodScenario(t, wholeScenario(t)+"-- field.csv --\nx,y\n1,2\n3,4\n", "greeting=it's $HOME; ok", "motes=3", "seed=9", "nodes.gateway.radio.power=-3")
	second := goodScenario(t, string(first.Resolved())) // in another folder
	same(t, "scenario", second, first)
	same(t, "text", string(second.Resolved()), string(first.Resolved()))
}

func TestEncodingsAndLineEndings(t *testing.T) {
	const text = "# 5° über Grund\nname: café\nnodes:\n  a:\n    heading: 1.5\n    run: |\n      echo one\n      echo two\n"
	want := goodScenario(t, text)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	for name, saved := range map[string]string{
		"bom": "\ufeff" + text, "utf-16": wide, "marks": "---\n" + text + "...\n", "decimal comma": strings.Replace(text, "1.5", "1,5", 1),
		"windows-1252": strings.NewReplacer("°", "\xb0", "ü", "\xfc", "é", "\xe9").Replace(text),
	} {
		got := goodScenario(t, saved)
		if warned := strings.Contains(fmt.Sprint(got.Warnings), "s.yaml:1: warning: the file is not UTF-8"); warned != (name == "windows-1252") {
			t.Errorf("%s: warnings %q", name, got.Warnings)
		}
		got.Dir = want.Dir
		same(t, name, got, want)
	}
}

// TestErrorsNameTheirLines loads each of testdata/errors/*.yaml. A line that ends in "#! TEXT" must be reported with that
// text, as often as it has such marks, and no other line may be.
func TestErrorsNameTheirLines(t *testing.T) {
	files, err := filepath.Glob("testdata/errors/*.yaml")
	if err != nil || files == nil {
		t.Fatal(files, err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if _, err = Load(file, Options{}); exit.Status(err) != exit.BadInput {
			t.Fatalf("%s: %v", file, err)
		}
		reported := strings.Split(err.Error(), "\n")
		for i, line := range strings.Split(string(text), "\n") {
			for _, want := range strings.Split(line, " #! ")[1:] {
				reported = tickOff(t, reported, fmt.Sprintf("%s:%d: ", file, i+1), want)
			}
		}
		for _, extra := range reported {
			t.Errorf("not expected: %s", extra)
		}
	}
}

func tickOff(t *testing.T, reported []string, where, want string) []string {
	t.Helper()
	for i, got := range reported {
		if strings.HasPrefix(got, where) && strings.Contains(got, want) {
			return append(reported[:i], reported[i+1:]...)
		}
	}
	t.Errorf("not reported: %s%s", where, want)
	return reported
}

func TestLimits(t *testing.T) {
	same(t, "most nodes", len(goodScenario(t, "nodes: {n: {count: 65000, layout: {grid: 30}, traffic: {to: broadcast}}}").Nodes), 65000)
	texts, lists := "vars:\n  v0: xxxxxxxxxx\n", "vars:\n  v0: [x]\n"
	for i := range 30 {
		texts += fmt.Sprintf("  v%d: %s\n", i+1, strings.Repeat(fmt.Sprintf("${v%d}", i), 10))
		lists += fmt.Sprintf("  v%d: [%s]\n", i+1, strings.Repeat(fmt.Sprintf("${v%d},", i), 10))
	}
	for text, want := range map[string]string{
		"":                                "this is not a scenario",
		"time,x\n1,2\n":                   "this is not a scenario",
		"nodes: {}":                       "there are no nodes",
		"name: x":                         "nodes is missing",
		"clock: virtual\nnodes: {a: }":    "would never end",
		"nodes: {a: {count: 65001}}":      "the maximum is 65000",
		"nodes: {a: {count: 65000}, b: }": "over the limit of 65000 nodes",
		"vars: {a: ${b}, b: [${a}]}":      "in terms of itself",
		texts:                             "too large",
		lists:                             "too large",
		"events:\n" + strings.Repeat("- x\n", 5000): "... and more after these 100",
	} {
		if _, err := tryScenario(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %.300v, want %s", text, err, want)
		}
	}
}

func BenchmarkLoad(b *testing.B) {
	var listed strings.Builder
	for i := range 10000 {
		fmt.Fprintf(&listed, "  n%d: {position: [%d, 0, 1], traffic: {to: broadcast, rate: 1}}\n", i, i)
	}
	for _, c := range [][2]string{
		{"group-10000", "  n: {count: 10000, layout: {grid: 30}, traffic: {to: broadcast}}"},
		{"group-65000", "  n: {count: 65000, layout: {grid: 30}, traffic: {to: broadcast}}"},
		{"programs-10000", "  n: {count: 10000, layout: {grid: 30}, run: 'echo ${node.name}'}"},
		{"listed-10000", listed.String()},
	} {
		b.Run(c[0], func(b *testing.B) {
			for b.Loop() {
				goodScenario(b, "defaults: {radio: {antenna: dipole, power: 0}}\nnodes:\n"+c[1]).Resolved()
			}
		})
	}
}
