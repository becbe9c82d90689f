// Package contiki runs motes of Contiki-NG: the shared libraries that it builds for TARGET=cooja. Such a mote has no
// clock and no radio of its own. Its simulator sets variables, calls a function that runs the mote until it waits (a
// tick), and reads variables. A tick takes no simulated time.
package contiki

import (
	"container/heap"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/loader"
	"github.com/emud-testbed/emud/vradio"
)

// Process is the process that runs the motes.
type Process = loader.Process

// Spawn starts that process, with the given standard input, output and error.
type Spawn = func(args, env []string, files [3]int) (Process, error)

// Network runs all motes of a run, and decides when each gets a tick. Use it only on the engine goroutine.
//
// Switching to the loader's process costs much more than a tick, so ticks are made in batches. A batch holds all ticks
// of the present instant. In virtual time it also holds those of the next millisecond that come before any other event
// of the engine. Motes affect each other only through frames, so running these ticks early changes nothing, provided
// that the batch ends when a mote begins a frame. The result of such a tick is collected at its own instant.
type Network struct {
	loader   *loader.Loader
	loop     attach.Loop
	engine   *vradio.Engine
	firmware firmwareCache
	flash    map[int][3][]byte // of each node that has been stopped

	waiting  tickQueue
	ticked   []*Mote // those whose tick has not been collected, in the order of time
	timer    *vradio.Timer
	timerAt  vradio.Time
	deferred bool // the timer has let the other events of this instant go first
	failed   bool

	lookAhead bool
	batch     []*Mote
	ticks     []loader.Tick
}

// NewNetwork returns a network without motes.
func NewNetwork(loop attach.Loop) *Network {
	n := &Network{loop: loop, engine: loop.Engine(), flash: map[int][3][]byte{}, lookAhead: loop.Mode().WaitsForNodes()}
	n.timer = n.engine.NewTimer(n.step)
	return n
}

// Start starts the process that runs the motes, which must come before the Start of any mote. hangLimit is how long a
// tick may take in real time.
func (n *Network) Start(hangLimit time.Duration, spawn Spawn) (err error) {
	n.loader, err = loader.Start(loader.Config{Spawn: spawn, HangLimit: hangLimit, Stopping: n.loop.Stopping})
	return exit.With(exit.Host, err)
}

// ShareCPU says whether the engine's thread and the motes' process may be kept on one CPU, which makes ticks cheaper.
func (n *Network) ShareCPU(share bool) {
	if n.loader != nil {
		n.loader.ShareCPU(share)
	}
}

// Close frees the network's memory, after its motes have been closed.
func (n *Network) Close() {
	n.timer.Stop()
	if n.loader != nil {
		n.loader.Close()
	}
}

// book makes sure that a mote gets a tick at an instant, or earlier.
func (n *Network) book(m *Mote, at vradio.Time) {
	switch {
	case m.hasTicked:
		m.tickAgain = true
		return
	case m.frozen || at == vradio.Never || m.queueIndex >= 0 && m.due <= at:
		return
	case m.queueIndex >= 0:
		m.due = at
		heap.Fix(&n.waiting, m.queueIndex)
	default:
		m.due = at
		heap.Push(&n.waiting, m)
	}
	n.wakeBy(at)
}

func (n *Network) wakeBy(at vradio.Time) {
	if !n.timer.Pending() || at < n.timerAt {
		n.timerAt = at
		n.timer.Set(at)
	}
}

// cancel removes a mote's next tick, and the result of one that has not been collected.
func (n *Network) cancel(m *Mote) {
	if m.queueIndex >= 0 {
		heap.Remove(&n.waiting, m.queueIndex)
	}
	if m.hasTicked {
		m.hasTicked = false
		n.ticked = slices.DeleteFunc(n.ticked, func(other *Mote) bool { return other == m })
	}
}

