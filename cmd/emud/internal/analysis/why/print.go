package why

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/analysis/tally"
	"github.com/emud-testbed/emud/internal/record"
)

func printField(w io.Writer, label, text string) { fmt.Fprintf(w, "  %-15s %s\n", label+":", text) }

// continuation starts a further line of a field.
const continuation = "\n                  "

func printDiagnosis(w io.Writer, d diagnosis) {
	printField(w, "cause", d.String())
	if d.help != "" {
		printField(w, "help", d.help)
	}
}

// bootTime is how long a radio may be off at the start of a run without being listed. It would show as 0.0 to 0.0 s.
const bootTime = 50 * time.Millisecond

func pdrText(delivered, offered uint64) string {
	l := record.Link{Delivered: delivered}
	l.SetOffered(offered)
	return l.PDRText()
}

// linkTotals describes the result of a link in a few words.
func (q *inquiry) linkTotals(p tally.Pair) string {
	c := q.counts(p)
	queued := ""
	if q.backlog(p) > 0 {
		queued = fmt.Sprintf(", and %d still queued", q.backlog(p))
	}
	if c.Offered == 0 {
		return "no frames offered" + queued
	}
	about := "about "
	if q.hasExactCounts(p) {
		about = ""
	}
	return fmt.Sprintf("%d of %s%d frames delivered, pdr %s%s", c.Delivered, about, c.Offered, pdrText(c.Delivered, c.Offered), queued)
}

// routeTotals describes the result of a route in a few words.
func (q *inquiry) routeTotals(r *route) string {
	switch {
	case r.flow != nil:
		return fmt.Sprintf("%d of %d packets delivered (%s)", r.flow.Delivered, r.flow.Packets, pdrText(r.flow.Delivered, r.flow.Packets))
	case q.isRadioLink(r):
		return q.linkTotals(r.Pair)
	}
	return "no end-to-end totals"
}

// isRadioLink reports whether a route is one radio link, and nothing was lost in the nodes at its ends.
func (q *inquiry) isRadioLink(r *route) bool {
	if !r.isDirect() || q.isWire(r.Pair) {
		return false
	}
	if r.flow == nil {
		return true
	}
	c := q.counts(r.Pair)
	return r.flow.Delivered == r.flow.Packets || c.Delivered < c.Offered
}

// diagnosisOfRoute returns the diagnosis that printRoute prints.
func (q *inquiry) diagnosisOfRoute(r *route) diagnosis {
	if q.isRadioLink(r) {
		d, _ := q.diagnoseHop(r, r.Pair)
		return d
	}
	d, _ := q.diagnoseRoute(r)
	return d
}

func (q *inquiry) printRoute(w io.Writer, r *route) {
	if q.isRadioLink(r) {
		fmt.Fprintf(w, "%s -> %s: %s\n", r.From, r.To, q.linkTotals(r.Pair))
		if r.flow != nil {
			printField(w, "IP", q.routeTotals(r))
		}
		d, all := q.diagnoseHop(r, r.Pair)
		q.evidence[r.Pair].print(w, all)
		q.printOutages(w, r)
		printDiagnosis(w, d)
		return
	}
	fmt.Fprintf(w, "%s -> %s: %s\n", r.From, r.To, q.routeTotals(r))
	for _, hop := range r.hops {
		result := "a wire, which is not recorded"
		if !q.isWire(hop) {
			d, _ := q.diagnoseHop(r, hop)
			result = fmt.Sprint(q.linkTotals(hop), "; ", d.cause)
		}
		printField(w, "hop", fmt.Sprintf("%s -> %s: %s", hop.From, hop.To, result))
	}
	q.printOutages(w, r)
	d, worst := q.diagnoseRoute(r)
	printDiagnosis(w, d)
	if worst != nil {
		fmt.Fprintf(w, "\nThe hop %s -> %s, with all the frames that it carried:\n", worst.From, worst.To)
		_, all := q.diagnoseHop(r, *worst)
		q.evidence[*worst].print(w, all)
	}
}

