package uiwp

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio/frame"
)

// Sink is the flying node, which finds sensors and collects their samples.
type Sink struct {
	// Tour lists sensors to visit instead of flying the scenario's route. If a name is repeated, its last entry counts.
	Tour []Site
	// Passes is the antenna data from which the sink chooses the course and the height of a pass.
	Passes []Pass

	flight             flightConfig
	mac                macConfig
	timers             dataTimers
	speedControl       speedControlConfig
	call               advertise
	order              order
	tB, tAE, tRE, tADE ticks
	scanEvery          ticks
	maxAcks, maxBytes  int
	switching          bool
	out, sensorsOut    string
}

// Flags declares the sink's flags, and sets their defaults.
func (c *Sink) Flags(f *flag.FlagSet) {
	c.mac.flags(f)
	c.timers.flags(f)
	c.speedControl.flags(f)
	c.flight.flags(f)
	choiceFlag(f, &c.call.mission, "mission", collection, missionNames, "the purpose of the visit")
	choiceFlag(f, &c.order, "order", oldestFirst, orderNames, "the samples to fetch first")
	c.call.classes = allClasses
	f.Func("classes", "the priority classes that may answer, as a `list` such as 0,2 (default all)", c.call.classes.set)
	ticksFlag(f, &c.tB, "t-b", 0, "the time from one Advertise frame to the next (default two check intervals and a tick)")
	ticksFlag(f, &c.tAE, "t-ae", 16, "how long to wait for more Acks after the first")
	ticksFlag(f, &c.tRE, "t-re", 256, "the longest time in the Request state")
	ticksFlag(f, &c.tADE, "t-ade", 3840, "the longest time in the Data state")
	ticksFlag(f, &c.scanEvery, "scan-every", 640, "the time between scans for the data channel")
	f.IntVar(&c.maxAcks, "max-acks", 3, "stop waiting when this many sensors have answered")
	f.IntVar(&c.maxBytes, "max-bytes", math.MaxInt32, "the largest number of bytes to ask for in one Request")
	f.BoolVar(&c.switching, "switch", true, "move to a data channel; with --switch=false, data stays on the control channel")
	f.StringVar(&c.out, "out", "samples.csv", "append the collected samples to this `file`")
	f.StringVar(&c.sensorsOut, "sensors-out", "", "append each sensor's position and antenna to this `file`, which a later flight can use as its tour")
}

// Check returns an error if a flag's value is invalid.
func (c *Sink) Check() error {
	if err := c.mac.check(); err != nil {
		return err
	}
	if least := c.mac.cycle() + 2*c.mac.packetTime; c.tB != 0 && c.tB.duration() <= least {
		return fmt.Errorf("--t-b %v leaves no time for an answer; at this check rate set it above %v", c.tB.duration(), least)
	}
	if c.out == "" {
		return errors.New("--out needs the name of a file")
	}
	return errors.Join(c.timers.check(c.mac), c.speedControl.check(), c.flight.check(c.call.mission, c.Tour, c.Passes),
		inRange("max-acks", c.maxAcks, 1, 65535), inRange("max-bytes", c.maxBytes, sampleBytes, math.MaxInt32))
}

// Run runs the sink until the run ends. It writes a line to log for each sensor that it finds, for each upload, and for
// each command to the vehicle.
func (c *Sink) Run(n *sdk.Node, log io.Writer) (err error) {
	s := &sink{
		Sink: c, node: n, log: log,
		names: map[frame.Address]string{}, found: map[frame.Address]bool{}, asked: map[frame.Address]bool{},
	}
	if s.link, err = startMAC(n, c.mac, true, s.receive); err != nil {
		return err
	}
	if s.pilot, err = startPilot(c, n, s.logf); err != nil {
		return err
	}
	s.link.other = s.pilot.handle
	s.vehicle = speedControl{speedControlConfig: c.speedControl, node: n, pilot: s.pilot}
	if s.archive, err = openArchive(c.out); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	if s.survey, err = openSurvey(c.sensorsOut); err != nil {
		return errors.Join(fmt.Errorf("--sensors-out: %w", err), s.archive.close())
	}
	for _, p := range n.Peers() {
		s.names[frame.Short(p.Short)], s.names[frame.Extended(p.Extended)] = p.Name, p.Name
	}
	s.dataChannel = s.link.control
	states := [...]func() state{s.advertise, s.collectAcks, s.request, s.collectData}
	for s.state != stopped && s.archive.err() == nil {
		s.state = states[s.state]()
	}
	s.report()
	return errors.Join(s.archive.close(), s.survey.close())
}

