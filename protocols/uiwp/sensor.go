package uiwp

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio/frame"
)

const (
	maxSamples     = 1 << 20 // a full store drops its oldest sample
	maxCameraBytes = 100
	// maxLocatedCameraBytes is what fits in an Ack frame that also has a position.
	maxLocatedCameraBytes = 125 - headerBytes - ackBytes - positionBytes
	fullVolts             = 3.0
	emptyVolts            = 2.0
)

// Sensor is a node on the ground, which sleeps until it receives a frame from a sink.
type Sensor struct {
	mac             macConfig
	timers          dataTimers
	class, antenna  int
	stored, types   int
	sampleEvery     time.Duration
	keep, gps       bool
	volts, lowVolts float64
	camera          string
}

// Flags declares the sensor's flags, and sets their defaults.
func (c *Sensor) Flags(f *flag.FlagSet) {
	c.mac.flags(f)
	c.timers.flags(f)
	f.IntVar(&c.class, "class", 0, "its priority class, from 0, the most urgent, to 6")
	f.IntVar(&c.stored, "stored", 864, "the number of samples stored at the start")
	f.IntVar(&c.types, "types", 3, "the number of sample types; each reading takes one sample of each type")
	f.DurationVar(&c.sampleEvery, "sample-every", 5*time.Minute, "the time between readings")
	f.BoolVar(&c.keep, "keep", false, "take no readings and keep the samples that were sent, so that every upload is the same")
	f.Float64Var(&c.volts, "voltage", fullVolts, "the voltage of the full battery, in `volts`; it falls to two thirds as the node's battery drains")
	f.Float64Var(&c.lowVolts, "charge-below", 2.4, "answer a charging mission below these `volts`")
	f.StringVar(&c.camera, "camera", "", "the `text` to report in an inspection mission; a sensor without it does not answer that mission")
	f.IntVar(&c.antenna, "antenna-type", 0, "the number that it reports for its antenna")
	f.BoolVar(&c.gps, "gps", false, "report its position, so that a sink can fly to it")
}

// Check returns an error if a flag's value is invalid.
func (c *Sensor) Check() error {
	if err := c.mac.check(); err != nil {
		return err
	}
	if len(c.camera) > maxCameraBytes {
		return errors.New("--camera has more than the 100 bytes that fit in an Ack frame")
	}
	if c.gps && len(c.camera) > maxLocatedCameraBytes {
		return fmt.Errorf("--camera has more than the %d bytes that fit in an Ack frame with --gps", maxLocatedCameraBytes)
	}
	return errors.Join(c.timers.check(c.mac), inRange("class", c.class, 0, classes-1),
		inRange("stored", c.stored, 0, maxSamples), inRange("types", c.types, 1, sampleTypes),
		inRange("sample-every", c.sampleEvery, time.Second, 1000*time.Hour), inRange("antenna-type", c.antenna, 0, 255),
		inRange("voltage", c.volts, 0, 65), inRange("charge-below", c.lowVolts, 0, 65))
}

// Run runs the sensor until the run ends.
func (c *Sensor) Run(n *sdk.Node) (err error) {
	s := &sensor{Sensor: c, node: n, booted: n.Now()}
	if s.link, err = startMAC(n, c.mac, false, s.receive); err != nil {
		return err
	}
	for s.taken < c.stored {
		s.takeSample()
	}
	for o := done; o != ended; {
		call := s.call
		s.call = nil
		switch m := call.(type) {
		case advertise:
			o = s.answer(m)
		case request:
			o = s.upload(m)
		default:
			o = s.link.wait(never)
		}
	}
	if s.link.ignored > 0 {
		n.Metric("ignored_"+n.Self().Name, float64(s.link.ignored))
	}
	return nil
}

type sensor struct {
	*Sensor
	node *sdk.Node
	link *mac

	call      message // the Advertise or Request to act on next
	caller    frame.Address
	uploading bool

	booted time.Duration
	store  []sample // the oldest first
	taken  int
	levels [sampleTypes]int32
}