// print lists what was observed on a link.
func (e *evidence) print(w io.Writer, causes findings) {
	c := e.q.counts(e.pair())
	if c.Offered > 0 {
		printField(w, "up", spans(e.upTimes()))
		printField(w, "given up", c.GivenUp.String())
		printField(w, "attempts lost", e.attemptsLost.String())
	}
	if e.acksLost != (record.Lost{}) {
		printField(w, "ACKs lost", e.acksLost.String())
	}
	if e.best != nil {
		printField(w, "best", e.budget(e.best))
	}
	if e.best != nil && e.worst.SINRDB != e.best.SINRDB {
		printField(w, "worst", e.budget(e.worst))
	}
	for _, n := range []*node{e.from, e.to} {
		if len(n.off) > 1 || len(n.off) == 1 && n.off[0].To >= bootTime {
			printField(w, "radio off", fmt.Sprint(n.Name, ", ", e.q.offTimes(n)))
		}
	}
	if e.hostMatters() && e.q.lateness() != "" {
		printField(w, "host", e.q.lateness())
	}
	if strings.Contains(causes.String(), ",") {
		printField(w, "frames lost to", causes.String())
	}
}

func spans(all []record.Span) string {
	const shown = 5
	var words []string
	for _, s := range all[:min(len(all), shown)] {
		words = append(words, fmt.Sprintf("%.1f to %.1f s", s.From.Seconds(), s.To.Seconds()))
	}
	if len(all) > shown {
		words = append(words, fmt.Sprintf("and %d more", len(all)-shown))
	}
	return cmp.Or(strings.Join(words, ", "), "never")
}

func (e *evidence) budget(r *record.Reception) string {
	obstacles, extra := e.signal.blockingLossDB(r)
	blocking := "obstacles"
	if !e.q.knowsExtraLoss() {
		blocking = "obstacles or extra_loss"
	}
	parts := []string{fmt.Sprintf("%g dBm sent, gains %.1f and %.1f dBi, path loss %.1f dB", r.PowerDBm, r.TxGainDBi, r.RxGainDBi, r.PathLossDB)}
	for _, part := range []struct {
		name string
		dB   float64
	}{{blocking, -obstacles}, {"extra_loss", -extra}, {"polarisation", -r.PolarisationLossDB}, {"shadowing", r.ShadowingDB}, {"fading", r.FadingDB}} {
		if part.dB != 0 {
			parts = append(parts, fmt.Sprintf("%s %+.1f dB", part.name, part.dB))
		}
	}
	outcome := r.Outcome.String()
	if r.Interferer != "" {
		outcome += " with " + r.Interferer
	}
	return fmt.Sprintf("at %.2f s and %.0f m, %.1f dBm, SINR %.1f dB, %s%s(%s)",
		r.Start.Seconds(), r.DistanceM, r.RSSIDBm, r.SINRDB, outcome, continuation, strings.Join(parts, ", "))
}

// printTotalsOnly describes the links between two sets of nodes, for a run that has only a summary.
func printTotalsOnly(w io.Writer, s *record.Summary, a, b selection) {
	between := func(from, to string) bool { return a.has(from) && b.has(to) || b.has(from) && a.has(to) }
	found := false
	for _, f := range s.Flows {
		if between(f.From, f.To) {
			found = true
			fmt.Fprintf(w, "%s -> %s: %d of %d packets delivered (%s)\n", f.From, f.To, f.Delivered, f.Packets, pdrText(f.Delivered, f.Packets))
		}
	}
	for _, l := range s.Links {
		if between(l.From, l.To) {
			found = true
			fmt.Fprintf(w, "%s -> %s: %d frames delivered, offered %s, pdr %s\n", l.From, l.To, l.Delivered, l.OfferedText(), l.PDRText())
			printField(w, "given up", l.GivenUp.String())
			printField(w, "attempts lost", l.Lost.Attempts().String())
		}
	}
	if !found {
		fmt.Fprintf(w, "No frame went directly between %s and %s.\n", a.name, b.name)
	}
	fmt.Fprintln(w, "This run kept only its totals. For times, link budgets and causes, run it with --set record=full.")
}
