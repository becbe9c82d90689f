package why

import (
	"cmp"
	"path/filepath"
	"slices"
	"sort"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/analysis/tally"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
)

// inquiry holds what is known about a run as a whole.
type inquiry struct {
	*record.Run
	// scenario is nil if the folder's scenario does not load: a Go program built it, or a file that it names has gone.
	scenario *topology.Scenario
	nodes    map[string]*node
	totals   tally.Table
	links    map[tally.Pair]*record.Link // from the summary
	flows    map[tally.Pair]*record.Flow
	stalls   []record.Stall
	end      time.Duration
	evidence map[tally.Pair]*evidence
}

// node is the history of one radio.
type node struct {
	record.Radio
	index        int
	track        record.Track
	off          []record.Span             // sorted; the last one ends at vradio.Never if the radio stayed off
	listened     map[float64]time.Duration // by frequency in MHz
	frequencyMHz history
	tunings      tunings
	transmitted  time.Duration
	lastChange   record.Change
	outages      []outage
	receivers    []string // the other ends of its links
}

const never = time.Duration(vradio.Never)

func newInquiry(run *record.Run, flows []record.Flow) (*inquiry, error) {
	q := &inquiry{Run: run, nodes: map[string]*node{}, links: map[tally.Pair]*record.Link{}, flows: map[tally.Pair]*record.Flow{}}
	for i, r := range run.Manifest.Radios {
		q.nodes[r.Name] = &node{Radio: r, index: i, listened: map[float64]time.Duration{}}
	}
	s, err := topology.Load(filepath.Join(run.Dir, record.ScenarioFile), topology.Options{})
	if err == nil && len(s.Nodes) == len(run.Manifest.Radios) {
		q.scenario = s
	}
	summary := run.Summary
	if summary != nil {
		q.end = seconds(summary.DurationS)
		for i := range summary.Links {
			l := &summary.Links[i]
			q.links[tally.Pair{From: l.From, To: l.To}] = l
		}
		flows = summary.Flows
		q.readOutages()
	}
	for i := range flows {
		f := &flows[i]
		if q.nodes[f.From] != nil && q.nodes[f.To] != nil && f.Packets > 0 {
			q.flows[tally.Pair{From: f.From, To: f.To}] = f
		}
	}
	return q, q.readRows()
}

func seconds(s float64) time.Duration { return time.Duration(s * 1e9) }

func (q *inquiry) readRows() error {
	const maxFixes = 2_000_000 // for all tracks together
	errFrames := q.Receptions(nil, func(r *record.Reception) bool {
		if q.nodes[r.From] != nil && (r.To == "" || q.nodes[r.To] != nil) {
			q.totals.Add(r)
		}
		q.end = max(q.end, r.Start)
		return true
	})
	errStates := q.Changes(nil, func(c *record.Change) bool {
		if n := q.nodes[c.Node]; n != nil {
			n.change(*c)
		}
		q.end = max(q.end, c.At)
		return true
	})
	errTracks := q.Fixes(nil, func(f *record.Fix) bool {
		if n := q.nodes[f.Node]; n != nil {
			n.track.Add(f, min(20_000, max(64, maxFixes/len(q.nodes))))
		}
		return true
	})
	errStalls := q.Stalls(nil, func(s *record.Stall) bool {
		q.stalls = append(q.stalls, *s)
		return true
	})
	for link := range q.totals.Pairs() {
		n := q.nodes[link.From]
		n.receivers = append(n.receivers, link.To)
	}
	q.end = max(q.end, 1)
	for _, n := range q.nodes {
		n.addListening(q.end)
	}
	return cmp.Or(errFrames, errStates, errTracks, errStalls)
}

func (n *node) addListening(until time.Duration) {
	if n.lastChange.State != vradio.Off {
		n.tunings.addTime(until - n.lastChange.At)
	}
	if n.lastChange.State == vradio.Listen {
		n.listened[n.lastChange.MHz] += until - n.lastChange.At
	}
	if n.lastChange.State == vradio.Transmit {
		n.transmitted += until - n.lastChange.At
	}
}

