package rfsim

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emud-testbed/emud/internal/standin"
	"github.com/emud-testbed/emud/nodes/internal/porttest"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

const ms = time.Millisecond

type testNode struct {
	*Node
	*porttest.Host
	wakes int // the events that its program was sent
	conn  *freezingConn
}

// freezingConn stops a stand-in when it answers the command "ping", until thaw is called.
type freezingConn struct {
	net.Conn
	frozen atomic.Bool
	thawed chan struct{}
	thaw   func()
}

func newFreezingConn(conn net.Conn) *freezingConn {
	c := &freezingConn{Conn: conn, thawed: make(chan struct{})}
	c.thaw = sync.OnceFunc(func() { close(c.thawed) })
	return c
}

func (c *freezingConn) Write(b []byte) (int, error) {
	if bytes.Contains(b, []byte("pong")) {
		c.frozen.Store(true)
		<-c.thawed
	}
	return c.Conn.Write(b)
}

type bench struct {
	*porttest.Air
	t        *testing.T
	nodes    []*testNode
	programs sync.WaitGroup
}

func newBench(t *testing.T, virtual bool) *bench {
	return &bench{Air: porttest.NewAir(t, virtual), t: t}
}

// open adds a node whose program has not connected yet.
func (b *bench) open(east float64) *testNode {
	port, host := b.Add(fmt.Sprint("n", len(b.nodes)+1), east)
	a, err := New(port)
	if err == nil {
		err = a.Open(porttest.Sandbox{TB: b.t})
	}
	if err != nil {
		b.t.Fatal(err)
	}
	n := &testNode{Node: a.(*Node), Host: host}
	b.nodes = append(b.nodes, n)
	b.Engine().At(0, n.Start)
	return n
}

// add adds a stand-in, whose short address counts from 1, and types a line into it.
func (b *bench) add(east float64, line string) *testNode {
	n := b.open(east)
	conn, err := net.Dial("unix", n.Endpoint())
	if err != nil {
		b.t.Fatal(err)
	}
	n.conn = newFreezingConn(conn)
	b.programs.Go(func() {
		defer conn.Close()
		n.wakes = standin.RFSim(n.conn, n.port.Short, 1)
	})
	b.typeAt(0, n, line)
	return n
}

func (b *bench) typeAt(at time.Duration, n *testNode, line string) {
	b.Engine().At(vradio.Time(at), func() { n.Input([]byte(line + "\n")) })
}

func (b *bench) run(d time.Duration) {
	if err := b.Loop.Run(b.t.Context(), vradio.Time(d)); err != nil {
		b.t.Error(err)
	}
	for _, n := range b.nodes {
		n.Close()
		if n.conn != nil {
			n.conn.thaw()
		}
	}
	b.programs.Wait()
}

func (n *testNode) expect(t *testing.T, console string) {
	t.Helper()
	if string(n.Console) != console || n.Err != nil {
		t.Errorf("%s said %q with error %v, want %q", n.port.Name, n.Console, n.Err, console)
	}
}

// A frame of 50 bytes lasts 1792 µs. It begins 168 µs after the CCA, and its ACK ends 544 µs after it.
func TestAcknowledgedFrameHasThePlatformsTiming(t *testing.T) {
	b := newBench(t, true)
	sender, receiver := b.add(0, "send 2 1"), b.add(10, "")
	b.run(time.Second)
	receiver.expect(t, "2960: from 0x0001 at -60 dBm\n")
	sender.expect(t, "3504: acked\n")
	if log, err := os.ReadFile(filepath.Join(sender.port.Dir, "openthread.log")); string(log) != "booted\n" {
		t.Errorf("the stack's log is %q: %v", log, err)
	}
}

func TestAckFindsAnotherKindOfSenderListening(t *testing.T) {
	b := newBench(t, true)
	b.add(0, "")
	port, _ := b.Add("other", 10)
	f := frame.NewData(1, frame.Short(2), frame.Short(1), 0, nil)
	status := vradio.Cancelled
	b.Engine().At(vradio.Time(ms+500), func() { // between two of the node's microseconds
		port.Radio.SetMode(vradio.Listen)
		port.Radio.Send(vradio.Request{Frame: f.Append(nil), Retune: true, Channel: 15, Done: func(r vradio.Result) { status = r.Status }})
	})
	b.run(time.Second)
	if status != vradio.OK {
		t.Errorf("the frame ended as %v", status)
	}
}

func TestCCAHearsDownToTheChipsThreshold(t *testing.T) {
	b := newBench(t, true)
	b.add(0, "send 65535 1")
	late := b.add(100, "") // at -80 dBm, under the node's default of -75
	b.typeAt(100*time.Microsecond, late, "send 65535 1")
	b.run(time.Second)
	late.expect(t, "1228: busy at -80 dBm\n")
}

