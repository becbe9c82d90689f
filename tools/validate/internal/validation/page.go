package validation

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/record"
)

// sectionDir is the folder next to the page that stores each experiment's last result, so that one experiment can be
// rerun without the others.
const sectionDir = "validation"

const preface = `# Validation

Four published systems run on emud as ordinary node programs, and repeat their authors' experiments in virtual time.
` + "`EMUD_CORPUS=/path/to/data go run ./tools/validate`" + ` reruns them and writes this page; ` + "`-only NAME`" + ` reruns one.
Each experiment links to its full method and all its rows, with 95%% confidence intervals.

**%s.**

| Kind of row | Compared with | Tolerance | Met |
|---|---|---|---|
%s
Two boards of one type differ by about 2 dB, which is a quarter of the range. Rounding and sampling add about 5%% to each
side that is calculated. A rise or fall must exceed the confidence intervals. The error of a share is relative to at
least 10%%. A known miss fails the tests if it gets worse or becomes a hit.

Each line below is a series, with the values of its worst point and its median error. Self-checks prove nothing about
hardware, and are listed only if missed. A line marked † rests on a controller that the paper lacks.
`

var kindColumns = map[kind]string{
	measurement:    "A number measured on hardware, not used for calibration | %g%%",
	publishedModel: "The paper's equation or simulation | %g%%",
	trend:          "A statement without a number | The direction, or %g%% for \"the same\"",
	selfCheck:      "emud's own inputs, or data that a model was fitted to | %g%%",
}

// setups summarises the experiments of each of protocols.
var setups = map[string]string{
	"UIWP":   "CC2650 sensors upload to a sink, on a bench and from under a UAV. The inputs are the time that a packet takes, and an antenna pattern and an extra loss that were fitted at the same site, so expect larger errors elsewhere.",
	"DSSRCA": "A UAV and a bicycle pass one sensor, a bicycle sends telemetry over 1,400 m, a UAV flies a lap over five clusters, and a sink sends a file. The paper's nominal ranges set the path loss.",
	"TSMP":   "A micro air vehicle listens for advertisements (ADVs) in a random mesh, and sends bursts along a chain. The bursts' rate follows from the schedule, so it is a self-check.",
	"RAP":    "Nodes with random sleep times send packets in a pair, a chain, a star and the authors' tree. No row is a measurement.",
}

// differences says, for each of protocols, where emud's version differs from the paper's. Each protocol's file adds a
// few sentences in init.
var differences = map[string]string{}

func (r result) save(stem string) error {
	text, err := json.MarshalIndent(r, "", " ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(stem), 0o777); err != nil {
		return err
	}
	if len(r.Figure.Panels) > 0 {
		if err := r.Figure.Save(stem + ".svg"); err != nil {
			return err
		}
	} else if err := os.Remove(stem + ".svg"); err != nil && !os.IsNotExist(err) {
		return err
	}
	return record.WriteWhole(stem+".json", func(w *bufio.Writer) { fmt.Fprintf(w, "%s\n", text) })
}

func loadResult(docs, name string) (r result, err error) {
	text, err := os.ReadFile(filepath.Join(docs, sectionDir, name+".json"))
	if err == nil {
		err = json.Unmarshal(text, &r)
	}
	if err == nil {
		err = r.check(0)
	}
	if err != nil {
		return r, fmt.Errorf("no valid result of %s: %w; rerun it with -only %[1]s", name, err)
	}
	return r, nil
}

func tableLine(cells ...string) string {
	for i, cell := range cells {
		cells[i] = strings.ReplaceAll(cell, "|", `\|`)
	}
	return "| " + strings.Join(cells, " | ") + " |\n"
}

// table returns every row, for the terminal and the tests' logs.
func (r result) table() string {
	text := "| Figure | Kind | Published | emud | Interval | Error | Result |\n|---|---|---|---|---|---|---|\n"
	for _, x := range r.Rows {
		verdict := "missed"
		if x.Met {
			verdict = "met"
		}
		text += tableLine(x.name(), string(x.Kind), x.Paper, x.Ours, x.Interval, fmt.Sprintf("%+.1f%%", x.ErrorPercent), verdict)
	}
	return text
}

func countMet(rows []row) (met int) {
	for _, r := range rows {
		if r.Met {
			met++
		}
	}
	return met
}

func medianErrorPercent(rows []row) float64 {
	if len(rows) == 0 {
		return math.NaN()
	}
	var sizes []float64
	for _, r := range rows {
		sizes = append(sizes, math.Abs(r.ErrorPercent))
	}
	slices.Sort(sizes)
	return (sizes[(len(sizes)-1)/2] + sizes[len(sizes)/2]) / 2
}

func filter(rows []row, keep func(row) bool) []row {
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !keep(r) })
}

