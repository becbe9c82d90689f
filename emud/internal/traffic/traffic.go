// Package traffic generates frames for a radio that has no program.
package traffic

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// retryInterval is how long a saturated source waits if its radio cannot take a frame.
const retryInterval = 10 * time.Millisecond

// plainData is the first byte of a payload. It is in the range that RFC 4944 sets aside for frames that are not
// 6LoWPAN, and it is no valid start of a ZigBee or Lightweight Mesh frame, so Wireshark shows the payload as data.
const plainData = 0x3f

// Source is one radio's stream of frames.
type Source struct {
	topology.Traffic
	engine  *vradio.Engine
	radio   *vradio.Radio
	random  *rand.Rand
	timer   *vradio.Timer
	frame   frame.Frame
	request vradio.Request
	offered int
	waiting bool // in saturated mode: the radio has not finished the previous frame
	running bool
}

// New returns a source that has not started yet. to is the destination radio, or nil for broadcasts.
func New(engine *vradio.Engine, runSeed uint64, t topology.Traffic, from, to *vradio.Radio) *Source {
	s := &Source{Traffic: t, engine: engine, radio: from, random: seed.Stream(runSeed, "traffic", from.Name())}
	s.timer = engine.NewTimer(s.send)
	own, dst := from.Settings(), frame.Short(frame.Broadcast)
	if to != nil {
		dst = frame.Short(to.Settings().Short)
	}
	s.frame = frame.NewData(own.PAN, frame.Short(own.Short), dst, uint8(s.random.Uint32()), make([]byte, t.Payload))
	s.frame.AckRequest, s.request.Distinct = t.Ack, true
	if t.Payload > 0 && from.Receiver() != vradio.NS3Receiver { // ns-3 fills its packets with zeros
		s.frame.Payload[0] = plainData
	}
	if !t.CSMA {
		s.request.Access = vradio.Direct
	}
	if t.Saturated {
		s.request.Done = s.done
	}
	return s
}

// Start starts or resumes the stream.
func (s *Source) Start() {
	if s.running {
		return
	}
	s.running = true
	var first time.Duration
	switch {
	case s.Saturated:
		// All of the MAC's intervals are multiples of a symbol, so sources that started together would stay in step.
		phy := s.radio.Settings().PHY
		frameTime := phy.AirTime(len(s.frame.Append(nil))) + phy.Timing().LIFS
		first = time.Duration(s.random.Int64N(int64(frameTime)))
	case s.Periodic:
		first = s.periods(s.random.Float64())
	default:
		first = s.periods(s.random.ExpFloat64())
	}
	s.timer.Set(max(s.engine.Now(), vradio.Time(s.Traffic.Start)).Add(first))
}

// Stop ends the stream.
func (s *Source) Stop() {
	s.running = false
	s.timer.Stop()
}

func (s *Source) periods(n float64) time.Duration {
	const century = 100 * 365 * 24 * 3600
	return time.Duration(min(n/s.Rate, century) * 1e9)
}

func (s *Source) send() {
	if s.waiting || s.Traffic.Stop != 0 && s.engine.Now().Elapsed() >= s.Traffic.Stop || s.Frames != 0 && s.offered >= s.Frames {
		return
	}
	if s.Saturated && s.radio.State() == vradio.Off {
		s.timer.After(retryInterval)
		return
	}
	s.offered++
	s.frame.Seq++
	if payload := s.frame.Payload; len(payload) >= 5 {
		binary.BigEndian.PutUint32(payload[1:], uint32(s.offered))
	}
	s.request.Frame = s.frame.Append(s.request.Frame[:0])
	accepted := s.radio.Send(s.request) == vradio.OK
	switch {
	case s.Saturated && accepted:
		s.waiting = true
	case s.Saturated:
		s.offered--
		s.timer.After(retryInterval)
	case s.Periodic:
		s.timer.After(s.periods(1))
	default:
		s.timer.After(s.periods(s.random.ExpFloat64()))
	}
}

func (s *Source) done(vradio.Result) {
	s.waiting = false
	if s.running {
		s.timer.After(0)
	}
}
