package script

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/internal/exit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fakeWorld has one mote. The methods that it lacks are tested with real motes, by the command's scripts.
type fakeWorld struct {
	World
	now      time.Duration
	mote     *Mote
	log      string
	stopping bool
}

func (w *fakeWorld) Now() time.Duration { return w.now }
func (w *fakeWorld) Stopping() bool     { return w.stopping }
func (w *fakeWorld) Motes() []*Mote     { return []*Mote{w.mote} }
func (w *fakeWorld) Log(text string)    { w.log += text }

func compile(text string) (*Program, error) {
	return Compile([]csc.Source{{Path: "a.csc", Line: 1, Text: text}})
}

func start(t *testing.T, text string, hangLimit time.Duration) (*Runner, *fakeWorld) {
	t.Helper()
	p, err := compile(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	w := &fakeWorld{mote: &Mote{ID: 7}}
	r := p.Start(w, Config{File: &csc.File{Types: make([]csc.MoteType, 1)}, Seed: 42, Epoch: time.Unix(100, 0), HangLimit: hangLimit})
	t.Cleanup(r.Close)
	return r, w
}

// play gives a script the lines "one", "two" and "three", a second apart, and then its timeout.
func play(t *testing.T, text string) (*Result, string) {
	t.Helper()
	r, w := start(t, text, time.Minute)
	for _, line := range []string{"one", "two", "three"} {
		w.now += time.Second
		r.Deliver(Message{w.mote, line})
	}
	w.now = r.Timeout
	return r.TimeOut(), w.log
}

func TestOutcomes(t *testing.T) {
	for _, c := range []struct {
		script  string
		outcome Outcome
		want    string
	}{
		{"\nlog.testOK();", Passed, "a.csc:2: the script called log.testOK() at 1s"},
		{"YIELD();\n\nlog.testFailed(); log.testOK();", Failed, "a.csc:3: the script called log.testFailed() at 2s"},
		{"WAIT_UNTIL(msg == 'three'); log.testOK();", Passed, "at 3s"},
		{"WAIT_UNTIL(msg == 'one'); log.testOK();", Passed, "at 1s"},
		{"YIELD_THEN_WAIT_UNTIL(msg.contains('e')); log.testOK();", Passed, "at 3s"},
		{"TIMEOUT(5000);\nWAIT_UNTIL(\nmsg == ')');\nlog.testOK();", Failed, "a.csc:3: the script timed out after 5s"},
		{"var nothing;", Failed, "timed out after 20m0s, the default"},
		{"TIMEOUT(5000,\n  if (n == 3) { log.testOK(); }\n); for (n = 1; ; n++) YIELD();", Passed, "a.csc:2: the script called log.testOK() at 5s, its timeout"},
		{"TIMEOUT(5000, if (n == 4) { log.testOK(); }); for (n = 1; ; n++) YIELD();", Failed, "timed out"},
		{"TIMEOUT(5000, if (n) log.testOK()); var n = 1;", NoVerdict, "ReferenceError: n is not defined"},
		{"timeout_function = function () { log.testOK(); }", Passed, "at 20m0s"},
		{"for (;;) try { YIELD(); } catch (e) {}", Failed, "timed out"},
		{"TIMEOUT(5000, YIELD(); log.testOK());", Failed, "timed out"},
		{"try { log.testOK(); } finally { log.testFailed(); }", Failed, "testFailed"},
		{"// TIMEOUT(1, log.testOK())\n/* log.testOK() */ s = 'TIMEOUT(1) sim.x http://a'; r = /TIMEOUT(2)['(]\\)?/;", Failed, "20m0s"},
		{"return 0;", NoVerdict, "returned without a verdict"},
		{"\nsim.stopSimulation();", NoVerdict, "a.csc:2: the script stopped the simulation without a verdict"},
		{"\n\nsim.getMoteWithID(8).getID();", NoVerdict, "a.csc:3: the script ended with an error: TypeError"},
		{"write(null, 'a');", NoVerdict, "write needs a mote, and got null"},
		{"GENERATE_MSG(-1, 'a');", NoVerdict, "the delay in milliseconds is -1"},
		{"throw 'log.testOK()';", NoVerdict, "ended with an error"},
		{"function f() { f(); } f();", NoVerdict, "nested deeper than the limit"},
		{"try {\n  mote.getMemory();\n} catch (e) {} finally { log.testOK(); }", Refused, "a.csc:2: the script uses mote.getMemory, which emud does not support"},
		{"if (mote.missing) YIELD(); log.testOK();", Refused, "mote.missing"},
		{"mote.getInterfaces().getMoteID().setMoteID(8);", Refused, "changes the ID of mote 7 while it runs"},
	} {
		result, _ := play(t, c.script)
		if got := result.Where + ": " + result.Detail; result.Outcome != c.outcome || !strings.Contains(got, c.want) {
			t.Errorf("%s\ngot %d, %s\nwant %d, %s", c.script, result.Outcome, got, c.outcome, c.want)
		}
	}
}

func TestValues(t *testing.T) {
	for expression, want := range map[string]string{
		"[id, time, msg, mote, node.lastMsg, Date.now()]":                                                "7,1000000,one,Contiki 7,one,101000",
		"[mote == sim.getMote(0), mote.equals(sim.getMotes()[0]), sim.getMoteWithID(1) === null]":        "true,true,true",
		"mote.getType() == sim.getMoteTypes()[0]":                                                        "true",
		"[msg.equals('one'), '1'.equals(1), msg.equalsIgnoreCase('ONE'), ''.isEmpty()]":                  "true,false,true,true",
		"[msg.matches('o.'), msg.matches('x|o.e'), 'a  b c'.replaceAll('\\\\s+', '-')]":                  "false,true,a-b-c",
		"(function () { var all = ''; for each (var m in sim.getMotes()) all += m; return all; })()":     "Contiki 7",
		"[global.put('a', 1), global.get('a'), global.containsKey('b')]":                                 ",1,false",
		"(function () { var r = new java.util.Random(42); return [r.nextInt(), r.nextInt()]; })()":       "-1170105035,234785527",
		"(function () { var r = new java.util.Random(42); return [r.nextInt(10), r.nextInt(16)]; })()":   "0,0",
		"[new java.util.Random(sim.getRandomSeed()).nextDouble(), new java.util.Random(0).nextDouble()]": "0.7275636800328681,0.730967787376657",
		"new java.util.Random(42).nextFloat().toFixed(7)":                                                "0.7275637",
	} {
		result, log := play(t, "log.log("+expression+"); log.testOK();")
		if log != want {
			t.Errorf("%s: got %q, want %q; %+v", expression, log, want, result)
		}
	}
}

func TestMathRandomRepeats(t *testing.T) {
	_, first := play(t, "log.log(Math.random()); log.testOK();")
	_, second := play(t, "log.log(Math.random()); log.testOK();")
	if first != second || !strings.HasPrefix(first, "0.") {
		t.Errorf("got %s and %s", first, second)
	}
}

func TestFilesAreWritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.txt")
	play(t, "f = '"+path+"'; log.append(f, 'a'); log.writeFile(f, 'b'); log.append(f, 'c');")
	if text, err := os.ReadFile(path); string(text) != "bc" {
		t.Errorf("got %q, %v", text, err)
	}
}