// step makes and collects the ticks of the present instant.
func (n *Network) step() {
	now := n.engine.Now()
	// Frames that end or begin at this instant come first. So one batch serves all the motes that they wake.
	if n.engine.Next() == now && !n.deferred {
		n.deferred = true
		n.wakeBy(now)
		return
	}
	n.deferred = false
	for !n.failed && len(n.waiting) > 0 && n.waiting[0].due <= now {
		n.runBatch(now)
	}
	if n.failed {
		return
	}
	for len(n.ticked) > 0 && n.ticked[0].due <= now {
		m := n.ticked[0]
		n.ticked, m.hasTicked = n.ticked[1:], false
		m.collect()
	}
	if len(n.ticked) > 0 {
		n.wakeBy(n.ticked[0].due)
	}
	if len(n.waiting) > 0 {
		n.wakeBy(n.waiting[0].due)
	}
}

// takeBatch removes the motes of the next batch from the queue.
func (n *Network) takeBatch(now vradio.Time) []*Mote {
	horizon := now + 1
	// The engine's next event must not be this network's own.
	n.timer.Stop()
	if n.lookAhead && len(n.ticked) == 0 {
		horizon = max(horizon, n.engine.Next())
	}
	batch := n.batch[:0]
	for len(n.waiting) > 0 && len(batch) < loader.MaxTicks {
		m := n.waiting[0]
		if m.due >= horizon || m.due > now && (m.hasInput() || m.firmware.writesFiles) {
			break
		}
		batch = append(batch, heap.Pop(&n.waiting).(*Mote))
		m.due = max(m.due, now)
		horizon = min(horizon, m.clock.instant(m.clock.reading(m.due)+m.pollUS))
		if m.firmware.writesFiles { // what the loader prints must be this mote's
			break
		}
	}
	n.batch = batch
	return batch
}

func (n *Network) runBatch(now vradio.Time) {
	batch := n.takeBatch(now)
	end := batch[len(batch)-1].due
	n.ticks = n.ticks[:0]
	for i, m := range batch {
		m.prepare()
		lastUS := m.clock.reading(end)
		tick := loader.Tick{Mote: m.copy, EndsInstant: i+1 < len(batch) && batch[i+1].due > m.due,
			FrameSize: *m.outSize, RtimerLimit: lastUS, EtimerDue: math.MaxUint64}
		if lastUS/1000 != *m.timeMS {
			tick.EtimerDue = lastUS / 1000
		}
		n.ticks = append(n.ticks, tick)
	}
	done, err := n.loader.Tick(n.ticks)
	if i, found := n.loader.Slow(); found && i < len(batch) && n.loop.Mode().CanBeLate() {
		batch[i].port.Warn(fmt.Sprintf("a tick of its mote took %v or more, during which all radios waited, as if the host had paused emud; "+
			"either the mote computed for that long or the host was short of CPU, so use clock: virtual", loader.SlowTick))
	}
	if err != nil {
		done++
	}
	for _, m := range batch[:done] {
		m.hasTicked = true
		at := len(n.ticked)
		for at > 0 && n.ticked[at-1].due > m.due {
			at--
		}
		n.ticked = slices.Insert(n.ticked, at, m)
	}
	for _, m := range batch[done:] {
		heap.Push(&n.waiting, m)
	}
	last := batch[max(done, 1)-1]
	if err != nil || last.firmware.writesFiles {
		last.printed = n.loader.Output()
	}
	last.fault = err
	if _, alone := errors.AsType[*loader.Exit](err); err != nil && !alone {
		last.collect()
	}
	n.loop.Handed()
}

// tickQueue is a heap of motes, by the time of their next tick and then by their order in the scenario.
type tickQueue []*Mote

func (q tickQueue) Len() int { return len(q) }

func (q tickQueue) Less(i, j int) bool {
	return q[i].due < q[j].due || q[i].due == q[j].due && q[i].index < q[j].index
}

func (q tickQueue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].queueIndex, q[j].queueIndex = i, j
}

func (q *tickQueue) Push(x any) {
	m := x.(*Mote)
	m.queueIndex, *q = len(*q), append(*q, m)
}

func (q *tickQueue) Pop() any {
	m := (*q)[len(*q)-1]
	m.queueIndex, *q = -1, (*q)[:len(*q)-1]
	return m
}
