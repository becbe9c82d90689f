package validation

import (
	"fmt"
	"math"
)

// kind says what a row is compared with, and so how much its agreement is worth.
type kind string

const (
	measurement    kind = "measurement"     // a number measured on hardware, and not used to calibrate emud
	publishedModel kind = "published model" // a number from the paper's equations or simulations
	trend          kind = "trend"           // a statement of the paper that has no number
	selfCheck      kind = "self-check"      // a value that follows from emud's own inputs, such as a calibrated one
)

var kinds = []kind{measurement, publishedModel, trend, selfCheck}

// tolerancePercent is the largest error with which a row is met. The values follow from what is compared, and not from
// emud's results: do not change one to make a row pass.
var tolerancePercent = map[kind]float64{
	// Two boards of one type differ by about 2 dB in their link budget, which is 10^(2/20) = 26% of free-space range.
	measurement: 25,
	// No hardware is involved. The papers round their values and we sample ours, which adds about 5% on each side.
	publishedModel: 10,
	// For "about the same", the same two sampling errors apply. A rise or a fall needs only the right direction.
	trend: 10,
	// Only our own sampling error remains.
	selfCheck: 5,
}

const (
	// driftPoints is how far the error of a known miss may grow. A change to the engine can reorder the random numbers
	// without making the model worse.
	driftPoints = 3
	// quickPoints is added to every limit in the short form of an experiment, which has fewer samples.
	quickPoints = 5
	// smallestSharePercent is the smallest divisor for the error of a share. Otherwise 0% against 1% would be an error of
	// 100%.
	smallestSharePercent = 10
)

// form says how a row's error was calculated.
type form string

const (
	number    form = "number"    // the difference from a published number
	bound     form = "bound"     // the distance beyond a published limit, or 0
	sameness  form = "sameness"  // the difference between two of emud's values
	statement form = "statement" // true or false; the error is the size of a change in the wrong direction, if any
)

// row compares one value or statement of a paper with emud's result. Make it with a [quantity] or with [claim].
type row struct {
	Kind  kind   `json:"kind"`
	What  string `json:"what"`         // the page joins consecutive rows with the same What into one line
	At    string `json:"at,omitempty"` // the point of a series, such as "8 Hz"
	Paper string `json:"paper"`
	Ours  string `json:"ours"`
	// Interval is the 95% confidence interval of Ours, if there is one.
	Interval     string  `json:"interval,omitempty"`
	Form         form    `json:"form"`
	ErrorPercent float64 `json:"error_percent"`
	Met          bool    `json:"met"`
	// OwnController marks a result that depends on control logic which emud has and the paper lacks.
	OwnController bool       `json:"own_controller,omitempty"`
	Known         *knownMiss `json:"known_miss,omitempty"`
}

// knownMiss records that a row is missed, by how much and why.
type knownMiss struct {
	ErrorPercent float64 `json:"error_percent"`
	Cause        string  `json:"cause"`
}

// knownMiss returns the row as a miss whose error was errorPercent when it was last examined. If the short form of the
// experiment has another error, choose between the two with [pick].
func (r row) knownMiss(errorPercent float64, cause string) row {
	r.Known = &knownMiss{errorPercent, cause}
	return r
}

// ownController returns the row marked as depending on control logic that the paper lacks.
func (r row) ownController() row {
	r.OwnController = true
	return r
}

func (r row) name() string {
	if r.At == "" {
		return r.What
	}
	return r.What + ", " + r.At
}

// quantity is something that an experiment finds at one or more points. Its methods return scored rows.
type quantity struct {
	kind     kind
	what     string
	unit     string // such as " ms"; "%" marks a share
	decimals int
}

func (q quantity) text(value float64) string {
	return fmt.Sprintf("%.*f%s", q.decimals, value, q.unit)
}

// errorPercent returns the signed difference of value from reference, relative to the reference.
func (q quantity) errorPercent(value, reference float64) float64 {
	divisor := math.Abs(reference)
	if q.unit == "%" {
		divisor = max(divisor, smallestSharePercent)
	}
	if value == reference {
		return 0
	}
	return 100 * (value - reference) / divisor
}

func (q quantity) scored(f form, at, paper, ours string, errorPercent float64) row {
	return row{Kind: q.kind, What: q.what, At: at, Paper: paper, Ours: ours, Form: f,
		ErrorPercent: math.Round(10*errorPercent) / 10, Met: math.Abs(errorPercent) <= tolerancePercent[q.kind]}
}

// compare scores emud's value against a published number.
func (q quantity) compare(at string, paper float64, ours estimate) row {
	r := q.scored(number, at, q.text(paper), q.text(ours.value), q.errorPercent(ours.value, paper))
	r.Interval = ours.interval(q.decimals)
	return r
}