// isMeasuredValue is false for a published limit, whose error is 0 whenever it holds.
func (r row) isMeasuredValue() bool { return r.Kind == measurement && r.Form == number }

// headline returns the sentence that the README quotes.
func headline(rows []row) string {
	measured := filter(rows, row.isMeasuredValue)
	return fmt.Sprintf("The median error against %d measured values is %.0f%%, and %d of them are within %g%%",
		len(measured), medianErrorPercent(measured), countMet(measured), tolerancePercent[measurement])
}

// series splits rows into runs of consecutive rows that have the same What and kind.
func series(rows []row) (all [][]row) {
	for i, r := range rows {
		if i == 0 || r.What != rows[i-1].What || r.Kind != rows[i-1].Kind {
			all = append(all, nil)
		}
		all[len(all)-1] = append(all[len(all)-1], r)
	}
	return all
}

// chapter collects the part of the page for one protocol.
type chapter struct {
	methods, lines, plots string
	causes                []string
}

// addSeries adds one line to the table. It shows the values of the point with the largest error, preferring a miss.
func (c *chapter) addSeries(rows []row) {
	missed := filter(rows, func(r row) bool { return !r.Met })
	candidates := rows
	if len(missed) > 0 {
		candidates = missed
	} else if rows[0].Kind == selfCheck {
		return
	}
	worst := slices.MaxFunc(candidates, func(a, b row) int {
		return cmp.Compare(math.Abs(a.ErrorPercent), math.Abs(b.ErrorPercent))
	})
	name := worst.What
	if worst.At != "" {
		name += " (" + worst.At + ")"
	}
	if slices.ContainsFunc(rows, func(r row) bool { return r.OwnController }) {
		name += " †"
	}
	met := fmt.Sprintf("%d/%d", countMet(rows), len(rows))
	if len(missed) > 0 {
		met = "**" + met + "**"
	}
	for _, r := range missed {
		if !slices.Contains(c.causes, r.Known.Cause) {
			c.causes = append(c.causes, r.Known.Cause)
		}
		if note := fmt.Sprintf(" (%d)", slices.Index(c.causes, r.Known.Cause)+1); !strings.Contains(met, note) {
			met += note
		}
	}
	medianError := ""
	if worst.Form != statement {
		medianError = fmt.Sprintf("%.0f%%", medianErrorPercent(rows))
	}
	c.lines += tableLine(name, strings.TrimPrefix(string(worst.Kind), "published "), worst.Paper, worst.Ours, medianError, met)
}

func (c *chapter) text(protocol string) string {
	text := fmt.Sprintf("\n## [%s](protocols/%s.md)\n\n%s Experiments: %s.\n\n**Differences from the paper.** %s\n\n",
		protocol, strings.ToLower(protocol), setups[protocol], strings.TrimSuffix(c.methods, ", "), differences[protocol])
	text += "| Figure (worst point) | Kind | Paper | emud | Error | Met |\n|---|---|---|---|---|---|\n" + c.lines
	if len(c.causes) > 0 {
		text += "\n"
	}
	for i, cause := range c.causes {
		text += fmt.Sprintf("%d. %s\n", i+1, cause)
	}
	return text + c.plots
}

// WritePage writes validation.md into a folder, from the last result of every experiment.
func WritePage(docs string) error {
	text, _, err := page(docs, selectExperiments(""))
	if err != nil {
		return err
	}
	return record.WriteWhole(filepath.Join(docs, "validation.md"), func(w *bufio.Writer) { fmt.Fprint(w, text) })
}

// page returns the text of the page, and the rows of all its experiments.
func page(docs string, list []experiment) (text string, rows []row, err error) {
	chapters := make([]chapter, len(protocols))
	for _, e := range list {
		r, err := loadResult(docs, e.name)
		if err != nil {
			return "", nil, err
		}
		rows = append(rows, r.Rows...)
		c := &chapters[e.protocol()]
		c.methods += fmt.Sprintf("[%s](%s/%s.json), ", e.name, sectionDir, e.name)
		for _, s := range series(r.Rows) {
			c.addSeries(s)
		}
		if _, err := os.Stat(filepath.Join(docs, sectionDir, e.name+".svg")); err == nil {
			c.plots += fmt.Sprintf("\n![%s](%s/%s.svg)\n", e.title, sectionDir, e.name)
		}
	}
	var kindLines string
	for _, k := range kinds {
		ofKind := filter(rows, func(r row) bool { return r.Kind == k })
		kindLines += fmt.Sprintf("| %s | %s | %d/%d |\n", k, fmt.Sprintf(kindColumns[k], tolerancePercent[k]), countMet(ofKind), len(ofKind))
	}
	text = fmt.Sprintf(preface, headline(rows), kindLines)
	for i, c := range chapters {
		if c.methods != "" {
			text += c.text(protocols[i])
		}
	}
	return text, rows, nil
}