// state is one of the sink's states in Figure 2.
type state uint8

const (
	advertiseState state = iota
	ackState
	requestState
	dataState
	stopped
)

// unlessEnded returns the next state, or stops the sink at the end of the run.
func unlessEnded(o outcome, next state) state {
	if o == ended {
		return stopped
	}
	return next
}

type sink struct {
	*Sink
	node    *sdk.Node
	link    *mac
	log     io.Writer
	archive *archive
	survey  *survey
	pilot   *pilot
	vehicle speedControl
	scanner scanner

	state                   state
	nextAdvertise, nextScan time.Duration
	dataChannel             int
	names                   map[frame.Address]string
	found, asked            map[frame.Address]bool

	// The state of the current session.
	list                 priorityList
	firstAck             time.Duration
	source               frame.Address
	offered, wanted, got int // bytes
	rssiDBm              float64

	sessions, ackTimeouts                      int
	uploads, completed, frames, failedRequests int
	latency                                    time.Duration // summed over the uploads
}

// receive handles a frame, and reports whether the frame ends the wait of the current state.
func (s *sink) receive(p packet) bool {
	switch m := parse(p.payload).(type) {
	case ack:
		s.logFirstAnswer(p, m)
		s.survey.add(s.pilot.learn(s.name(p.from), m))
		if s.state > ackState {
			return false
		}
		s.list.add(candidate{address: p.from, class: m.class, rssiDBm: p.rssiDBm, bytes: m.bytes})
		return s.state == advertiseState || len(s.list.entries) >= s.maxAcks
	case data:
		if !s.asked[p.from] {
			break
		}
		// The radio has acknowledged the frame, so its samples are kept even if its session has expired.
		s.archive.add(s.node.Now(), s.name(p.from), m)
		if s.state < requestState || p.from != s.source {
			return false
		}
		s.frames++
		s.got, s.rssiDBm = s.got+len(p.payload), p.rssiDBm
		return true
	}
	s.link.ignored++
	return false
}

func (s *sink) advertise() state {
	s.list = priorityList{}
	s.node.SetChannel(s.link.control)
	for {
		if o := s.link.wait(s.nextAdvertise); o != expired {
			return unlessEnded(o, ackState)
		}
		if s.switching && s.call.mission == collection && s.node.Now() >= s.nextScan {
			s.nextScan = s.link.after(s.scanEvery)
			s.dataChannel = s.scanner.scan(s.node, s.link.control)
		}
		// The extra tick shifts the strobe train relative to the sensors' channel checks, so that two sensors do not
		// always answer at the same time.
		s.nextAdvertise = s.link.after(cmp.Or(s.tB, ticks(2*max(s.mac.cycle(), 2*s.mac.packetTime)/tick+1)))
		s.pilot.advertising()
		o := s.link.send(frame.Short(frame.Broadcast), s.link.control, s.call.append(nil), s.nextAdvertise)
		if o == interrupted || o == ended {
			return unlessEnded(o, ackState)
		}
	}
}

func (s *sink) collectAcks() state {
	s.firstAck = s.node.Now()
	o := done
	if len(s.list.entries) < s.maxAcks {
		o = s.link.wait(s.link.after(s.tAE))
	}
	if o == ended {
		return stopped
	}
	s.sessions++
	if o == expired {
		s.ackTimeouts++
	}
	if s.call.mission != collection {
		return advertiseState
	}
	return requestState
}

