package why

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/topology"
)

// outage is a time in which a node's program had exited or was frozen. Its radio can go on receiving.
type outage struct {
	record.Span
	frozen   bool
	exitCode int
}

func (o outage) String() string {
	switch {
	case o.frozen && o.To == never:
		return fmt.Sprintf("was frozen from %.1f s on", o.From.Seconds())
	case o.frozen:
		return "was frozen from " + spans([]record.Span{o.Span})
	}
	return fmt.Sprintf("exited with status %d at %.1f s", o.exitCode, o.From.Seconds())
}

// readOutages takes the outages of all programs from the summary.
func (q *inquiry) readOutages() {
	events := map[string][]record.Event{}
	for _, e := range q.Summary.Events {
		events[e.Node] = append(events[e.Node], e)
	}
	add := func(name string, atS float64, o outage, ends ...topology.Action) {
		o.Span = record.Span{From: seconds(atS), To: never}
		i := slices.IndexFunc(events[name], func(e record.Event) bool { return e.AtS > atS && slices.Contains(ends, topology.Action(e.Do)) })
		if i >= 0 {
			o.To = seconds(events[name][i].AtS)
		}
		n := q.nodes[name]
		if n != nil {
			n.outages = append(n.outages, o)
		}
	}
	for _, e := range q.Summary.Exits {
		add(e.Node, e.AtS, outage{exitCode: e.Code}, topology.Start, topology.Restart)
	}
	for _, e := range q.Summary.Events {
		if e.Do == string(topology.Freeze) {
			add(e.Node, e.AtS, outage{frozen: true}, topology.Thaw, topology.Stop, topology.Kill, topology.Restart)
		}
	}
}

// addArrival counts a frame that arrived while the receiver's program could not read it.
func (e *evidence) addArrival(at time.Duration) {
	i := slices.IndexFunc(e.to.outages, func(o outage) bool { return o.From <= at && at < o.To })
	if i < 0 {
		return
	}
	if e.unread == nil {
		e.unread = map[int]int{}
	}
	e.unread[i]++
}

// withPrograms adds to the diagnosis of a route without losses what happened to the programs at its ends. last is the
// evidence of the last hop, or nil.
func (q *inquiry) withPrograms(d diagnosis, r *route, last *evidence) diagnosis {
	if d.cause != nothingLost {
		return d
	}
	if d.detail != "" {
		d.detail += "; "
	}
	for i, o := range q.nodes[r.To].outages {
		if last == nil || last.unread[i] == 0 {
			continue
		}
		if o.exitCode != 0 { // after a normal exit, a child or the kernel may be meant to answer
			d.cause = programEnded
		}
		d.detail += fmt.Sprintf("every frame arrived, but the program of %s %v, and %d frames arrived while it was not running", r.To, o, last.unread[i])
		return d.withHelp("see %s", q.logPath(r.To))
	}
	for _, o := range q.nodes[r.From].outages {
		if o.exitCode != 0 || o.frozen {
			d.detail += fmt.Sprintf("every frame arrived, but the program of %s %v", r.From, o)
			return d.withHelp("see %s", q.logPath(r.From))
		}
	}
	d.detail = strings.TrimSuffix(d.detail, "; ")
	return d
}

// printOutages lists the first outages of the programs at the ends of a route, except for normal exits.
func (q *inquiry) printOutages(w io.Writer, r *route) {
	const maxListed = 3
	for _, name := range []string{r.From, r.To} {
		abnormal := slices.DeleteFunc(slices.Clone(q.nodes[name].outages), func(o outage) bool { return !o.frozen && o.exitCode == 0 })
		for _, o := range abnormal[:min(len(abnormal), maxListed)] {
			printField(w, "program", fmt.Sprint(name, " ", o))
		}
	}
}

// untaken returns how many frames a node's radio acknowledged and its program did not accept. Only zep counts them.
func (q *inquiry) untaken(n *node) uint64 {
	if q.Summary == nil {
		return 0
	}
	return q.Summary.Nodes[n.Name].Dropped["untaken"]
}
