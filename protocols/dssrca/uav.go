package dssrca

import (
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio/frame"
)

// uavState says which stack is using the radio.
type uavState uint8

const (
	flushingBack uavState = iota // the sink's channel, at full power
	collecting                   // the sensors' channel, at low power
)

const (
	positionPeriod = 100 * time.Millisecond
	// requestTimeout is how long the UAV waits for a frame from the head before it repeats a request. The head has
	// given up by then: on a clear channel, its four attempts to send the longest frame take at most 32 ms.
	requestTimeout = 50 * time.Millisecond
	ackBytes       = 3
)

// uav is the mobile data collector, with both stacks.
type uav struct {
	*station
	buffer
	config    *Node
	link      *link
	heads     []uint16 // the addresses of config.zones, followed by those of the heads that were discovered
	latest    latestFrames
	stats     flightStats
	discovery discovery

	positionChecks, flushes, traces ticker
	pose                            sdk.Pose
	zone                            int // the index of the zone that the UAV is in, or -1

	state          uavState
	visitEnd       time.Duration // during a search or a contact, the time until which the reliable stack may use the radio
	ackTime        time.Duration
	ackEnd         time.Duration // until then the radio is acknowledging a frame, and must keep its channel and power
	request, probe sdk.ID
	requestDue     time.Duration
}

func (c *Node) runUAV(radio *sdk.Node, trace io.Writer) error {
	u, err := c.newUAV(radio)
	for err == nil {
		u.updateFlight()
		u.updateDiscovery()
		if err = u.writeTrace(trace); err != nil {
			break
		}
		u.switchStack()
		var wake time.Duration
		if wake, err = u.sendPending(); err != nil {
			break
		}
		switch ev := u.wait(wake); {
		case ev.Kind == sdk.End:
			u.report()
			return nil
		case ev.Kind == sdk.Received:
			u.ackEnd = ev.Time + u.ackTime
			if !u.handleFrame(ev) {
				u.ignored++
			}
		case ev.Kind == sdk.Sent && ev.ID == u.request:
			u.request, u.requestDue = 0, u.Now()+requestTimeout
		case ev.Kind == sdk.Sent && ev.ID == u.probe:
			u.probe = 0
			u.discovery.probeSent(u.Now())
		case ev.Kind == sdk.Sent:
			u.link.sent(ev.ID)
		}
	}
	return err
}

func (c *Node) newUAV(radio *sdk.Node) (*uav, error) {
	sink, err := lookup(radio, "--sink", c.peer)
	if err != nil {
		return nil, err
	}
	timing, now := radio.Timing(ackBytes), radio.Now()
	u := &uav{station: newStation(radio), buffer: buffer{capacity: c.buffer}, config: c, latest: latestFrames{},
		stats: flightStats{start: now}, positionChecks: newTicker(positionPeriod, now), flushes: newTicker(c.flushBack, now+c.flushBack),
		traces: newTicker(time.Second, now), discovery: newDiscovery(c.discover, now), zone: -1, ackTime: timing.Turnaround + timing.AirTime}
	for _, z := range c.zones {
		head, err := lookup(radio, "--head", z.head)
		if err != nil {
			return nil, err
		}
		u.heads = append(u.heads, head)
	}
	u.link = &link{conn: newConn(c.transport, u.deliver, u.stats.confirm), radio: u.station, peer: sink}
	u.link.open(uint16(radio.Rand().Uint32()) + uint16(now/time.Millisecond)) // a restart repeats the random number
	u.tune(c.backhaul)
	return u, nil
}

func length(v sdk.Vec) float64 { return math.Hypot(math.Hypot(v.X, v.Y), v.Z) }

// updateFlight finds the nearest head in range, and queues a telemetry message once per flush-back period.
func (u *uav) updateFlight() {
	if u.positionChecks.tick(u.Now()) {
		was, wasMoving, nearest := u.zone, length(u.pose.Velocity) > 0, u.config.rangeM
		u.pose, u.zone = u.Pose(), -1
		for i, z := range u.config.zones {
			p := u.pose.Position
			if d := length(sdk.Vec{X: p.X - z.at.X, Y: p.Y - z.at.Y, Z: p.Z - z.at.Z}); d <= nearest {
				u.zone, nearest = i, d
			}
		}
		if u.zone != was {
			u.requestDue, u.visitEnd = 0, u.Now()+u.config.ubound
		}
		if moving := length(u.pose.Velocity) > 0; moving {
			u.stats.lapEnded = false
		} else if wasMoving && u.zone < 0 {
			u.stats.endLap(u.Node)
		}
	}
	if u.flushes.tick(u.Now()) {
		if !u.link.out.send(u.config.telemetryPriority, telemetry(u.pose, u.config.telemetryBytes)) {
			u.lost++
		}
		// If the sink does not answer, wait for at most one timeout, and never for more than half the period.
		u.visitEnd = u.Now() + min(u.config.ubound, u.config.flushBack/2)
	}
}

// updateDiscovery advances the search for unknown heads. The UAV does not search inside the zone of a known one.
func (u *uav) updateDiscovery() {
	if u.zone >= 0 {
		u.discovery.rest(u.Now())
	} else if u.discovery.advance(u.Now()) {
		u.requestDue, u.visitEnd = 0, u.Now()+u.config.ubound
	}
}

