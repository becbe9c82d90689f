package flightlog

import (
	"encoding/binary"
	"math"

	"github.com/emud-testbed/emud/mobility/internal/mavlink"
)

// A record of a tlog is a big-endian Unix time in microseconds, and a MAVLink frame.
const stampSize = 8

// startsRecord reports whether b could start with a record. A stamp's first byte is 0 for two thousand years.
func startsRecord(b []byte) bool {
	if len(b) <= stampSize {
		return len(b) == 0 || b[0] == 0
	}
	_, _, status := mavlink.Parse(b[stampSize:])
	return b[0] == 0 && status != mavlink.Damaged
}

func looksLikeTlog(head []byte) bool {
	for at := 0; at+stampSize < len(head); at++ {
		if head[at] != 0 {
			continue
		}
		_, n, status := mavlink.Parse(head[at+stampSize:])
		if status == mavlink.Checked && startsRecord(head[at+stampSize+n:]) {
			return true
		}
	}
	return false
}

func readTlog(s *stream, c *collector) error {
	var vehicle tlogVehicle
	for c.err == nil && s.err == nil {
		b := s.peek(2 * (stampSize + mavlink.MaxFrame))
		if len(b) <= stampSize {
			c.CutOff = c.CutOff || len(b) > 0 && !c.inDamage
			break
		}
		f, n, status := mavlink.Parse(b[stampSize:])
		n += stampSize
		switch {
		case b[0] == 0 && status == mavlink.Checked:
			vehicle.take(c, float64(binary.BigEndian.Uint64(b))/1e6, f)
		case b[0] == 0 && status == mavlink.Unchecked && startsRecord(b[n:]):
		case b[0] == 0 && status == mavlink.Short && !c.inDamage:
			c.CutOff, c.inDamage = true, true
			fallthrough
		default:
			c.damage()
			s.skip(1)
			continue
		}
		c.inDamage = false
		s.skip(n)
	}
	return s.err
}

// tlogVehicle follows one of the systems in a log: the first whose estimator gives a position. A ground station
// may send its own receiver's.
type tlogVehicle struct {
	system, component uint8
	chosen            bool
	attitudes         [256]struct {
		heading, pitch, roll float64
		known                bool
	}
}

func (v *tlogVehicle) take(c *collector, seconds float64, f mavlink.Frame) {
	fix, from := Fix{Seconds: seconds, Height: math.NaN()}, fromReceiver
	heading, attitude := math.NaN(), &v.attitudes[f.System]
	switch f.ID {
	case mavlink.IDAttitude:
		if !v.chosen || f.System != v.system || f.Component == v.component { // a gimbal has an attitude too
			attitude.heading, attitude.pitch, attitude.roll = f.Attitude()
			attitude.known = true
		}
		return
	case mavlink.IDGPSRawInt:
		fix.Lat, fix.Lon, fix.Alt = f.GPSRaw()
	case mavlink.IDGlobalPositionInt:
		p := f.GlobalPosition()
		fix.Lat, fix.Lon, fix.Alt, fix.Height, heading, from = p.Lat, p.Lon, p.Alt, p.Height, p.Heading, fromEstimator
	default:
		return
	}
	if (!v.chosen || from > c.best) && (fix.Lat != 0 || fix.Lon != 0) {
		v.system, v.component, v.chosen = f.System, f.Component, true
	}
	if v.chosen && (f.System != v.system || f.Component != v.component) {
		return
	}
	if attitude.known {
		c.attitude(attitude.heading, attitude.pitch, attitude.roll)
	} else {
		c.heading, c.pitch, c.roll = heading, math.NaN(), math.NaN()
	}
	c.fix(from, fix)
}
