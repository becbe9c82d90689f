// Package trace reads flight logs, missions and the movement files of simulators. Start with [Read].
package trace

import (
	"fmt"
	"math"

	"github.com/emud-testbed/emud/mobility/internal/geo"
)

const (
	maxPoints = 20_000_000 // of a file
	maxNodes  = 65_000
	// A track with more than maxKept fixes keeps every second one, then every fourth, and so on. All the tracks of a
	// file together keep at most maxKeptInAll.
	maxKept      = 400_000
	maxKeptInAll = 4_000_000
	// maxMetres bounds coordinates and heights.
	maxMetres = 1e8
)

var nan = math.NaN()

// Datum is what a log's heights are measured from.
type Datum uint8

// The datums.
const (
	Ground   Datum = iota
	Sea            // mean sea level
	Unstated       // the file does not say
)

// Fix is one position in a log. A value that the log lacks is NaN.
type Fix struct {
	Seconds float64
	X, Y    float64 // metres east and north, or degrees of longitude and latitude
	Z       float64 // metres above the log's datum
	Height  float64 // metres above the place of take-off, where the log has that too
	Attitude
}

// Attitude is in degrees.
type Attitude struct{ Heading, Pitch, Roll float64 }

var noAttitude = Attitude{nan, nan, nan}

func newFix(seconds, x, y, z float64) Fix { return Fix{seconds, x, y, z, nan, noAttitude} }

// Log is the content of a file.
type Log struct {
	Format   string
	Geodetic bool
	Datum    Datum
	Clock    Clock
	Aircraft bool     // the format is one that UAVs write
	Tracks   []*Track // by node; nil for a node that the file leaves out
	Mission  *Mission // nil unless the file is a mission; the track then lists its waypoints
	Skipped  int      // records with no fix, or that are damaged or cut off

	points, kept int
	err          error // set when a limit is exceeded
}

// Clock says what kind of clock a log's times come from, which decides how they are corrected.
type Clock uint8

// The clocks.
const (
	Logger    Clock = iota // starts at any time, and may jump forwards or backwards
	Written                // starts at any time, and its gaps are intended
	Simulator              // counts from the start of the run
)

// Track is the fixes of one node, in the order of the file.
type Track struct {
	Fixes []Fix // thinned out if there are very many
	// These cover all fixes as they were read.
	Points, Timed    int
	First            Fix
	LengthM          float64
	Earliest, Latest float64
	Lowest, Highest  float64 // Lowest is +Inf if there are no heights

	last   Fix
	point  geo.Point // of last
	stride int
}

// add appends a fix to a node's track, or counts it as skipped if it has no valid position.
func (l *Log) add(node int, f Fix) {
	t := l.count(node, &f)
	if t == nil || (t.Points-1)%t.stride != 0 {
		return
	}
	if len(t.Fixes) == maxKept {
		for i := range maxKept / 2 {
			t.Fixes[i] = t.Fixes[2*i]
		}
		t.Fixes, t.stride, l.kept = t.Fixes[:maxKept/2], 2*t.stride, l.kept-maxKept/2
	}
	t.Fixes = append(t.Fixes, f)
	l.countKeptFix()
}

func (l *Log) countKeptFix() {
	l.kept++
	if l.kept > maxKeptInAll {
		l.err = fmt.Errorf("its nodes have more than %d points together; split the file", maxKeptInAll)
	}
}

// count adds a fix to a track's statistics. It returns nil if the fix is unusable.
func (l *Log) count(node int, f *Fix) *Track {
	hasPosition := math.Abs(f.X) <= maxMetres && math.Abs(f.Y) <= maxMetres
	if l.Geodetic {
		hasPosition = geo.Valid(f.Y, f.X) && (f.X != 0 || f.Y != 0) // receivers give 0, 0 until their first fix
	}
	switch {
	case l.err != nil:
		return nil
	case !hasPosition || math.Abs(f.Z) > maxMetres || math.Abs(f.Height) > maxMetres || math.Abs(f.Seconds) > 1e15:
		l.Skipped++
		return nil
	case node < 0 || node >= maxNodes:
		l.err = fmt.Errorf("node %d is outside 0..%d", node, maxNodes-1)
		return nil
	case l.points == maxPoints:
		l.err = fmt.Errorf("it has more than %d points; split the file", maxPoints)
		return nil
	}
	for _, angle := range [...]*float64{&f.Heading, &f.Pitch, &f.Roll} {
		if math.Abs(*angle) > 1e6 {
			*angle = nan
		}
	}
	l.points++
	for len(l.Tracks) <= node {
		l.Tracks = append(l.Tracks, nil)
	}
	if l.Tracks[node] == nil {
		inf := math.Inf(1)
		l.Tracks[node] = &Track{First: *f, Earliest: inf, Latest: -inf, Lowest: inf, Highest: -inf, stride: 1}
	}
	l.Tracks[node].measure(f, l.Geodetic)
	return l.Tracks[node]
}

func (t *Track) measure(f *Fix, geodetic bool) {
	step := math.Hypot(f.X-t.last.X, f.Y-t.last.Y)
	if geodetic {
		p := geo.At(f.Y, f.X)
		step, t.point = t.point.Distance(p), p
	}
	t.Points++
	if t.Points > 1 {
		t.LengthM += step
	}
	t.last = *f
	if !math.IsNaN(f.Seconds) {
		t.Timed, t.Earliest, t.Latest = t.Timed+1, min(t.Earliest, f.Seconds), max(t.Latest, f.Seconds)
	}
	if !math.IsNaN(f.Z) {
		t.Lowest, t.Highest = min(t.Lowest, f.Z), max(t.Highest, f.Z)
	}
}

// finish restores the last fix of each track that was thinned out.
func (l *Log) finish() {
	for _, t := range l.Tracks {
		if t != nil && (t.Points-1)%t.stride != 0 {
			t.Fixes = append(t.Fixes, t.last)
		}
	}
}

// firstWithFixes returns the first of the logs that has a fix, or else the last.
func firstWithFixes(logs ...*Log) *Log {
	for _, l := range logs {
		if l.points > 0 {
			return l
		}
	}
	return logs[len(logs)-1]
}

// numbering gives nodes their numbers in the order in which they appear.
type numbering[K comparable] map[K]int

func (n numbering[K]) of(key K) int {
	if _, seen := n[key]; !seen {
		n[key] = len(n)
	}
	return n[key]
}