func (s *sink) request() state {
	for end := s.link.after(s.tRE); len(s.list.entries) > 0 && s.node.Now() < end; s.list.demote() {
		first := s.list.entries[0]
		bytes := min(first.bytes, uint32(s.maxBytes)) / sampleBytes * sampleBytes
		s.source, s.wanted, s.got, s.asked[first.address] = first.address, int(bytes), 0, true
		s.offered = int(first.bytes / sampleBytes * sampleBytes)
		o := s.link.send(s.source, s.link.control, request{s.dataChannel, s.order, bytes}.append(nil), end)
		if o == done {
			s.node.SetChannel(s.dataChannel)
			o = s.link.wait(min(s.link.after(s.timers.tNE), end))
		}
		if o == interrupted || o == ended {
			return unlessEnded(o, dataState)
		}
		s.failedRequests++
		s.node.SetChannel(s.link.control)
	}
	return advertiseState
}

func (s *sink) collectData() state {
	began, end, o := s.node.Now(), s.link.after(s.tADE), interrupted
	for o == interrupted && s.got < s.wanted {
		if action := s.vehicle.consider(s.name(s.source), s.rssiDBm, s.uploadTime(s.wanted-s.got)); action != "" {
			s.logf("%s for %s", action, s.name(s.source))
		}
		o = s.link.wait(min(s.link.after(s.timers.tDE), end))
	}
	if o == ended {
		return stopped
	}
	s.vehicle.release()
	s.uploads++
	s.latency += began - s.firstAck
	if s.got >= s.wanted {
		s.completed++
	}
	if s.got >= s.offered {
		s.pilot.markServed(s.name(s.source))
	}
	s.logf("collected %d of %d bytes from %s on channel %d", s.got, s.wanted, s.name(s.source), s.dataChannel)
	s.node.Pause(ackTime) // the radio is still acknowledging the last frame on the data channel
	return advertiseState
}

// uploadTime returns how long an upload takes on a clear channel.
func (s *sink) uploadTime(bytes int) time.Duration {
	const payload = frameSamples * sampleBytes
	each := s.mac.packetTime + (headerBytes+payload-benchFrameBytes)*byteTime
	if s.mac.kind == contikiMAC {
		each = max(each, s.mac.cycle())
	}
	return time.Duration((bytes+payload-1)/payload) * each
}

// logFirstAnswer logs a sensor's Ack, if it is the first one from that sensor.
func (s *sink) logFirstAnswer(p packet, a ack) {
	if s.found[p.from] {
		return
	}
	s.found[p.from] = true
	s.logf("found %s at %.0f dBm: class %d, %d bytes, %.2f V, %d mAh, antenna %d at heading %d and pitch %d, camera %q",
		s.name(p.from), p.rssiDBm, a.class, a.bytes, float64(a.milliVolts)/1000, a.capacityMAh, a.antenna, a.heading, a.pitch, a.camera)
}

func (s *sink) name(a frame.Address) string {
	if name, known := s.names[a]; known {
		return name
	}
	return fmt.Sprintf("%#x", a.Value)
}

func (s *sink) logf(format string, args ...any) {
	fmt.Fprintf(s.log, "%.3f s: %s\n", s.node.Now().Seconds(), fmt.Sprintf(format, args...))
}

func (s *sink) report() {
	s.pilot.report()
	n := s.node
	n.Metric("found", float64(len(s.found)))
	n.Metric("samples", float64(len(s.archive.seen)))
	n.Metric("duplicate_samples", float64(s.archive.duplicates))
	n.Metric("data_frames", float64(s.frames))
	n.Metric("sessions", float64(s.sessions))
	n.Metric("ack_timeouts", float64(s.ackTimeouts))
	n.Metric("uploads", float64(s.uploads))
	n.Metric("completed", float64(s.completed))
	n.Metric("failed_requests", float64(s.failedRequests))
	n.Metric("slowed", float64(s.vehicle.slowed))
	n.Metric("hovered", float64(s.vehicle.hovered))
	n.Metric("ignored", float64(s.link.ignored))
	if s.uploads > 0 {
		n.Metric("app_latency_ms", meanMS(s.latency, s.uploads))
	}
}
