package trace

import (
	"errors"
	"io"
	"math"
	"regexp"
	"strings"
	"sync"
)

// srtFields match the ways in which DJI's models write their subtitles.
var srtFields = sync.OnceValue(func() (f struct{ gps, attitude *regexp.Regexp }) {
	const value = ` *([-+]?[\d.]+)`
	f.gps = regexp.MustCompile(`(?:gps|rtk) ?\(` + value + `[ew]?,` + value + `[ns]?(?:,` + value + `(m)?)?`)
	f.attitude = regexp.MustCompile(`f\.pry ?\(` + value + `[^,]*,` + value + `[^,]*,` + value)
	return f
})

const maxCue = 4096

func readSRT(text io.Reader) (*Log, error) {
	l := &Log{Format: "dji-srt", Geodetic: true, Aircraft: true}
	var cue []byte
	seconds := nan
	flush := func() {
		if !math.IsNaN(seconds) {
			l.add(0, srtFix(l, seconds, strings.ToLower(strings.ReplaceAll(string(cue), "\u00a0", " "))))
		}
	}
	err := eachLine(text, func(line string) error {
		if start, _, isTime := strings.Cut(line, "-->"); isTime {
			flush()
			seconds, cue = parseTimestamp(start), cue[:0]
		} else if len(cue)+len(line) < maxCue {
			cue = append(append(cue, ' '), line...)
		}
		return nil
	}, l)
	flush()
	if err == nil && l.points == 0 {
		err = errors.New("the subtitles have no position; was the video taken without GPS?")
	}
	return l, err
}

// numberAfterLabel returns the number after the first of the labels that the cue has, or NaN.
func numberAfterLabel(cue string, labels ...string) float64 {
	for _, label := range labels {
		if _, rest, ok := strings.Cut(cue, label); ok {
			rest = strings.TrimLeft(rest, " :=(")
			return number(rest[:len(rest)-len(strings.TrimLeft(rest, "+-.0123456789"))])
		}
	}
	return nan
}

func srtFix(l *Log, seconds float64, cue string) Fix {
	fix := newFix(seconds, numberAfterLabel(cue, "longitude", "longtitude"), numberAfterLabel(cue, "latitude"), numberAfterLabel(cue, "rel_alt", "barometer", ", h ", " h:"))
	if math.IsNaN(fix.Z) {
		fix.Z = numberAfterLabel(cue, "altitude", "abs_alt")
		if !math.IsNaN(fix.Z) {
			l.Datum = Unstated
		}
	}
	if m := srtFields().gps.FindStringSubmatch(cue); m != nil {
		// Longitude comes first, but for the models that give the third value in metres.
		fix.X, fix.Y = number(m[1]), number(m[2])
		if math.Abs(fix.Y) > 90 || m[4] != "" && math.Abs(fix.X) <= 90 {
			fix.X, fix.Y = fix.Y, fix.X
		}
	}
	if m := srtFields().attitude.FindStringSubmatch(cue); m != nil {
		fix.Attitude = Attitude{Pitch: number(m[1]), Roll: number(m[2]), Heading: number(m[3])}
	}
	return fix
}
