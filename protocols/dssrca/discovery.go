package dssrca

import (
	"math"
	"time"
)

// discoveryState is the UAV's step in the three-way handshake with an unknown cluster head. The UAV broadcasts a probe,
// each head that has data answers with an offer, and the UAV sends its request to one of them.
type discoveryState uint8

const (
	betweenProbes discoveryState = iota
	probeDue
	awaitingOffers
	inContact
)

const (
	// offerWindow is how long the UAV listens after a probe. On a clear channel, four attempts to send an offer take at
	// most 17 ms.
	offerWindow = 20 * time.Millisecond
	// maxIdleRequests is the number of requests in a row that may bring no data before the contact ends. The head is then
	// either out of range or empty.
	maxIdleRequests = 5
)

// discovery is the UAV's side of the handshake. It does not use the radio itself.
type discovery struct {
	period time.Duration // between the end of one search or contact and the next probe; 0 for no probes
	state  discoveryState
	due    time.Duration // when advance must be called next

	head         uint16 // the sender of the strongest offer
	strongestDBm float64
	idleRequests int
}

func newDiscovery(period, now time.Duration) discovery {
	if period == 0 {
		return discovery{due: never}
	}
	return discovery{period: period, due: now}
}

// rest ends a search or a contact.
func (d *discovery) rest(now time.Duration) {
	if d.period > 0 {
		d.state, d.due = betweenProbes, now+d.period
	}
}

// advance takes the step that is due, and reports whether that step starts a search.
func (d *discovery) advance(now time.Duration) (searchStarted bool) {
	switch {
	case now < d.due:
	case d.state == betweenProbes:
		d.state, d.due = probeDue, never
		return true
	case math.IsInf(d.strongestDBm, -1):
		d.rest(now)
	default:
		d.state, d.due, d.idleRequests = inContact, never, 0
	}
	return false
}

// probeSent opens the window for offers.
func (d *discovery) probeSent(now time.Duration) {
	if d.state == probeDue {
		d.state, d.due, d.strongestDBm = awaitingOffers, now+offerWindow, math.Inf(-1)
	}
}

func (d *discovery) offered(head uint16, rssiDBm float64) {
	if d.state == awaitingOffers && rssiDBm > d.strongestDBm {
		d.head, d.strongestDBm = head, rssiDBm
	}
}

// allowRequest counts a request that is due, or ends the contact if too many have brought no data.
func (d *discovery) allowRequest(now time.Duration) bool {
	if d.state != inContact {
		return true
	}
	if d.idleRequests == maxIdleRequests {
		d.rest(now)
		return false
	}
	d.idleRequests++
	return true
}