func TestCompileErrors(t *testing.T) {
	for text, want := range map[string]string{
		"\nvar = 1;":                                "a.csc:2: the script has a syntax error",
		"TIMEOUT(1,\n\n var = 1);":                  "a.csc:3: the script has a syntax error",
		"TIMEOUT(1);\nTIMEOUT(2);":                  "a.csc:2: a script can have only one TIMEOUT",
		"TIMEOUT(60 * 1000);":                       "a.csc:1: TIMEOUT needs its milliseconds as plain digits",
		"TIMEOUT(99999999999999999999);":            "longer than the limit of 20 years",
		"WAIT_UNTIL(a;":                             "the parenthesis after WAIT_UNTIL is not closed",
		"}); (function () {":                        "this } closes nothing",
		strings.Repeat("(", maxNesting+1):           "nested deeper than the limit",
		"\n\nsim.getRadioMedium();":                 "a.csc:3: the script uses sim.getRadioMedium, which emud does not support",
		"log.testOk();":                             `log.testOk, which emud does not support; did you mean "testOK"?`,
		"mote.getInterfaces().getLED();":            "getInterfaces().getLED",
		"\nw = new java.io.FileWriter('a');":        "a.csc:2: the script uses java.io.FileWriter",
		"try { load('nashorn:a.js') } catch (e) {}": "the script uses load,",
	} {
		_, err := compile(text)
		if exit.Status(err) != exit.BadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50s: got %v, want %s", text, err, want)
		}
	}
	if _, err := compile("function load(a) {} load(1); var log = []; log.push(1); x.sim.y = 4 / 2 / 1;"); err != nil {
		t.Errorf("the script's own names were refused: %v", err)
	}
}