func TestNodeIsSentItsClockDrift(t *testing.T) {
	b := newBench(t, true)
	n := b.open(0)
	defer n.Close()
	n.port.Options.DriftPPM = -40
	n.handle(&event{kind: kindHello, payload: make([]byte, 4)})
	var d decoder
	d.filled(copy(d.space(), n.out))
	// Event 17 of OTNS 2 sets a parameter, and parameter 5 is the drift in ppm.
	for e, _, ok := d.next(); ok; e, _, ok = d.next() {
		if e.kind == 17 && e.payload[0] == 5 && int32(byteOrder.Uint32(e.payload[1:])) == -40 {
			return
		}
	}
	t.Errorf("no event sets the drift: %v", decode(n.out, len(n.out)))
}

func TestHiddenSendersCollide(t *testing.T) {
	b := newBench(t, true)
	left, middle := b.add(-300, "send 2 1"), b.add(0, "")
	b.add(300, "send 2 1")
	b.run(time.Second)
	middle.expect(t, "2960: bad FCS\n")
	left.expect(t, "3352: no ack\n")
}

func TestStrongerFrameTakesOver(t *testing.T) {
	b := newBench(t, true)
	b.add(-300, "send 2 1")
	middle := b.add(0, "")
	b.add(200, "send 2 1")
	b.run(time.Second)
	middle.expect(t, "1168: bad FCS\n2960: from 0x0003 at -86 dBm\n")
}

func TestSleepIsSeenAndSavesEnergy(t *testing.T) {
	b := newBench(t, true)
	b.add(0, "send 2 1")
	sleeper := b.add(10, "sleep")
	b.run(time.Second)
	if slept := sleeper.port.Radio.Stats().Time[vradio.Sleep]; b.Outcomes[vradio.Asleep] != 1 || slept != time.Second {
		t.Errorf("outcomes %v, and it slept for %v", b.Outcomes, slept)
	}
}

func crowd(t *testing.T, neverDefer bool) (digest, consoles string, wakes int) {
	b := newBench(t, true)
	for i := range 8 {
		to := (i+3)%8 + 1
		if i == 0 {
			to = 0xffff
		}
		n := b.add(float64(i)*90, fmt.Sprintf("send %d 40", to))
		n.neverDefer = neverDefer
		for at := range 30 {
			b.typeAt(time.Duration(at)*31*ms, n, "") // some of these come in the middle of a frame
		}
	}
	b.run(3 * time.Second)
	for _, n := range b.nodes {
		consoles, wakes = consoles+string(n.Console), wakes+n.wakes
	}
	return b.Digest(), consoles, wakes
}

func TestDeferringFramesChangesNoResult(t *testing.T) {
	digest, consoles, wakes := crowd(t, false)
	for _, outcome := range []string{"acked", "no ack", "busy", "bad FCS"} {
		if !strings.Contains(consoles, outcome) {
			t.Errorf("the crowd never saw %q", outcome)
		}
	}
	if strings.Contains(consoles, "timed out") {
		t.Error("a node timed out waiting for the medium")
	}
	if again, _, _ := crowd(t, false); again != digest {
		t.Error("two runs gave two digests")
	}
	plainDigest, plainConsoles, plainWakes := crowd(t, true)
	if plainDigest != digest || plainConsoles != consoles {
		t.Error("the results differ from those of a run that defers no frame")
	}
	if 3*wakes > 2*plainWakes {
		t.Errorf("%d events against %d", wakes, plainWakes)
	}
}

func TestDelayedLinkStillDelivers(t *testing.T) {
	b := newBench(t, true)
	sender, receiver := b.add(0, "send 65535 1"), b.add(10, "")
	b.Override(sender.port.Radio, receiver.port.Radio, vradio.LinkOverride{Delay: 5 * ms})
	b.run(time.Second)
	receiver.expect(t, "7960: from 0x0001 at -60 dBm\n")
}

func TestFrozenNodeDoesNotStopRealTime(t *testing.T) {
	t.Parallel()
	b := newBench(t, false)
	sender, _, frozen := b.add(0, "send 2 100000"), b.add(10, ""), b.add(20, "ping")
	// The node stays frozen until the others have exchanged a frame without it.
	ackedBefore, ackedMeanwhile := -1, 0
	var check *vradio.Timer
	check = b.Engine().NewTimer(func() {
		acked := bytes.Count(sender.Console, []byte("acked"))
		switch {
		case len(frozen.Console) > 0:
			b.Loop.Stop()
		case !frozen.conn.frozen.Load():
		case ackedBefore < 0:
			ackedBefore = acked
		case acked > ackedBefore:
			ackedMeanwhile = acked - ackedBefore
			frozen.conn.thaw()
		}
		check.After(10 * ms)
	})
	check.After(0)
	b.run(time.Minute)
	if ackedMeanwhile == 0 || frozen.Counts["stalled"] == 0 || !bytes.Contains(frozen.Console, []byte("pong")) {
		t.Errorf("%d frames were acknowledged meanwhile; counts %v; it printed %q", ackedMeanwhile, frozen.Counts, frozen.Console)
	}
}