// writeTrace writes a row once per second. The position checks wake the UAV at those times.
func (u *uav) writeTrace(trace io.Writer) error {
	if !u.traces.tick(u.Now()) {
		return nil
	}
	at, out := u.pose.Position, &u.link.out
	_, err := fmt.Fprintf(trace, "%.3f,%.1f,%.1f,%d,%d,%d\n", u.Now().Seconds(), at.X, at.Y, out.transmitted, out.delivered, out.retransmitted)
	return err
}

// currentHead returns the head to collect from, if there is one.
func (u *uav) currentHead() (address uint16, ok bool) {
	if u.zone >= 0 {
		return u.heads[u.zone], true
	}
	return u.discovery.head, u.discovery.state == inContact
}

// free reports whether the best-effort stack has no use for the radio.
func (u *uav) free() bool { return u.zone < 0 && u.discovery.state == betweenProbes }

// wanted returns the stack that should have the radio.
func (u *uav) wanted() uavState {
	if u.probe != 0 || u.discovery.state == awaitingOffers {
		return collecting
	}
	if u.free() || u.Now() < u.visitEnd && !u.link.idle() {
		return flushingBack
	}
	return collecting
}

// switchStack implements the paper's power control, and changes the channel too. It does nothing until the radio has
// finished sending.
func (u *uav) switchStack() {
	if u.wanted() == u.state || u.link.busy() || u.request != 0 || u.Now() < u.ackEnd {
		return
	}
	u.state = u.wanted()
	if u.state == collecting {
		u.tune(u.config.wsn)
	} else {
		u.tune(u.config.backhaul)
	}
}

// sendPending gives the radio what the current stack has to send, and returns the time at which to call it again.
func (u *uav) sendPending() (wake time.Duration, err error) {
	now := u.Now()
	wake = min(u.positionChecks.due, u.flushes.due, u.discovery.due)
	switch {
	case u.wanted() != u.state:
		if now < u.ackEnd {
			wake = min(wake, u.ackEnd)
		}
	case u.state == flushingBack:
		if u.config.flushWhenFree && u.free() && len(u.messages) > 0 && u.link.wantsMore() { // Algorithm 2
			var block []byte
			block, u.messages = packReadings(u.messages, u.config.block)
			u.link.out.send(high, block)
		}
		err = u.link.start()
		if !u.free() {
			wake = min(wake, u.visitEnd)
		}
		wake = min(wake, u.link.wake())
	case u.request != 0 || u.probe != 0 || u.discovery.state == awaitingOffers:
	case u.discovery.state == probeDue:
		u.probe = u.Send(sdk.Tx{Frame: u.requestFrame(frame.Broadcast)})
		u.stats.probes++
	case now < u.requestDue:
		wake = min(wake, u.requestDue)
	case !u.discovery.allowRequest(now):
		wake = now // the contact has ended, so the other stack can have the radio
	default:
		head, _ := u.currentHead()
		u.request = u.Send(sdk.Tx{Frame: u.requestFrame(head), Retries: retransmissions})
		u.stats.requests++
	}
	return wake, err
}

func (u *uav) requestFrame(to uint16) []byte {
	return u.frame(to, u.message(typeRequest, speedPayload(length(u.pose.Velocity))).append(nil))
}

// handleFrame passes a received frame to the stack that its sender belongs to.
func (u *uav) handleFrame(ev sdk.Event) bool {
	f, from, ok := parse(ev.Frame)
	if ok && from == u.link.peer {
		return u.link.handleFrame(f)
	}
	m, valid := parseMessage(f.Payload)
	known := slices.Contains(u.heads, from)
	if ok && valid && m.isOffer() && m.sensor == from && u.config.discover > 0 {
		if !known {
			u.heads = append(u.heads, from)
		}
		u.discovery.offered(from, ev.RSSIDBm)
		return true
	}
	if !ok || !valid || !known || m.dataType == typeRequest {
		return false
	}
	if head, ok := u.currentHead(); ok && head == from {
		u.stats.lapEnded = false // a UAV that stops near a discovered head has not left every zone
		u.requestDue, u.discovery.idleRequests = u.Now()+requestTimeout, 0
	}
	if m.isData() && !u.latest.isDuplicate(from, f) {
		u.add(m)
		u.stats.collected += len(m.payload)
	}
	return true
}

func (u *uav) deliver(data []byte) {
	switch data[0] {
	case contentMission:
		u.stats.mission += len(data)
	case contentPing:
		u.stats.pings++
	default:
		u.ignored++
	}
}

func (u *uav) report() {
	if !u.stats.lapEnded {
		u.stats.report(u.Node)
	}
	u.Metric("collected_bytes", float64(u.stats.collected)) // a head may go on sending after the UAV has left its zone
	if u.stats.mission > 0 {
		u.Metric("mission_bytes", float64(u.stats.mission))
	}
	u.Metric("heads", float64(len(u.latest)))
	u.link.report()
	u.count("requests", u.stats.requests)
	u.count("probes", u.stats.probes)
	u.count("pings", u.stats.pings)
	u.count("ignored", u.ignored)
	u.count("lost", u.lost)
}
