package csc

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
)

const (
	maxMobilityPlugins = 16
	maxMoveTimeS       = 20 * 365 * 24 * 3600
	// minPeriod is the shortest time after which the moves may repeat.
	minPeriod = time.Millisecond
)

func (r *reader) readMobility(config *element) {
	r.allow(config, "positions")
	e := r.required(config, "positions")
	if e == nil {
		return
	}
	if len(r.Mobility) == maxMobilityPlugins {
		r.errorf(e, "the file is over the limit of %d Mobility plugins", maxMobilityPlugins)
		return
	}
	before := len(r.errs)
	path, text := r.readText(e, maxFileSize)
	if len(r.errs) > before || path == "" {
		return
	}
	moves, moreColumns, line, err := parsePositions(text)
	if err != nil {
		r.addError(fmt.Errorf("%s:%d: %w", path, line, err))
		return
	}
	if moreColumns {
		r.warnf(e, "%s has more than four columns; the others are ignored, as in Cooja", path)
	}
	for _, m := range moves {
		if m.Mote >= len(r.Motes) {
			r.warnf(e, "%s moves the mote with index %d, but the indexes of the file's motes are 0 to %d; "+
				"such moves are skipped unless the script adds motes", path, m.Mote, len(r.Motes)-1)
			break
		}
	}
	r.Mobility = append(r.Mobility, Mobility{Line: e.line, Moves: moves})
}

// parsePositions reads lines of a mote's index, a time in seconds, x and y. If there is an error, it returns its line.
func parsePositions(text string) (moves []Move, moreColumns bool, line int, err error) {
	for row := range strings.Lines(text) {
		line++
		row, _, _ = strings.Cut(row, "#")
		fields := strings.Fields(row)
		if len(fields) == 0 {
			continue
		}
		move, err := parseMove(fields)
		if err != nil {
			return nil, false, line, err
		}
		if len(moves) > 0 && move.At < moves[len(moves)-1].At {
			return nil, false, line, errors.New("the time is earlier than that of the move before it; sort the lines by time, as `sort -s -g -k2,2` does")
		}
		moves, moreColumns = append(moves, move), moreColumns || len(fields) > 4
	}
	if len(moves) == 0 {
		return nil, false, 1, errors.New("there are no moves; write lines of a mote's index, a time in seconds, x and y")
	}
	if period := moves[len(moves)-1].At; period > 0 && period < minPeriod {
		return nil, false, line, fmt.Errorf("the moves would repeat every %v, and the limit is %v; give the times in seconds", period, minPeriod)
	}
	return moves, moreColumns, 0, nil
}

func parseMove(fields []string) (Move, error) {
	const form = "write a mote's index, a time in seconds, x and y, separated by spaces"
	if len(fields) < 4 {
		return Move{}, fmt.Errorf("the line has fewer than four values; %s", form)
	}
	index, err := strconv.Atoi(fields[0])
	if err != nil || index < 0 {
		return Move{}, fmt.Errorf("%q is not the index of a mote, which counts from 0; %s", textfile.Clip(fields[0]), form)
	}
	var values [3]float64
	for i := range values {
		values[i], err = textfile.ParseNumber(fields[i+1])
		if err != nil {
			return Move{}, err
		}
	}
	seconds, x, y := values[0], values[1], values[2]
	if seconds < 0 || seconds > maxMoveTimeS || max(math.Abs(x), math.Abs(y)) > maxLengthM {
		return Move{}, fmt.Errorf("the time must be from 0 to 20 years, and x and y within %.0f km of 0", maxLengthM/1000)
	}
	return Move{At: time.Duration(math.Round(seconds*1e6)) * time.Microsecond, Mote: index, X: x, Y: y}, nil
}
