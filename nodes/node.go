package nodes

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/emud-testbed/emud/images"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/console"
	"github.com/emud-testbed/emud/nodes/internal/limits"
	"github.com/emud-testbed/emud/vradio"
)

// node is a member that has a process. It holds the state that lasts across restarts.
type node struct {
	Member
	fleet    *Fleet
	index    int
	dir      string
	log      *console.Log
	settings vradio.Settings // the scenario's

	command Command       // the scenario's, or else the image's
	image   *images.Image // nil for the host's files
	cgroup  *limits.Group // nil without limits

	instance *instance       // nil while it is down
	changed  <-chan struct{} // closed when the latest change is done; nil if there was none
	status   Status

	inputHistory    inputHistory
	silence         string // the latest warning that the program did not use its attachment
	choosesSettings bool   // its attachment is an attach.Chooser
	choices         attach.Choices
	usage           attach.Usage
	reports         map[string]report // the latest of each metric that its attachment has reported

	notANumber atomic.Pointer[string] // a warning about the first match of a metric that was not a number

	// In virtual time, changes wait in queue while the node is stopping.
	queue    []func()
	stopping bool
}

// Status is the state of a node's program.
type Status struct {
	Up       bool // it has its sandbox and its attachment
	Running  bool
	Frozen   bool
	ExitCode int // of its latest exit or kill; 128 + N for signal N
	// EndedBySignal says that the program did not exit by itself when it was stopped: one of emud's signals ended it.
	EndedBySignal bool
	Starts        int
	Counters      map[string]uint64 // counts of what its attachment dropped
	Warnings      []string
	// Unrepeatable says why the node may behave differently in another run in virtual time with the same seed.
	Unrepeatable []string
	Use          *Use // nil without limits, and until the fleet is closed
}

// Use is the resource usage of a node with limits, over all its starts.
type Use struct {
	CPUSeconds      float64
	PeakMemoryBytes uint64
	OOMKills        uint64
}

func (f *Fleet) newNode(i int) (*node, error) {
	m := f.Members[i]
	n := &node{Member: m, fleet: f, index: i, dir: filepath.Join(f.Dir, m.Name), settings: m.Radio.Settings()}
	err := os.MkdirAll(n.dir, 0o777)
	if err == nil {
		n.log, err = console.Create(n.dir + ".log")
	}
	for _, metric := range m.Process.Metrics {
		if metric.Take == "count" {
			f.metrics.Take(metric.Name, "count", 0)
		}
	}
	return n, exit.With(exit.Host, err)
}

// Status returns the state of a node's program. For a bare radio it returns the zero Status.
func (f *Fleet) Status(i int) Status {
	n := f.nodes[i]
	if n == nil {
		return Status{}
	}
	s := n.status
	s.Counters = maps.Clone(s.Counters)
	if n.log.Cut() {
		s.Warnings = append(slices.Clip(s.Warnings), fmt.Sprintf("its log was cut at %d MiB", console.MaxLogBytes>>20))
	}
	if warning := n.notANumber.Load(); warning != nil {
		s.Warnings = append(slices.Clip(s.Warnings), *warning)
	}
	return s
}

// output logs what an instance's program has printed, and matches it against the input and metric patterns. onEngine
// runs a function on the engine goroutine, from the caller's goroutine.
func (n *node) output(l *instance, text []byte, onEngine func(func())) {
	f := n.fleet
	var onLine func([]byte, console.LineEnd)
	var later []func()
	if len(n.Process.Input)+len(n.Process.Metrics) > 0 {
		onLine = func(line []byte, end console.LineEnd) {
			if l.input.matches(line) {
				later = append(later, l.input.advance)
			}
			later = append(later, n.updateMetrics(line, end)...)
		}
	}
	if err := n.log.Write(text, onLine); err != nil {
		later = append(later, func() { f.Fail(exit.Hostf("node %q: %w", n.Name, err)) })
	}
	for _, do := range later {
		onEngine(do)
	}
	if f.Output != nil {
		f.Output(n.index, text)
	}
}

// endOutput matches the metric patterns against a last line that has no newline. onEngine is as for output.
func (n *node) endOutput(onEngine func(func())) {
	var later []func()
	n.log.EndLine(func(line []byte, end console.LineEnd) { later = n.updateMetrics(line, end) })
	for _, do := range later {
		onEngine(do)
	}
}

// AwaitOutput waits until what the programs have printed so far has been logged and matched. Call it after the loop
// has ended and before Close. In virtual time that is already so.
func (f *Fleet) AwaitOutput() {
	var waiting sync.WaitGroup
	for _, n := range f.nodes {
		if n == nil || n.isChanging() || !n.status.Up {
			continue
		}
		for _, p := range n.instance.outputs {
			if p.file != nil {
				waiting.Go(p.awaitLogged)
			}
		}
	}
	waiting.Wait()
}

// isChanging reports whether another goroutine is starting or stopping the node, or starting a command in it.
func (n *node) isChanging() bool {
	select {
	case <-n.changed:
		return false
	default:
		return n.changed != nil
	}
}

// MetricProblem says why a metric, or any metric if name is "", may be wrong or missing. It returns nil if it is sound.
// Any goroutine may call it.
func (f *Fleet) MetricProblem(name string) error { return f.metrics.Problem(name) }

// updateMetrics updates the metrics whose patterns match a line. It returns the updates that need the engine time, which
// the caller must run on the engine goroutine.
func (n *node) updateMetrics(line []byte, end console.LineEnd) (later []func()) {
	if end == console.Open {
		return nil
	}
	f := n.fleet
	for _, m := range n.Process.Metrics {
		if end == console.Split {
			f.metrics.MarkIncomplete(m.Name, fmt.Sprintf("node %q printed a line longer than the limit of %d MiB", n.Name, console.MaxLineBytes>>20))
		}
		switch groups := m.Pattern.FindSubmatch(line); {
		case groups == nil:
		case m.Take == "count":
			f.metrics.Take(m.Name, m.Take, 1)
		case m.Take == "time":
			later = append(later, func() { f.metrics.Take(m.Name, m.Take, f.Loop.Engine().Now().Elapsed().Seconds()) })
		default:
			x, err := strconv.ParseFloat(string(groups[1]), 64)
			if err == nil || errors.Is(err, strconv.ErrRange) {
				f.metrics.Take(m.Name, m.Take, x)
			} else if len(groups[1]) > 0 {
				n.notANumber.CompareAndSwap(nil, new(fmt.Sprintf("the metric %q skipped %.40q, which is not a number", m.Name, groups[1])))
			}
		}
	}
	return later
}

// warn adds a warning, unless the node has it already.
func (n *node) warn(text string) {
	if !slices.Contains(n.status.Warnings, text) {
		n.status.Warnings = append(n.status.Warnings, text)
	}
}

// host implements attach.Host, through which an attachment reports to its node.
type host struct{ *instance }

func (h host) Count(name string) {
	if h.status.Counters == nil {
		h.status.Counters = map[string]uint64{}
	}
	h.status.Counters[name]++
}

func (h host) Warn(text string) { h.warn(text) }

func (h host) Output(text []byte) { h.output(h.instance, text, func(do func()) { do() }) }

func (h host) Fail(err error) { h.fleet.Fail(fmt.Errorf("node %q: %w%s", h.Name, err, h.log.Tail())) }
