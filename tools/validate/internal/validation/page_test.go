package validation

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestPageCountsEveryRowAndShowsEveryMiss(t *testing.T) {
	latency := quantity{measurement, "Latency", " ms", 0}
	r := result{Method: "One run.", Rows: []row{
		latency.compare("2 Hz", 100, exact(110)),
		latency.compare("4 Hz", 100, exact(50)).knownMiss(-50, "Wind.").ownController(),
		latency.compare("8 Hz", 100, exact(80)),
		quantity{measurement, "Loss", "%", 0}.atMost("", 10, exact(1)),
		quantity{publishedModel, "Rate", "", 0}.compare("", 100, exact(101)),
		quantity{selfCheck, "Hidden", "", 0}.compare("", 1, exact(1)),
		quantity{selfCheck, "Shown", "", 0}.compare("", 1, exact(2)).knownMiss(100, "Rain."),
	}}
	docs := t.TempDir()
	if err := r.save(filepath.Join(docs, sectionDir, "rap-x")); err != nil {
		t.Fatal(err)
	}
	text, _, err := page(docs, []experiment{{name: "rap-x", title: "X"}})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"against 3 measured values is 20%, and 2 of them are within 25%",
		"| 3/4 |\n| published model",
		"| Latency (4 Hz) † | measurement | 100 ms | 50 ms | 20% | **2/3** (1) |",
		"| Shown | self-check | 1 | 2 | 100% | **0/1** (2) |",
		"1. Wind.\n2. Rain.",
		"(validation/rap-x.json)",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("want %q in\n%s", want, text)
		}
	}
	if strings.Contains(text, "Hidden") || strings.Contains(text, ".svg") {
		t.Errorf("want no self-check that is met, and no plot, in\n%s", text)
	}
}
