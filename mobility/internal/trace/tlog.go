package trace

import (
	"bufio"
	"encoding/binary"

	"github.com/emud-testbed/emud/mobility/internal/mavlink"
)

const (
	stampSize     = 8 // Unix microseconds, big-endian, before each frame
	groundStation = 255
)

// tlogRecord returns the record at the start of b and its length, which is 0 if there is none.
func tlogRecord(b []byte) (f mavlink.Frame, n int, checked bool) {
	if len(b) <= stampSize || b[0] != 0 { // the first byte of a stamp is 0 until the year 4253
		return f, 0, false
	}
	f, n, status := mavlink.Parse(b[stampSize:])
	n += stampSize
	// A frame whose checksum cannot be tested must be followed by a stamp much like its own.
	followed := status == mavlink.Unchecked && (len(b) < n+stampSize || string(b[n:n+3]) == string(b[:3]))
	if status != mavlink.Checked && !followed {
		return f, 0, false
	}
	return f, n, status == mavlink.Checked
}

func isTlog(head []byte) bool {
	found := 0
	for i := range head {
		if _, _, checked := tlogRecord(head[i:]); checked {
			found++
		}
	}
	_, first, _ := tlogRecord(head)
	return found > 1 || found == 1 && first > 0
}

// readTlog gives each vehicle a track, in the order of their first fixes.
func readTlog(in *bufio.Reader) (*Log, error) {
	estimate := Log{Format: "tlog", Aircraft: true, Geodetic: true, Datum: Sea}
	gps, estimated, received := estimate, numbering[uint8]{}, numbering[uint8]{}
	var (
		attitudes [256]*Attitude
		broken    damageCounter
	)
	for {
		b, err := in.Peek(2*stampSize + mavlink.MaxFrame)
		if len(b) == 0 || checkLimits(&estimate, &gps) != nil {
			return finishBinaryLog(firstWithFixes(&estimate, &gps), nil, broken.count, err)
		}
		f, n, checked := tlogRecord(b)
		if checked && f.System != groundStation {
			fix := newFix(float64(binary.BigEndian.Uint64(b))/1e6, 0, 0, 0)
			add := func(l *Log, nodes numbering[uint8]) {
				if a := attitudes[f.System]; a != nil {
					fix.Attitude = *a
				}
				if fix.X == 0 && fix.Y == 0 {
					l.Skipped++
				} else {
					l.add(nodes.of(f.System), fix)
				}
			}
			switch {
			case f.ID == mavlink.IDAttitude && (f.Component <= 1 || attitudes[f.System] == nil): // not a gimbal's
				heading, pitch, roll := f.Attitude()
				attitudes[f.System] = &Attitude{heading, pitch, roll}
			case f.ID == mavlink.IDGlobalPositionInt:
				p := f.GlobalPosition()
				fix.X, fix.Y, fix.Z, fix.Height, fix.Heading = p.Lon, p.Lat, p.Alt, p.Height, p.Heading
				add(&estimate, estimated)
			case f.ID == mavlink.IDGPSRawInt && estimate.points == 0:
				fix.Y, fix.X, fix.Z = f.GPSRaw()
				add(&gps, received)
			}
		}
		broken.skip(in, n)
	}
}
