// Package uiwp implements the UAV Integrated WSN Protocol of Qin, Boyle and Yeatman ("Efficient and Reliable Aerial
// Communication with Wireless Sensors"). A flying sink collects samples from duty-cycled IEEE 802.15.4 sensors.
//
// Start with [Sink] and [Sensor]; [Probe] measures only the MAC. For each, call Flags, parse the flag set, call Check,
// and then call Run with the node's radio. `emud node uiwp-sink`, `uiwp-sensor` and `uiwp-probe` do exactly this. The
// command also reads a sink's [Site] and [Pass] values from the files of --tour and --passes. Every exported name is
// meant for use outside emud too. docs/protocols/uiwp.md lists the flags, and the differences from the paper.
package uiwp

import (
	"errors"
	"flag"
	"fmt"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio/frame"
)

// The defaults of Contiki 3's ContikiMAC and CSMA layers.
const (
	ccaSleep    = time.Second / 2000
	ccaSpacing  = time.Second/8192 + ccaSleep
	wakeChecks  = 2
	sendCheck   = 6 * ccaSpacing // longer than the gaps in another node's strobe train
	strobeGap   = time.Second / 2500
	strobeSlack = 2 * wakeChecks * ccaSpacing
	stayAwake   = time.Second / 80
	maxBE       = 4
	maxBackoffs = 5
)

const (
	benchFrameBytes = 55 // the frame whose latency the paper measures
	headerBytes     = 9
	linkAckBytes    = 3
	byteTime        = 32 * time.Microsecond
	ackTime         = time.Millisecond // after a frame, the radio needs this long on its channel to acknowledge it
	never           = time.Duration(1<<63 - 1)
)

type macKind uint8

const (
	uiwpMAC    macKind = iota // the sink is always on, and a sensor sends once
	contikiMAC                // all nodes sleep, and all send strobe trains
)

type macConfig struct {
	kind       macKind
	checkRate  int
	retries    int
	packetTime time.Duration
}

func (c *macConfig) flags(f *flag.FlagSet) {
	choiceFlag(f, &c.kind, "mac", uiwpMAC, []string{"uiwp", "contikimac"}, "the MAC of all nodes")
	f.IntVar(&c.checkRate, "check-rate", 8, "how many times per second a sleeping radio checks the channel; must be the same on all nodes")
	f.IntVar(&c.retries, "retries", 3, "the number of retransmissions of a frame that is not acknowledged")
	f.DurationVar(&c.packetTime, "packet-time", 17700*time.Microsecond,
		"the time of one attempt to send a 55-byte frame; the part that the radio does not need counts as processing time")
}

func (c *macConfig) check() error {
	return errors.Join(inRange("check-rate", c.checkRate, 1, 128), inRange("retries", c.retries, 0, 15),
		inRange("packet-time", c.packetTime, 0, time.Second))
}

func (c *macConfig) cycle() time.Duration { return time.Second / time.Duration(c.checkRate) }

// packet is a frame that has arrived.
type packet struct {
	from      frame.Address
	broadcast bool
	payload   []byte
	rssiDBm   float64
}

// outcome is how a wait or a send ended.
type outcome uint8

const (
	done        outcome = iota
	failed              // every attempt was unanswered or found the channel busy
	expired             // the time ran out
	interrupted         // the receive callback asked to stop
	ended               // the run is over
)

// mac sends one frame at a time. While it sends or waits, it calls receive with each frame that arrives.
type mac struct {
	macConfig
	node *sdk.Node
	// receive reports whether the send or wait under way should stop.
	receive func(packet) (stop bool)
	// other, if not nil, gets the events that the MAC is not waiting for.
	other func(sdk.Event)

	pan       uint16
	self      frame.Address
	control   int  // the channel that the scenario gives the radio
	strobes   bool // whether to send strobe trains, because the peers sleep
	processor time.Duration
	tickPhase time.Duration
	seq       uint8
	ignored   int
}

