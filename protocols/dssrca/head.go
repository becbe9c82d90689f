package dssrca

import (
	"fmt"
	"io"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio/frame"
)

type headState uint8

const (
	awaitingRequest headState = iota
	transmitting
)

const (
	// slowestSpeed, in metres per second, keeps the contact time with a hovering UAV finite.
	slowestSpeed = 1.0
	// contactMargin allows for the time that the UAV needs to notice that it has left the zone. Without it, the UAV's
	// last request would start a new contact.
	contactMargin = 2 * positionPeriod
)

// head is a cluster head. It collects its members' messages, and sends them to the UAV on request.
type head struct {
	*sensor
	config *Node
	latest latestFrames

	state        headState
	uav          uint16
	speed        float64
	contactEnd   time.Duration
	sendingSince time.Duration

	requests, gaveUp, offers int
}

func (c *Node) runHead(radio *sdk.Node, trace io.Writer) error {
	h := &head{sensor: c.newSensor(radio), config: c, latest: latestFrames{}}
	for ev := h.wait(h.sampling.due); ev.Kind != sdk.End; ev = h.wait(h.sampling.due) {
		switch {
		case ev.Kind == sdk.Received && !h.handleFrame(ev.Frame):
			h.ignored++
		case ev.Kind == sdk.Sent && ev.ID == h.sending:
			latencyMS := float64(ev.Time-h.sendingSince) / float64(time.Millisecond)
			if _, err := fmt.Fprintf(trace, "%.6f,%d,%t,%.3f\n", ev.Time.Seconds(), ev.Attempts, ev.Acked, latencyMS); err != nil {
				return err
			}
			h.forwarded(ev)
			if !ev.Acked {
				h.state = awaitingRequest
				h.gaveUp++
			}
		}
		h.sample()
		h.transmit()
	}
	h.report()
	h.count("requests", h.requests)
	h.count("gave_up", h.gaveUp)
	h.count("offers", h.offers)
	return nil
}

func (h *head) handleFrame(b []byte) bool {
	f, from, ok := parse(b)
	m, valid := parseMessage(f.Payload)
	switch {
	case ok && valid && m.dataType == typeSleep:
		return true // the sleep command of a nearby head
	case !ok || !valid || m.sensor != from || m.isOffer():
		return false
	case m.dataType == typeRequest && f.Dst.IsBroadcast():
		h.answerProbe(from)
		return true
	case f.Dst.IsBroadcast():
		return false
	case m.dataType == typeRequest:
		h.state, h.uav, h.speed = transmitting, from, max(m.speed(), slowestSpeed)
		h.requests++
		if h.Now() >= h.contactEnd {
			h.broadcastSleep()
		}
		return true
	}
	if !h.latest.isDuplicate(from, f) {
		h.add(m)
	}
	if h.state == transmitting || h.Now() < h.contactEnd { // the member missed the sleep command, or the UAV is late to leave
		h.broadcastSleep()
	}
	return true
}

// answerProbe sends an offer, unless the head has no data or is sending it to another UAV.
func (h *head) answerProbe(uav uint16) {
	if uav == h.uav {
		h.state = awaitingRequest // a UAV that is searching has ended its contact
	}
	if h.state == transmitting || len(h.messages) == 0 && !h.config.endless {
		return
	}
	h.Send(sdk.Tx{Frame: h.frame(uav, h.message(typeRequest, offerPayload).append(nil)), Retries: retransmissions})
	h.offers++
}

// broadcastSleep tells the members to sleep for the rest of the contact. A contact lasts as long as the UAV needs to
// cross the zone's diameter.
func (h *head) broadcastSleep() {
	if h.Now() >= h.contactEnd {
		h.contactEnd = h.Now() + contactMargin + time.Duration(2*h.config.rangeM/h.speed*float64(time.Second))
	}
	h.Send(sdk.Tx{Frame: h.frame(frame.Broadcast, h.message(typeSleep, sleepPayload(h.contactEnd-h.Now())).append(nil))})
}

func (h *head) transmit() {
	if h.state != transmitting || h.sending != 0 {
		return
	}
	if len(h.messages) == 0 && h.config.endless {
		h.createMessage(typeFiller, h.config.endlessPayload)
	}
	if len(h.messages) == 0 {
		h.state = awaitingRequest
		return
	}
	h.sendingSince = h.Now()
	h.forward(h.uav)
}