// atLeast scores emud's value against a published lower limit.
func (q quantity) atLeast(at string, limit float64, ours estimate) row {
	r := q.scored(bound, at, "over "+q.text(limit), q.text(ours.value), min(q.errorPercent(ours.value, limit), 0))
	r.Interval = ours.interval(q.decimals)
	return r
}

// atMost scores emud's value against a published upper limit.
func (q quantity) atMost(at string, limit float64, ours estimate) row {
	r := q.scored(bound, at, "up to "+q.text(limit), q.text(ours.value), max(q.errorPercent(ours.value, limit), 0))
	r.Interval = ours.interval(q.decimals)
	return r
}

// same scores the statement that a value is about the same as a reference, which emud has also found.
func (q quantity) same(at string, reference, ours estimate) row {
	both := q.text(ours.value) + " against " + q.text(reference.value)
	r := q.scored(sameness, at, "about the same", both, q.errorPercent(ours.value, reference.value))
	r.Interval = ours.interval(q.decimals)
	return r
}

// rises scores the statement that the quantity rises. The two confidence intervals must not overlap.
func (q quantity) rises(at string, from, to estimate) row {
	r := q.change(at, "rises", from, to, min(q.errorPercent(to.value, from.value), 0))
	r.Met = to.exceeds(from)
	return r
}

// falls scores the statement that the quantity falls. The two confidence intervals must not overlap.
func (q quantity) falls(at string, from, to estimate) row {
	r := q.change(at, "falls", from, to, max(q.errorPercent(to.value, from.value), 0))
	r.Met = from.exceeds(to)
	return r
}

func (q quantity) change(at, paper string, from, to estimate, errorPercent float64) row {
	r := q.scored(statement, at, paper, fmt.Sprintf("%.*f to %s", q.decimals, from.value, q.text(to.value)), errorPercent)
	if !math.IsNaN(from.low + to.low) {
		r.Interval = from.interval(q.decimals) + ", and " + to.interval(q.decimals)
	}
	return r
}

// claim returns a row for a statement that is true or false. Its kind must be trend or selfCheck, because a published
// number is always scored by a tolerance.
func claim(k kind, what, paper, ours string, holds bool) row {
	return row{Kind: k, What: what, Paper: paper, Ours: ours, Form: statement, Met: holds}
}

// check returns an error unless the row is met, or is a known miss that has neither become worse nor become a hit.
// slackPoints widens each of these limits.
func (r row) check(slackPoints float64) error {
	tolerance, knownKind := tolerancePercent[r.Kind]
	size := math.Abs(r.ErrorPercent)
	numeric := r.Form == number || r.Form == bound
	nearlyMet, clearlyMet := r.Met, r.Met
	if r.Form != statement {
		nearlyMet = r.Met || size < tolerance+slackPoints
		clearlyMet = r.Met && size <= tolerance-slackPoints
	}
	found := fmt.Sprintf("%s: emud gives %s and the paper %s, an error of %+.1f%%", r.name(), r.Ours, r.Paper, r.ErrorPercent)
	switch {
	case !knownKind || r.Form == "":
		return fmt.Errorf("%s: the row has no kind or no score; make it with a quantity or with claim", r.name())
	case r.Kind == trend && numeric:
		return fmt.Errorf("%s: a published number is a measurement or a published model, not a trend", r.name())
	case (r.Kind == measurement || r.Kind == publishedModel) && !numeric:
		return fmt.Errorf("%s: a %s needs a published number; without one, the row is a trend", r.name(), r.Kind)
	case math.IsNaN(size) || math.IsInf(size, 0):
		return fmt.Errorf("%s: the runs gave no value that can be scored (%s)", r.name(), r.Ours)
	case r.Known == nil && !nearlyMet:
		return fmt.Errorf("%s; this %s is missed: correct the model, or record the error and its cause with knownMiss", found, r.Kind)
	case r.Known == nil:
		return nil
	case r.Known.Cause == "":
		return fmt.Errorf("%s; a known miss needs its cause, or must say that the cause is not known", found)
	case clearlyMet:
		return fmt.Errorf("%s; this known miss has become a hit: remove its knownMiss", found)
	case size > math.Abs(r.Known.ErrorPercent)+driftPoints+slackPoints:
		return fmt.Errorf("%s; this known miss has become worse than the recorded %+.1f%%", found, r.Known.ErrorPercent)
	case !r.Met && r.ErrorPercent*r.Known.ErrorPercent < 0:
		return fmt.Errorf("%s; this known miss was recorded as %+.1f%%, so its cause does not explain it", found, r.Known.ErrorPercent)
	}
	return nil
}

// knownMisses applies [row.knownMiss] to the rows whose At is a key of errorPercentAt. All get the same cause.
func knownMisses(rows []row, errorPercentAt map[string]float64, cause string) []row {
	for i, r := range rows {
		if errorPercent, ok := errorPercentAt[r.At]; ok {
			rows[i] = r.knownMiss(errorPercent, cause)
		}
	}
	return rows
}
