package trace

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
)

// simulatorReader returns the reader for a text of bare numbers, or nil if the text is not one.
func simulatorReader(head string) func(io.Reader) (*Log, error) {
	if cut := strings.LastIndexAny(head, " \t\n"); len(head) == headSize && cut > 0 {
		head = head[:cut]
	}
	widest := 0
	for line := range strings.Lines(head) {
		if comment, ok := strings.CutPrefix(strings.ToLower(strings.TrimSpace(line)), "#"); ok {
			if words := strings.Fields(comment); slices.Contains(words, "x") && slices.Contains(words, "y") && !strings.Contains(comment, "node") {
				return nil // the header of a table
			}
			continue
		}
		v, err := numbers(line)
		if err != nil {
			return nil
		}
		widest = max(widest, len(v))
	}
	switch {
	case widest < 3:
		return nil
	case widest == 4 || widest == 5:
		return readCooja
	}
	return readBonnMotion
}

// readRows reads a simulator's rows of numbers, and refuses a file that is more likely a table with no header.
func readRows(text io.Reader, format string, row func(l *Log, v []float64) error) (*Log, error) {
	l := &Log{Format: format, Clock: Simulator}
	err := eachLine(text, func(line string) error {
		if line[0] == '#' {
			return nil
		}
		v, err := numbers(line)
		if err != nil {
			return err
		}
		return row(l, v)
	}, l)
	starts := map[float64]bool{}
	for _, t := range l.Tracks {
		if t != nil && t.Points > 1 {
			return l, err
		} else if t != nil {
			starts[t.First.Seconds] = true
		}
	}
	if err == nil && len(starts) > 1 {
		err = errNoHeader
	}
	return l, err
}

var errNoHeader = errors.New("these numbers are not a BonnMotion or Cooja file; if they are one flight, add a header such as: time x y z")

// readCooja reads rows of node, time, x, y and perhaps z.
func readCooja(text io.Reader) (*Log, error) {
	return readRows(text, "cooja", func(l *Log, v []float64) error {
		if len(v) < 4 || v[0] != math.Trunc(v[0]) || !(v[1] >= 0) {
			return errNoHeader
		}
		l.add(int(min(v[0], 1e9)), newFix(v[1], v[2], v[3], append(v, nan)[4]))
		return nil
	})
}

// readBonnMotion reads one line per node. A line repeats the values time, x and y, or time, x, y and z.
func readBonnMotion(text io.Reader) (*Log, error) {
	node, width := 0, 3
	return readRows(text, "bonnmotion", func(l *Log, v []float64) error {
		fits := func(width int) bool {
			for i := width; i < len(v); i += width {
				if !(v[i] >= v[i-width]) {
					return false
				}
			}
			return len(v)%width == 0 && v[0] >= 0
		}
		if !fits(width) {
			width = 7 - width
			if !fits(width) {
				return errors.New("the line is not BonnMotion's time x y, or time x y z, by rising time; if the file is a table, add a header")
			}
		}
		for p := range slices.Chunk(v, width) {
			l.add(node, newFix(p[0], p[1], p[2], append(p, nan)[3]))
		}
		node++
		return nil
	})
}

// ns2Command is an ns-2 command: at a given time, start moving to a position at a speed, or set one coordinate.
type ns2Command struct {
	at, x, y, speed float64
	axis            int // for a set command, the coordinate from 1 to 3; its value is in x
}

func readNS2(text io.Reader) (*Log, error) {
	l, commands := &Log{Format: "ns2", Clock: Simulator}, map[int][]ns2Command{}
	err := eachLine(text, func(line string) error {
		before, rest, found := strings.Cut(line, "$node_(")
		if !found || line[0] == '#' {
			return nil
		}
		id, command, _ := strings.Cut(rest, ")")
		f, node := strings.Fields(strings.Trim(command, ` ";`)), number(id)
		o := ns2Command{at: -1} // before the start
		if timeFields := strings.Fields(before); len(timeFields) >= 3 {
			o.at = number(timeFields[2])
		}
		switch {
		case len(f) == 3 && f[0] == "set" && slices.Contains([]string{"X_", "Y_", "Z_"}, f[1]):
			o.axis, o.x = int(f[1][0]-'X')+1, number(f[2])
		case len(f) == 4 && f[0] == "setdest":
			o.x, o.y, o.speed = number(f[1]), number(f[2]), number(f[3])
		case len(f) > 0 && f[0] == "setdest":
			l.Skipped++
			return nil
		default:
			return nil
		}
		if !(node >= 0 && node < maxNodes && math.Abs(o.x)+math.Abs(o.y)+math.Abs(o.at) <= maxMetres && o.speed >= 0) {
			return errors.New("a node, time, place or speed of this command is not a usable number")
		}
		commands[int(node)] = append(commands[int(node)], o)
		l.countKeptFix()
		return nil
	}, l)
	for node, list := range commands {
		slices.SortStableFunc(list, func(a, b ns2Command) int { return cmp.Compare(a.at, b.at) })
		applyNS2Commands(l, node, list)
	}
	return l, err
}

// applyNS2Commands counts a node's commands as they are listed, and computes the resulting track. A setdest gives the
// time of departure, and the next command may come before the node has arrived.
func applyNS2Commands(l *Log, node int, commands []ns2Command) {
	position := newFix(0, 0, 0, nan)
	set := func(o ns2Command) { *[...]*float64{&position.X, &position.Y, &position.Z}[o.axis-1] = o.x }
	for ; len(commands) > 0 && commands[0].at <= 0 && commands[0].axis > 0; commands = commands[1:] {
		set(commands[0])
	}
	track := l.count(node, &position)
	if track == nil {
		return
	}
	track.Fixes = []Fix{position}
	for i, o := range commands {
		position.Seconds = max(o.at, 0)
		track.Fixes = append(track.Fixes, position)
		listed := newFix(position.Seconds, o.x, o.y, position.Z)
		if o.axis > 0 {
			set(o)
			listed = position
		} else if metres := math.Hypot(o.x-position.X, o.y-position.Y); metres > 0 && o.speed > 0 {
			travelS := metres / o.speed
			movingS := travelS
			if i+1 < len(commands) {
				movingS = min(travelS, max(commands[i+1].at-position.Seconds, 0))
			}
			fraction := valueOr(movingS/travelS, 1)
			position.Seconds, position.X, position.Y = position.Seconds+movingS, position.X+fraction*(o.x-position.X), position.Y+fraction*(o.y-position.Y)
		}
		track.Fixes = append(track.Fixes, position)
		l.count(node, &listed)
	}
}
