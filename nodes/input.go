package nodes

import (
	"bytes"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
)

// RIOT's shell buffers about 64 bytes and drops the rest. Input in chunks of this size and spacing is not lost.
const (
	inputChunkBytes = 48
	inputChunkPause = 30 * time.Millisecond
	maxPendingInput = 1 << 20
)

// inputFeeder writes the scenario's input to the console of one instance. Except for awaited, use its fields only on the
// engine goroutine.
type inputFeeder struct {
	instance *instance
	engine   *vradio.Engine
	script   []scriptLine
	// awaited is the pattern that the script's next line waits for, until some output matches it.
	awaited                 atomic.Pointer[regexp.Regexp]
	pending                 []byte
	written                 []byte // the start of the line that is being written
	scriptTimer, chunkTimer *vradio.Timer
}

func newInputFeeder(l *instance, engine *vradio.Engine, input []Input) *inputFeeder {
	script := l.inputHistory.script(input)
	t := &inputFeeder{instance: l, engine: engine, script: script}
	t.scriptTimer, t.chunkTimer = engine.NewTimer(t.sendNext), engine.NewTimer(t.writeChunk)
	if len(script) > 0 {
		t.awaited.Store(script[0].After)
	}
	return t
}

// matches reports whether a line of output matches the awaited pattern. If so, the caller must call advance on the
// engine goroutine.
func (t *inputFeeder) matches(line []byte) bool {
	re := t.awaited.Load()
	return re != nil && re.Match(line) && t.awaited.CompareAndSwap(re, nil)
}

func (t *inputFeeder) advance() {
	if t.instance.started && len(t.script) > 0 && t.awaited.Load() == nil && !t.scriptTimer.Pending() {
		next := t.script[0]
		t.scriptTimer.Set(max(t.engine.Now(), vradio.Time(next.At)).Add(next.Delay))
	}
}

func (t *inputFeeder) sendNext() {
	line := strings.ReplaceAll(t.script[0].Line, "${attach}", t.instance.endpoint)
	t.instance.noteTyped(t.script[0])
	t.script = t.script[1:]
	if len(t.script) > 0 {
		t.awaited.Store(t.script[0].After)
	}
	t.send(line)
	t.advance()
}

func (t *inputFeeder) send(line string) bool {
	line += "\n"
	if inBand, ok := t.instance.attachment.(attach.Console); ok {
		inBand.Input([]byte(line))
		return true
	}
	if len(t.pending)+len(line) > maxPendingInput {
		return false
	}
	t.pending = append(t.pending, line...)
	if !t.chunkTimer.Pending() {
		t.writeChunk()
	}
	return true
}

func (t *inputFeeder) writeChunk() {
	if len(t.pending) == 0 {
		return
	}
	piece := t.pending[:min(len(t.pending), inputChunkBytes)]
	if n, err := unix.Write(t.instance.stdin, piece); n > 0 {
		t.pending = t.pending[n:]
		t.instance.wroteInput()
		t.tellAttachment(piece[:n])
	} else if err != unix.EAGAIN { //nolint:errorlint // Write returns a bare errno
		t.pending = nil // the program has closed its input
	}
	t.chunkTimer.After(inputChunkPause)
}

// tellAttachment passes each line that has been written completely to an attachment that watches the input.
func (t *inputFeeder) tellAttachment(piece []byte) {
	watcher, ok := t.instance.attachment.(attach.InputWatcher)
	if !ok {
		return
	}
	for part := range bytes.Lines(piece) {
		t.written = append(t.written, part...)
		if line, complete := bytes.CutSuffix(t.written, []byte("\n")); complete {
			watcher.Typed(string(line))
			t.written = t.written[:0]
		}
	}
}

func (t *inputFeeder) stop() {
	t.scriptTimer.Stop()
	t.chunkTimer.Stop()
}