func (n *node) change(c record.Change) {
	n.addListening(c.At)
	n.noteTuning(c)
	n.lastChange = c
	last := len(n.off) - 1
	wasOff := last >= 0 && n.off[last].To == never
	switch {
	case c.State == vradio.Off && !wasOff:
		n.off = append(n.off, record.Span{From: c.At, To: never})
	case c.State != vradio.Off && wasOff && n.off[last].From == c.At:
		n.off = n.off[:last]
	case c.State != vradio.Off && wasOff:
		n.off[last].To = c.At
	}
}

// wasOff reports whether the radio was off at any time from one time to another.
func (n *node) wasOff(from, to time.Duration) bool {
	const rounding = 2 * time.Microsecond // of the times in the record
	i := sort.Search(len(n.off), func(i int) bool { return n.off[i].To >= from })
	return i < len(n.off) && n.off[i].From <= to+rounding
}

// startsAfter reports whether the radio had never been on by a time.
func (n *node) startsAfter(at time.Duration) bool {
	return len(n.off) > 0 && n.off[0].From == 0 && at < n.off[0].To
}

// listening returns the total time for which the radio listened, and the frequency on which it listened longest.
func (n *node) listening() (total time.Duration, mhz float64) {
	mhz = n.FrequencyMHz
	for frequency, t := range n.listened {
		total += t
		if t > n.listened[mhz] || t == n.listened[mhz] && frequency < mhz {
			mhz = frequency
		}
	}
	return total, mhz
}

// runsProgram reports whether a program uses the radio. Generated traffic runs on engine time, so the host cannot
// delay it.
func (n *node) runsProgram() bool { return n.Attach != "" }

// batteryEmptyAt returns the time at which a node's battery ran out, or never. Only the summary records it.
func (q *inquiry) batteryEmptyAt(n *node) time.Duration {
	if q.Summary == nil {
		return never
	}
	i := slices.IndexFunc(q.Summary.Events, func(e record.Event) bool { return e.Do == "battery-empty" && e.Node == n.Name })
	if i < 0 {
		return never
	}
	return seconds(q.Summary.Events[i].AtS)
}

func distanceAt(a, b *node, at time.Duration) float64 {
	return a.track.At(at).Position.Sub(b.track.At(at).Position).Len()
}

// closest returns the time at which two nodes were nearest to each other.
func closest(a, b *node) (at time.Duration) {
	shortest := distanceAt(a, b, 0)
	for _, f := range slices.Concat(a.track.Fixes, b.track.Fixes) {
		d := distanceAt(a, b, f.At)
		if d < shortest {
			at, shortest = f.At, d
		}
	}
	return at
}

// overridden reports whether the scenario ever gives a link an override for which matches is true.
func (q *inquiry) overridden(from, to *node, matches func(vradio.LinkOverride) bool) bool {
	if q.scenario == nil {
		return false
	}
	applies := func(l topology.Link) bool { return l.From == from.index && l.To == to.index && matches(l.Override) }
	inEvent := func(e topology.Event) bool { return slices.ContainsFunc(e.Links, applies) }
	return slices.ContainsFunc(q.scenario.Links, applies) || slices.ContainsFunc(q.scenario.Events, inEvent)
}

func (q *inquiry) hasExactCounts(p tally.Pair) bool {
	return q.links[p] != nil && q.links[p].Offered != nil
}

// counts returns the totals of a link: those of the summary if it has them, or else those of the rows.
func (q *inquiry) counts(p tally.Pair) tally.Counts {
	c := q.totals.Link(p)
	if q.hasExactCounts(p) {
		l := q.links[p]
		c.Offered, c.Delivered, c.GivenUp = *l.Offered, min(l.Delivered, *l.Offered), l.GivenUp
	}
	return c
}

func (q *inquiry) logPath(n string) string { return (&record.Folder{Dir: q.Dir}).LogPath(n) }
