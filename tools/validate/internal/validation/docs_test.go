package validation

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/testenv"
)

func readText(t *testing.T, path ...string) string {
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestPageAndREADMEQuoteTheSavedResults(t *testing.T) {
	root := testenv.Root(t)
	text, rows, err := page(filepath.Join(root, "docs"), selectExperiments(""))
	if err != nil {
		t.Fatal(err)
	}
	if text != readText(t, root, "docs", "validation.md") {
		t.Error("docs/validation.md does not match the saved results; run go run ./tools/validate -page")
	}
	if !strings.Contains(readText(t, root, "README.md"), headline(rows)) {
		t.Errorf("README.md must say %q", headline(rows))
	}
}

func TestEverySavedFileBelongsToAnExperiment(t *testing.T) {
	files, err := os.ReadDir(filepath.Join(testenv.Root(t), "docs", sectionDir))
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range files {
		name := strings.TrimSuffix(f.Name(), filepath.Ext(f.Name()))
		if !slices.ContainsFunc(experiments, func(e experiment) bool { return e.name == name }) {
			t.Errorf("remove docs/%s/%s", sectionDir, f.Name())
		}
	}
}

// checkSavedMedian compares the median error of fresh measurement rows with that of the same rows in the saved results.
// It notices when the model has moved away from the figure that the README quotes, although each row is still met.
func checkSavedMedian(t *testing.T, freshByExperiment map[string][]row) {
	var fresh, saved []row
	for name, rows := range freshByExperiment {
		r, err := loadResult(filepath.Join(testenv.Root(t), "docs"), name)
		if err != nil {
			t.Fatal(err)
		}
		for _, x := range filter(rows, row.isMeasuredValue) {
			i := slices.IndexFunc(r.Rows, func(old row) bool { return old.isMeasuredValue() && old.name() == x.name() })
			if i < 0 {
				t.Fatalf("%s has no saved row %q; run go run ./tools/validate -only %[1]s", name, x.name())
			}
			fresh, saved = append(fresh, x), append(saved, r.Rows[i])
		}
	}
	got, want := medianErrorPercent(fresh), medianErrorPercent(saved)
	t.Logf("the median error of %d measured values is %.1f%%, and was %.1f%% in the saved results", len(fresh), got, want)
	if !(math.Abs(got-want) <= driftPoints) {
		t.Error("the saved results are out of date; run go run ./tools/validate, and update README.md")
	}
}