// startMAC sets up the MAC on the radio of a sink or a sensor.
func startMAC(n *sdk.Node, c macConfig, sink bool, receive func(packet) bool) (*mac, error) {
	s := n.Settings()
	if s.PHY != "oqpsk" || s.FrequencyHz != 0 {
		return nil, fmt.Errorf("UIWP needs the PHY oqpsk on a channel from %d to %d; give the node such a radio, for example with the chip cc2650",
			firstChannel, lastChannel)
	}
	t := n.Timing(benchFrameBytes)
	radioTime := sendCheck + 2*t.Turnaround + t.AirTime + n.Timing(linkAckBytes).AirTime
	m := &mac{
		macConfig: c, node: n, receive: receive, pan: s.PAN, self: frame.Short(s.Short), control: s.Channel,
		strobes:   sink || c.kind == contikiMAC,
		processor: max(c.packetTime-radioTime, ackTime),
		seq:       uint8(n.Rand().Uint32()),
	}
	m.tickPhase = m.random(tick) // nodes do not boot together
	if !sink || c.kind == contikiMAC {
		n.SetMode(sdk.Sleep)
		n.Pause(m.random(c.cycle()))
		n.Sample(sdk.Sampling{Period: c.cycle(), Checks: wakeChecks, CheckGap: ccaSleep, Stay: stayAwake})
	}
	return m, nil
}

func (m *mac) random(below time.Duration) time.Duration {
	return time.Duration(m.node.Rand().Int64N(int64(below)))
}

// after returns the expiry time of a timer that starts now. The timer counts from the last tick, so it is up to one
// tick shorter than t.
func (m *mac) after(t ticks) time.Duration {
	now := m.node.Now()
	return now - (now+m.tickPhase)%tick + t.duration()
}

// wait receives frames until the given time.
func (m *mac) wait(until time.Duration) outcome {
	var timer sdk.ID
	if until != never {
		timer = m.node.At(until)
	}
	if _, o := m.await(timer); o != done {
		return o
	}
	return expired
}

// await receives frames until the timer or operation id produces its event.
func (m *mac) await(id sdk.ID) (sdk.Event, outcome) {
	for ev := range m.node.Events() {
		switch {
		case ev.Kind == sdk.Received:
			f, err := frame.Parse(ev.Frame)
			if err != nil || f.Type != frame.Data || f.Secured || f.Src.Mode == frame.NoAddress || f.Dst != m.self && !f.Dst.IsBroadcast() {
				m.ignored++
			} else if m.receive(packet{f.Src, f.Dst.IsBroadcast(), f.Payload, ev.RSSIDBm}) {
				m.node.Cancel(id)
				return ev, interrupted
			}
		case ev.ID == id:
			return ev, done
		case m.other != nil:
			m.other(ev)
		}
	}
	return sdk.Event{}, ended
}

// send sends a payload on a channel, and leaves the radio on that channel. No attempt starts after the deadline.
func (m *mac) send(to frame.Address, channel int, payload []byte, deadline time.Duration) outcome {
	m.seq++
	f := frame.NewData(m.pan, m.self, to, m.seq, payload)
	bytes := f.Append(nil)
	var backoff time.Duration
	for tries, busy := 0, 0; tries <= m.retries; {
		start := m.node.Now() + backoff + m.processor
		if start > deadline {
			return m.wait(deadline)
		}
		status, o := m.try(bytes, channel, start)
		switch {
		case o != done || status == sdk.OK:
			return o
		case status == sdk.ChannelBusy && busy < maxBackoffs:
			busy++
			backoff = m.random((1<<min(busy, maxBE) - 1) * m.cycle()).Truncate(tick)
		default:
			// Without the jitter, two senders that have collided would collide again on every attempt.
			tries, busy, backoff = tries+1, 0, m.random(tick)
		}
	}
	return failed
}

// try checks the channel at a time and, if it is clear, sends a frame once or as a strobe train.
func (m *mac) try(bytes []byte, channel int, start time.Duration) (sdk.Status, outcome) {
	check := sdk.Window{At: start, For: sendCheck, Channel: sdk.On(channel)}
	ev, o := m.await(m.node.Sense(check))
	if o == done && ev.Status == sdk.TooLate {
		check.At = 0
		ev, o = m.await(m.node.Sense(check))
	}
	switch {
	case o != done:
		return ev.Status, o
	case ev.Status != sdk.OK:
		// A radio that is off fails immediately. Without this wait, a caller that retries would stop virtual time from
		// advancing.
		_, o = m.await(m.node.At(start + sendCheck))
		return ev.Status, o
	case ev.Busy || ev.Frames > 0:
		return sdk.ChannelBusy, done
	}
	tx := sdk.Tx{Frame: bytes, Access: sdk.Direct, Retries: sdk.NoRetries}
	if m.strobes {
		// A receiver that wakes at the very end of the cycle finds a copy already in progress, and needs one more copy.
		tx.Until, tx.Gap = m.node.Now()+m.cycle()+strobeSlack+time.Duration(len(bytes))*byteTime, strobeGap
	}
	ev, o = m.await(m.node.Send(tx))
	return ev.Status, o
}
