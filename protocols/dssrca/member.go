package dssrca

import (
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

type memberState uint8

const (
	awake   memberState = iota
	stalled             // its head did not answer; it tries again with the next sample
	asleep
)

// member is a sensor that reports to a cluster head, and does not transmit while the UAV is in the zone.
type member struct {
	*sensor
	head   uint16
	state  memberState
	wakeAt time.Duration
}

func (c *Node) runMember(radio *sdk.Node) error {
	head, err := lookup(radio, "--head", c.peer)
	if err != nil {
		return err
	}
	m := &member{sensor: c.newSensor(radio), head: head, wakeAt: never}
	for ev := m.wait(m.sampling.due); ev.Kind != sdk.End; ev = m.wait(min(m.sampling.due, m.wakeAt)) {
		switch {
		case ev.Kind == sdk.Received && !m.handleFrame(ev.Frame):
			m.ignored++
		case ev.Kind == sdk.Sent && ev.ID == m.sending:
			m.forwarded(ev)
			if !ev.Acked {
				m.state = stalled
			}
		}
		if m.Now() >= m.wakeAt {
			// All members wake at the same time with full buffers. To spread their traffic, each waits for its own next
			// sample.
			m.state, m.wakeAt = stalled, never
			m.SetMode(sdk.Listen)
		}
		if m.sample() && m.state == stalled {
			m.state = awake
		}
		if m.state == awake && m.sending == 0 && len(m.messages) > 0 {
			m.forward(m.head)
		}
	}
	m.report()
	return nil
}

func (m *member) handleFrame(b []byte) bool {
	f, from, ok := parse(b)
	order, valid := parseMessage(f.Payload)
	if ok && valid && order.dataType == typeRequest && f.Dst.IsBroadcast() {
		return true // a probe, which only heads answer
	}
	if !ok || !valid || order.dataType != typeSleep {
		return false
	}
	if from == m.head {
		m.Cancel(m.sending)
		m.SetMode(sdk.Sleep)
		m.state, m.wakeAt, m.sending = asleep, m.Now()+order.sleep(), 0
	}
	return true
}
