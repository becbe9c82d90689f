package csc

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/mobility"
)

// sample has one mote in the present format and one in the older format.
const sample = `<?xml version="1.0" encoding="UTF-8"?>
<simconf version="2022112801">
  <simulation>
    <title>Café</title>
    <randomseed>-7</randomseed>
    <motedelay_us>1000000</motedelay_us>
    <radiomedium>
      org.contikios.cooja.radiomediums.UDGM
      <transmitting_range>30.5</transmitting_range>
      <success_ratio_rx>0.5</success_ratio_rx>
    </radiomedium>
    <motetype>
      org.contikios.cooja.contikimote.ContikiMoteType
      <identifier>sensor</identifier>
      <source>[CONFIG_DIR]/node.c</source>
      <commands>$(MAKE) clean&#xD;
        $(MAKE) node.cooja</commands>
      <mote>
        <interface_config>org.contikios.cooja.interfaces.Position<pos x="1.5" y="-2E1" /></interface_config>
        <interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>9</id></interface_config>
      </mote>
    </motetype>
    <mote>
      <interface_config>se.sics.cooja.interfaces.Position<x>3</x><y>4</y><z>5</z></interface_config>
      <interface_config>se.sics.cooja.contikimote.interfaces.ContikiMoteID<id>2</id></interface_config>
      <interface_config>se.sics.cooja.contikimote.interfaces.ContikiRadio<bitrate>250.0</bitrate></interface_config>
      <motetype_identifier>sensor</motetype_identifier>
    </mote>
  </simulation>
  <plugin>org.contikios.cooja.plugins.Visualizer<plugin_config><skin>any</skin></plugin_config></plugin>
  <plugin>org.contikios.cooja.plugins.ScriptRunner
    <plugin_config><script>a &lt; b;&#xD;
c;</script><scriptfile>[CONFIG_DIR]/more.js</scriptfile><active>false</active></plugin_config>
  </plugin>
  <plugin>org.contikios.cooja.plugins.Mobility<plugin_config><positions>moves.dat</positions></plugin_config></plugin>
  <plugin>org.contikios.cooja.serialsocket.SerialSocketServer
    <mote_arg>1</mote_arg>
    <plugin_config><port>60001</port><commands>[CONFIG_DIR]/ping.sh</commands></plugin_config>
  </plugin>
</simconf>
`

func write(tb testing.TB, path, text string) string {
	tb.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		tb.Fatal(err)
	}
	return path
}

// sampleFolder returns a folder with the files that the sample names.
func sampleFolder(tb testing.TB) string {
	tb.Helper()
	dir, err := filepath.EvalSymlinks(tb.TempDir())
	if err != nil {
		tb.Fatal(err)
	}
	write(tb, dir+"/node.c", "")
	write(tb, dir+"/more.js", "d;\r\n")
	write(tb, dir+"/moves.dat", "# index time x y\r\n0 0.0 1 2\r\n\r\n1\t2.5\t-3\t4\r\n")
	return dir
}