func TestLinesOfLaterParts(t *testing.T) {
	_, err := Compile([]csc.Source{{Path: "a.csc", Line: 40, Text: "a;\nsim.x;"}, {Path: "b.js", Line: 1, Text: "\n\nsim.y;"}})
	if err == nil || !strings.Contains(err.Error(), "a.csc:41: the script uses sim.x") || !strings.Contains(err.Error(), "b.js:3: the script uses sim.y") {
		t.Errorf("got %v", err)
	}
}

func TestAddedIDs(t *testing.T) {
	p, err := compile("a.setMoteID(3); /* a.setMoteID(4) */ a.setMoteID(n + 1); sim.addMote(a);")
	if err != nil {
		t.Fatal(err)
	}
	if ids, computed := p.AddedIDs(); !slices.Equal(ids, []int{3}) || !computed {
		t.Errorf("got %v, %v", ids, computed)
	}
}

func TestEndlessScriptsAreStopped(t *testing.T) {
	for _, text := range []string{"for (;;) try { for (;;) {} } catch (e) {}", "for (;;) YIELD();"} {
		r, w := start(t, text, 10*time.Millisecond)
		var result *Result
		for result == nil { // the second script yields, but time does not advance
			result = r.Deliver(Message{w.mote, "again"})
		}
		if result.Outcome != NoVerdict || !strings.Contains(result.Detail, "did not let simulated time advance") {
			t.Errorf("%s: got %+v", text, result)
		}
	}
}

func TestStoppingTheRunStopsTheScript(t *testing.T) {
	r, w := start(t, "for (;;) {}", time.Hour)
	w.stopping = true
	if result := r.Deliver(Message{w.mote, ""}); result.Outcome != NoVerdict || !strings.Contains(result.Detail, "the run was stopped") {
		t.Errorf("got %+v", result)
	}
}

func TestCloseRunsNoMoreOfTheScript(t *testing.T) {
	p, err := compile("TIMEOUT(1, log.log('timeout')); try { YIELD(); } catch (e) { log.log('caught'); } finally { log.log('finally'); }")
	if err != nil {
		t.Fatal(err)
	}
	w := &fakeWorld{mote: &Mote{}}
	r := p.Start(w, Config{HangLimit: time.Minute})
	r.Deliver(Message{w.mote, ""})
	r.Close()
	if w.log != "" {
		t.Errorf("the script logged %q", w.log)
	}
}

func FuzzCompile(f *testing.F) {
	f.Add("TIMEOUT(10, if (a) { log.testOK(); });\nWAIT_UNTIL(/[/'](a)/.test(msg)); // sim.x\nfor each (m in `a`) YIELD_THEN_WAIT_UNTIL(1);")
	f.Fuzz(func(t *testing.T, text string) {
		s := newSource([]csc.Source{{Text: text}})
		if x, err := s.expandMacros(); err == nil && strings.Count(x.body, "\n") != strings.Count(s.text, "\n") {
			t.Fatalf("the expansion has other lines: %q", x.body)
		}
		if _, err := compile(text); err != nil && !strings.HasPrefix(err.Error(), "a.csc:") {
			t.Fatalf("the error has no line: %v", err)
		}
	})
}
