package cooja

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/script"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology"
)

const (
	// spareGroup is the group of nodes for the motes whose IDs a script computes.
	spareGroup = "spare"
	spareCount = 8
	// convertedLabel names the converted text in the scenario loader's messages, until they are rewritten.
	convertedLabel = "<converted>"
)

func nodeName(id int) string { return fmt.Sprint("mote-", id) }

// document is a scenario in YAML, with the line of the simulation file that each of its lines comes from.
type document struct {
	text    bytes.Buffer
	origins []int // 0 for none
}

func (d *document) line(origin int, format string, args ...any) {
	fmt.Fprintf(&d.text, format+"\n", args...)
	d.origins = append(d.origins, origin)
}

// convert returns the simulation as a scenario, with the command line's changes applied.
func (s *Simulation) convert(moves []plannedMove) (*topology.Scenario, error) {
	f, d := s.file, &document{}
	description := fmt.Sprintf("%s. Converted from Cooja's %s.csc.", strings.TrimRight(f.Title, "."), f.Name())
	if s.hasTest() {
		description += " Its test is not part of this scenario."
	}
	d.line(0, "name: %s", quote(f.Name()))
	d.line(0, "description: %s", quote(strings.TrimPrefix(description, ". ")))
	d.line(0, "dir: %s", quote(f.Dir))
	d.line(0, "seed: %d", uint64(s.seed))
	d.line(0, "clock: virtual")
	if s.program != nil {
		d.line(0, "duration: %v", max(s.program.Timeout, time.Millisecond))
	}
	m := f.Medium
	d.line(m.Line, "environment: {pathloss: {model: disk, range: %v, interference_range: %v, success_ratio_tx: %v, success_ratio_rx: %v}}",
		m.RangeM, max(m.InterferenceRangeM, m.RangeM), m.SuccessRatioTx, m.SuccessRatioRx)
	s.writeNodes(d)
	for i, socket := range f.Sockets {
		if i == 0 {
			d.line(0, "ports:")
		}
		d.line(socket.Line, "  - {node: %s, port: %d}", nodeName(f.Motes[socket.Mote].ID), socket.Port)
	}
	for i, move := range moves {
		if i == 0 {
			d.line(0, "events:")
		}
		d.line(move.line, "  - {at: %dus, do: move, node: %s, position: %s}", move.at.Microseconds(), move.node, list(move.position))
	}
	o := s.options
	o.Label = convertedLabel
	scenario, err := topology.ParseWith(d.text.Bytes(), o)
	if err != nil {
		return nil, exit.With(exit.BadInput, errors.New(d.pointToFile(f, err.Error())))
	}
	for i, warning := range scenario.Warnings {
		scenario.Warnings[i] = d.pointToFile(f, warning)
	}
	scenario.Warnings = slices.Concat(f.Warnings, scenario.Warnings)
	return scenario, nil
}

// writeNodes writes a node for each mote, and nodes that stay off until the script adds motes.
func (s *Simulation) writeNodes(d *document) {
	f, random, taken := s.file, script.NewRandom(s.seed), map[int]bool{}
	program := func(moteType int) string {
		return fmt.Sprintf("radio: {attach: contiki}, run: [%s]", quote(s.libraries[moteType]))
	}
	d.line(0, "nodes:")
	for i, m := range f.Motes {
		keys := fmt.Sprintf("id: %d, seed: cooja, boot_delay: %dms", m.ID, bootDelay(f, random).Milliseconds())
		for _, socket := range f.Sockets {
			if socket.Mote == i {
				keys += fmt.Sprint(", serial_port: ", socket.Port)
			}
		}
		d.line(m.Line, "  %s: {position: %s, %s, mote: {%s}}", nodeName(m.ID), list(m.Position), program(m.Type), keys)
		taken[m.ID] = true
	}
	if s.program == nil {
		return
	}
	// The nodes wait in a row beside the motes, because the loader warns of nodes that share a position.
	waiting := f.Motes[0].Position
	for _, m := range f.Motes {
		waiting.Y = min(waiting.Y, m.Position.Y-1)
	}
	ids, computed := s.program.AddedIDs()
	for _, id := range ids {
		if !taken[id] {
			d.line(0, "  %s: {start: manual, position: %s, %s, mote: {id: %d}}", nodeName(id), list(waiting), program(0), id)
			waiting.X++
		}
		taken[id] = true
	}
	if computed {
		const firstSpareID = 60_000 // it is replaced when a mote is added
		d.line(0, "  %s: {count: %d, start: manual, position: %s, layout: {line: 1}, %s, mote: {id: %d}}",
			spareGroup, spareCount, list(waiting), program(0), firstSpareID)
	}
}

// moteSeed returns the seed that Cooja gives a mote.
func (s *Simulation) moteSeed(id int) int32 { return int32(s.seed + int64(id)) }

// bootDelay draws the delay of the next mote as Cooja does, which rounds it down to a millisecond.
func bootDelay(f *csc.File, random *script.Random) time.Duration {
	if f.MaxBootDelayUS == 0 {
		return 0
	}
	return time.Duration(random.IntBelow(f.MaxBootDelayUS)/1000) * time.Millisecond
}

var convertedPlace = regexp.MustCompile(`(?m)^` + convertedLabel + `(:\d+)?`)

// pointToFile replaces the lines of the document in a message by those of the simulation file.
func (d *document) pointToFile(f *csc.File, message string) string {
	return convertedPlace.ReplaceAllStringFunc(message, func(place string) string {
		line, _ := strconv.Atoi(strings.TrimPrefix(place, convertedLabel+":")) // 0 if there is none
		if line < 1 || line > len(d.origins) || d.origins[line-1] == 0 {
			return f.Path
		}
		return f.Where(d.origins[line-1])
	})
}

// quote returns text as a YAML string.
func quote(text string) string { return strconv.Quote(strings.ToValidUTF8(text, "?")) }

func list(p mobility.Vec) string { return fmt.Sprintf("[%v, %v, %v]", p.X, p.Y, p.Z) }