// receive handles a frame, and reports whether to act on it immediately. A new Advertise or Request cancels an Ack that
// is still backing off, because the backoff could last longer than the visit. Only a Request interrupts an upload.
func (s *sensor) receive(p packet) bool {
	m := parse(p.payload)
	_, isAdvertise := m.(advertise)
	_, isRequest := m.(request)
	switch {
	case isAdvertise && s.uploading:
	case isAdvertise, isRequest && !p.broadcast:
		s.call, s.caller = m, p.from
		return true
	default:
		s.link.ignored++
	}
	return false
}

func (s *sensor) send(channel int, m message, deadline time.Duration) outcome {
	return s.link.send(s.caller, channel, m.append(nil), deadline)
}

// answer sends an Ack if the Advertise frame includes the sensor's class and the mission applies to it (Table II).
func (s *sensor) answer(call advertise) outcome {
	s.takeDueSamples()
	if call.classes&classBit(uint8(s.class)) == 0 || call.mission == collection && len(s.store) == 0 ||
		call.mission == inspection && s.camera == "" {
		return done
	}
	stats, pose, volts := s.node.Stats(), s.node.Pose(), s.volts
	if stats.CapacityMAh > 0 {
		volts *= (emptyVolts + (fullVolts-emptyVolts)*stats.BatteryMAh/stats.CapacityMAh) / fullVolts
	}
	if call.mission == charging && volts >= s.lowVolts {
		return done
	}
	a := ack{
		class: uint8(s.class), bytes: uint32(len(s.store) * sampleBytes),
		milliVolts: uint16(math.Round(volts * 1000)), capacityMAh: uint16(min(stats.CapacityMAh, math.MaxUint16)),
		antenna: uint8(s.antenna), heading: uint16((int(math.Round(pose.Heading))%360 + 360) % 360),
		pitch: int16(min(max(math.Round(pose.Pitch), -90), 90)), camera: s.camera,
	}
	if s.gps {
		a.setPosition(pose.Position)
	}
	return s.send(s.link.control, a, never)
}

// upload sends the requested samples on the data channel, and deletes each frame's samples when the frame is
// acknowledged.
func (s *sensor) upload(r request) outcome {
	s.uploading = true
	defer func() {
		s.uploading = false
		s.node.SetChannel(s.link.control)
	}()
	rest := s.store
	for left, limit := min(int(r.bytes/sampleBytes), len(rest)), s.timers.tNE; left > 0; limit = s.timers.tDE {
		n := min(left, frameSamples)
		var batch data
		if r.order == oldestFirst {
			batch, rest = rest[:n], rest[n:]
		} else {
			batch, rest = slices.Clone(rest[len(rest)-n:]), rest[:len(rest)-n]
			slices.Reverse(batch)
		}
		if o := s.send(r.channel, batch, s.link.after(limit)); o != done {
			return o
		}
		left -= n
		if !s.keep {
			s.store = rest
		}
	}
	return done
}

// takeDueSamples takes the samples that are due. Taking them late lets the program sleep, and does not change their
// values.
func (s *sensor) takeDueSamples() {
	due := s.stored + int((s.node.Now()-s.booted)/s.sampleEvery)*s.types
	for !s.keep && s.taken < due {
		s.takeSample()
	}
}

// takeSample stores the next step of a random walk. The time stamps assume that the sensor booted early enough to have
// taken its initial samples.
func (s *sensor) takeSample() {
	kind, round := s.taken%s.types, s.taken/s.types+1
	s.levels[kind] += s.node.Rand().Int32N(21) - 10
	stamp := uint32(uint64(float64(round)*s.sampleEvery.Seconds()) & stampMask)
	s.store = append(s.store[max(len(s.store)+1-maxSamples, 0):], sample{uint8(kind), stamp, s.levels[kind]})
	s.taken++
}