func encode(t *testing.T, encoder interface{ String(string) (string, error) }, text string) string {
	t.Helper()
	encoded, err := encoder.String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func compress(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func TestEveryFormGivesTheSameSimulation(t *testing.T) {
	dir := sampleFolder(t)
	path := dir + "/test.csc"
	want := &File{
		Path: path, Dir: dir, Title: "Café", Seed: -7, MaxBootDelayUS: 1_000_000,
		Medium: Medium{Line: 7, RangeM: 30.5, InterferenceRangeM: 100, SuccessRatioTx: 1, SuccessRatioRx: 0.5},
		Types: []MoteType{{Line: 12, Identifier: "sensor", Source: dir + "/node.c", CommandsLine: 16,
			Commands: []string{"$(MAKE) clean", "$(MAKE) node.cooja"}}},
		Motes:    []Mote{{Line: 18, ID: 9, Position: mobility.Vec{X: 1.5, Y: -20}}, {Line: 23, ID: 2, Position: mobility.Vec{X: 3, Y: 4, Z: 5}}},
		Script:   []Source{{path, 32, "a < b;\nc;"}, {dir + "/more.js", 1, "d;\n"}},
		Mobility: []Mobility{{Line: 35, Moves: []Move{{0, 0, 1, 2}, {2500 * time.Millisecond, 1, -3, 4}}}},
		Sockets:  []Socket{{Line: 36, Mote: 1, Port: 60001, Commands: []string{"'" + dir + "'/ping.sh"}}},
		Inputs:   []string{path, dir + "/more.js", dir + "/moves.dat"},
	}
	for name, text := range map[string]string{
		"plain":        sample,
		"BOM and CRLF": "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"),
		"UTF-16":       encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder(), strings.Replace(sample, "UTF-8", "UTF-16", 1)),
		"Latin-1":      encode(t, charmap.ISO8859_1.NewEncoder(), strings.Replace(sample, "UTF-8", "ISO-8859-1", 1)),
		"gzip":         compress(sample),
		"milliseconds": strings.Replace(sample, "<motedelay_us>1000000</motedelay_us>", "<motedelay>1000</motedelay>", 1),
	} {
		got, err := Read(write(t, path, text), "")
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestRefusalsHaveTheirNameAndLine(t *testing.T) {
	dir := sampleFolder(t)
	for _, c := range []struct{ old, new, want string }{
		{"contikimote.ContikiMoteType", "mspmote.SkyMoteType", ":12: Sky motes (SkyMoteType) are not supported"},
		{"contikimote.ContikiMoteType", "mspmote.Z1MoteType", ":12: Z1 motes (Z1MoteType) are not supported"},
		{"contikimote.ContikiMoteType", "motes.DisturberMoteType", `:12: the mote type "DisturberMoteType" is not supported`},
		{"cooja.radiomediums.UDGM", "mrm.MRM", `:7: the radio medium "MRM" is not supported`},
		{"UDGM", "UDGMConstantLoss", `:7: the radio medium "UDGMConstantLoss"`},
		{"plugins.Visualizer", "serialsocket.SerialSocketClient", `:30: the plugin "SerialSocketClient" is not supported`},
		{"transmitting_range", "transmiting_range", `:9: emud does not support <transmiting_range> in <radiomedium>; did you mean "transmitting_range"?`},
		{"30.5", "far", `:9: transmitting_range: "far" is not a number`},
		{"30.5", "NaN", `:9: transmitting_range: "NaN" is not a number`},
		{">0.5<", ">50<", ":10: success_ratio_rx is 50; it must be from 0 to 1"},
		{"<id>2", "<id>9", ":25: the mote in line 18 has the ID 9 too"},
		{"<id>2", "<id>70000", `:25: <id> is "70000"; it must be a whole number from 1 to 65533`},
		{`x="1.5"`, `east="1.5"`, `:19: <pos> has the unknown or repeated attribute "east"`},
		{"<x>3</x>", "<x>3</x><x>4</x>", ":24: <x> repeats what line 24 says"},
		{"250.0", "50", ":26: a bit rate of 50 kbit/s is not supported"},
		{"<bitrate>250.0</bitrate>", "<eeprom>AAB=</eeprom>", ":26: an EEPROM with contents is not supported"},
		{"sensor</motetype_identifier>", "sink</motetype_identifier>", `:27: no earlier <motetype> has the identifier "sink"`},
		{"<identifier>", "<moteinterface>a.Position</moteinterface><identifier>", ":12: motes without the interface ContikiRadio"},
		{"[CONFIG_DIR]/node.c", "[CONTIKI_DIR]/node.c", ":15: [CONTIKI_DIR] is not known, because the file is not inside Contiki-NG; add --set contiki_dir=PATH"},
		{"/node.c", "/gone.c", ":15: <source>: there is no file"},
		{"<randomseed>-7</randomseed>", "", ":3: <simulation> has no <randomseed>"},
		{"<mote_arg>1", "<mote_arg>2", `:37: <mote_arg> is "2"; it must be a whole number from 0 to 1`},
		{"plugins.Visualizer<plugin_config><skin>any</skin>", "plugins.ScriptRunner<plugin_config><script>a</script>", ":31: a second ScriptRunner"},
		{"a &lt; b", "a < b", ":32: the XML is not well-formed"},
		{"</simconf>", "", "the XML ends before its elements are closed"},
		{"</simconf>", "</simconf><simconf/>", ":40: there is more XML after the end"},
		{"simconf", "html", ":2: this is not a Cooja simulation"},
		{sample, "nodes: {a: }", "this is not a Cooja simulation"},
		{"<skin>any</skin>", strings.Repeat("<a>", maxDepth), ":30: the file is over the limit of 64 levels"},
		{"c;</script>", strings.Repeat(";", MaxScriptBytes) + "</script>", ":32: the script is larger than the limit of 256 KiB"},
		{"Café", "&outside;", ":4: the XML is not well-formed"},
	} {
		_, err := Read(write(t, dir+"/test.csc", strings.ReplaceAll(sample, c.old, c.new)), "")
		if exit.Status(err) != exit.BadInput || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40s: got %v, want %s", c.new, err, c.want)
		}
	}
}

func TestContikiDirIsFoundAboveTheFileOrGiven(t *testing.T) {
	tree, other := sampleFolder(t), sampleFolder(t)
	for _, dir := range []string{"os", "tests"} {
		if err := os.Mkdir(filepath.Join(tree, dir), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	write(t, tree+"/Makefile.include", "")
	write(t, tree+"/os/contiki.h", "")
	text := strings.NewReplacer("[CONFIG_DIR]", "[CONTIKI_DIR]", "moves.dat", "../moves.dat").Replace(sample)
	for given, want := range map[string]string{"": tree, other: other} {
		f, err := Read(write(t, tree+"/tests/a.csc", text), given)
		if err != nil || f.Types[0].Source != want+"/node.c" {
			t.Errorf("with %q: got %+v, %v", given, f, err)
		}
	}
}

func TestFoldersStayLiteralInShellCommands(t *testing.T) {
	const dir = `/a b/it's "$HOME"; \`
	for _, quote := range []string{"", `"`, `'`} {
		before := "printf %s " + quote
		output, err := exec.Command("/bin/sh", "-c", before+quoteForShell(before, dir)+"/x"+quote).Output()
		if err != nil || string(output) != dir+"/x" {
			t.Errorf("inside %q: got %q, %v", quote, output, err)
		}
	}
}

func TestPositionErrors(t *testing.T) {
	for text, want := range map[string]string{
		"0 5 0 0\n1 4 0 0": "2: the time is earlier",
		"#\n0 1 2":         "2: the line has fewer than four values",
		"-1 0 0 0":         `1: "-1" is not the index of a mote`,
		"0 0 1,234 0":      `1: "1,234" could have a decimal comma`,
		"0 1e300 0 0":      "1: the time must be from 0 to 20 years",
		"0 0.00001 0 0":    "1: the moves would repeat every 10µs",
		"# nothing":        "1: there are no moves",
	} {
		_, _, line, err := parsePositions(text)
		if got := fmt.Sprint(line, ": ", err); !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestAnyMoteIsReadBack(t *testing.T) {
	dir := sampleFolder(t)
	rapid.Check(t, func(t *rapid.T) {
		coordinate := rapid.Float64Range(-maxLengthM, maxLengthM)
		want := Mote{Line: 18, ID: rapid.IntRange(3, MaxID).Draw(t, "id"), Position: mobility.Vec{X: coordinate.Draw(t, "x"), Y: coordinate.Draw(t, "y")}}
		position := fmt.Sprintf(`y="%.17E" x=" %v "`, want.Position.Y, want.Position.X)
		text := strings.NewReplacer(`x="1.5" y="-2E1"`, position, "<id>9", fmt.Sprint("<id>", want.ID)).Replace(sample)
		f := &File{Dir: dir}
		if err := f.parse([]byte(text)); err != nil || f.Motes[0] != want {
			t.Fatalf("got %+v, %v; want %+v", f.Motes, err, want)
		}
	})
}

func FuzzParse(f *testing.F) {
	dir := sampleFolder(f)
	f.Add([]byte(sample))
	f.Add([]byte("<simconf><simulation><mote/></simulation><plugin>Mobility</plugin></simconf>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		file := &File{Path: "a.csc", Dir: dir}
		if err := file.parse(data); err != nil {
			if exit.Status(err) != exit.BadInput {
				t.Fatalf("the error is not marked as bad input: %v", err)
			}
			return
		}
		ids := map[int]bool{}
		for _, m := range file.Motes {
			if m.ID < 1 || m.ID > MaxID || ids[m.ID] || file.Types[m.Type].Source == "" {
				t.Fatalf("accepted the mote %+v", m)
			}
			ids[m.ID] = true
		}
		for _, socket := range file.Sockets {
			if socket.Mote >= len(file.Motes) {
				t.Fatalf("accepted the socket %+v", socket)
			}
		}
		if len(ids) == 0 {
			t.Fatal("accepted a file without motes")
		}
	})
}

func FuzzPositions(f *testing.F) {
	f.Add("0 0.0 1 2\n1 2.5 -3 4 9 # comment\n")
	f.Fuzz(func(t *testing.T, text string) {
		moves, _, _, err := parsePositions(text)
		var latest time.Duration
		for _, m := range moves {
			if m.At < latest || m.Mote < 0 {
				t.Fatalf("accepted %+v", m)
			}
			latest = m.At
		}
		if err == nil && len(moves) == 0 {
			t.Fatal("accepted no moves")
		}
	})
}
