package cooja

import (
	"bytes"
	"strings"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/script"
)

// maxLineBytes is the length at which a line without an end is delivered.
const maxLineBytes = 16 << 10

func (d *driver) Output(node int, text []byte) {
	if d.program == nil {
		return
	}
	if d.run.Loop.Mode().WaitsForNodes() {
		d.splitLines(node, text)
		return
	}
	text = bytes.Clone(text)
	d.run.Loop.Post(func() { d.splitLines(node, text) })
}

// splitLines queues the complete lines of a mote's output. The script gets them when the mote's tick is over, because
// it may stop that mote.
func (d *driver) splitLines(node int, text []byte) {
	p := &d.places[node]
	if p.mote == nil {
		return
	}
	for _, c := range text {
		// Cooja drops control characters that are not white space.
		if c >= ' ' && c != 0x7f || c >= '\t' && c <= '\r' && c != '\n' {
			p.line = append(p.line, c)
		}
		if c == '\n' || len(p.line) == maxLineBytes {
			d.lines = append(d.lines, script.Message{Mote: p.mote, Text: strings.ToValidUTF8(string(p.line), "\ufffd")})
			p.line = p.line[:0]
		}
	}
	if len(d.lines) > 0 && !d.deliver.Pending() {
		d.deliver.Set(d.engine.Now())
	}
}

func (d *driver) deliverLines() {
	lines := d.lines
	d.lines = nil
	for _, line := range lines {
		line.Mote.LastLine = line.Text
		d.takeTurn(func() *script.Result { return d.runner.Deliver(line) })
	}
}