func TestVirtualTimeReportsAHungNode(t *testing.T) {
	t.Parallel()
	b := newBench(t, true)
	absent := b.open(0)
	absent.port.Options.HangLimit = 20 * ms
	b.run(time.Second)
	if absent.Err == nil || !strings.Contains(absent.Err.Error(), "never connected") {
		t.Errorf("for a node that never connects: %v", absent.Err)
	}

	b = newBench(t, true)
	frozen := b.add(0, "")
	b.Engine().At(1, func() { frozen.port.Options.HangLimit = 20 * ms })
	b.typeAt(ms, frozen, "ping")
	b.run(time.Second)
	if frozen.Err == nil || !strings.Contains(frozen.Err.Error(), "kept virtual time from advancing") {
		t.Errorf("for a node that stops answering: %v", frozen.Err)
	}

	b = newBench(t, true)
	ended, exited := b.open(0), make(chan struct{})
	ended.port.Exited = exited
	close(exited)
	b.run(time.Second)
	if ended.Err != nil || !strings.Contains(ended.Silent(), "${attach}") {
		t.Errorf("for a program that has ended: error %v, cause %q", ended.Err, ended.Silent())
	}
}

func TestMalformedEventsAreCounted(t *testing.T) {
	frameOn := func(channel uint8, n int) []byte {
		return append(radioHeader{channel: channel}.append(nil), make([]byte, n)...)
	}
	bad := []event{
		{kind: 99}, {kind: kindHello}, {kind: kindState}, {kind: kindAddress}, {kind: kindCCA}, {kind: kindFrameStart},
		{kind: kindFrameStart, payload: frameOn(15, 2)}, {kind: kindFrameStart, payload: frameOn(15, 129)},
		{kind: kindFrameStart, payload: frameOn(99, 20)}, {kind: kindCCA, payload: frameOn(15, 0)},
		{kind: kindState, payload: bytes.Repeat([]byte{9}, stateBytes)}, {kind: kindUART, payload: make([]byte, 20000)},
	}
	var stream []byte
	for _, e := range bad {
		stream = e.append(stream)
	}
	b := newBench(t, true)
	sender := b.add(0, fmt.Sprintf("raw %x\nsend 2 1", stream))
	b.add(10, "")
	b.run(time.Second)
	sender.expect(t, "3504: acked\n")
	if sender.Counts["malformed"] != len(bad) {
		t.Errorf("counts %v, want %d malformed", sender.Counts, len(bad))
	}
}

// decode feeds a stream to a decoder in pieces.
func decode(stream []byte, piece int) (events []string) {
	var d decoder
	for len(stream) > 0 {
		n := copy(d.space(), stream[:min(piece, len(stream))])
		d.filled(n)
		stream = stream[n:]
		for e, overlong, ok := d.next(); ok; e, overlong, ok = d.next() {
			events = append(events, fmt.Sprint(e, overlong))
		}
	}
	return events
}

func TestDecoderReadsWhatWasWrittenInAnyPieces(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var stream []byte
	var want []string
	for range 100 {
		e := event{random.Uint64(), kind(random.Uint32()), random.Uint64(), make([]byte, random.IntN(3000))}
		stream = e.append(stream)
		overlong := len(e.payload) > maxPayload
		if overlong {
			e.payload = nil
		}
		want = append(want, fmt.Sprint(e, overlong))
	}
	for _, piece := range []int{1, 18, 19, 1000, len(stream)} {
		if !slices.Equal(decode(stream, piece), want) {
			t.Errorf("pieces of %d bytes give other events", piece)
		}
	}
}

func FuzzEvents(f *testing.F) {
	start := event{kind: kindFrameStart, payload: append(radioHeader{channel: 11}.append(nil), 11, 2, 0, 1, 0, 0)}
	f.Add(start.append((&event{kind: kindHello, payload: make([]byte, 4)}).append(nil)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		if !slices.Equal(decode(stream, 7), decode(stream, len(stream))) {
			t.Fatal("the events depend on the pieces")
		}
		b := newBench(t, true)
		n := b.open(0)
		conn, err := net.Dial("unix", n.Endpoint())
		if err != nil {
			t.Fatal(err)
		}
		b.programs.Go(func() { _, _ = conn.Write(stream); conn.Close() })
		b.run(time.Second)
		if n.Err != nil {
			t.Fatal(n.Err)
		}
	})
}
