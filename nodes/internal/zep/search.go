package zep

import (
	"time"

	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// RIOT changes its channel, PAN and addresses without sending anything. But it acknowledges a frame only if all three
// match. So the hub hands it the frames that it might accept, and probes of its own, and learns from the ACKs.

const (
	firstChannel, lastChannel = 11, 26
	// probeInterval is the shortest time between two probes that broadcasts cause for one channel and PAN, and between
	// two searches of all channels.
	probeInterval = time.Second
	maxProbed     = 256
)

// guess is a destination that the node may accept. Its PAN is frame.Broadcast if it says nothing about the PAN.
type guess struct {
	channel uint8
	pan     uint16
	address frame.Address
}

// search limits the rate of probes.
type search struct {
	probeSeq     uint8
	nextProbeAt  map[guess]vradio.Time
	nextSearchAt vradio.Time
}

// lost handles a frame that the radio received and did not accept.
func (h *Hub) lost(r *vradio.Reception) {
	if r.Outcome == vradio.OtherPAN {
		h.offer(r, h.channel)
	}
}

func (h *Hub) onOtherChannel(r *vradio.Reception) { h.offer(r, uint8(r.Channel)) }

// offer hands the node a frame that is for it only if it has changed its channel or PAN.
func (h *Hub) offer(r *vradio.Reception, channel uint8) {
	f, err := frame.Parse(r.Frame())
	if err != nil || len(r.PSDU) > maxPSDU {
		return
	}
	forNode := f.Type != frame.Ack && (r.Broadcast || h.hasAddress(f.Dst))
	if !forNode && !h.port.Radio.Settings().Promiscuous {
		return
	}
	g := guess{channel, frame.Broadcast, f.Dst}
	if f.HasDstPAN {
		g.pan = f.DstPAN
	}
	if forNode && !asksForAck(&f) {
		h.probeRarely(guess{g.channel, g.pan, h.extendedAddress()})
	}
	h.down.addGuess(delivery{datagram: appendData(nil, channel, lqiFor(r.RSSIDBm), r.PSDU), expectsAck: asksForAck(&f), seq: f.Seq}, g)
}

func (h *Hub) extendedAddress() frame.Address {
	return frame.Extended(h.port.Radio.Settings().Extended)
}

func (h *Hub) hasAddress(a frame.Address) bool {
	return a == h.extendedAddress() || a == frame.Short(h.port.Radio.Settings().Short)
}

func (h *Hub) probeRarely(g guess) {
	now := h.down.now()
	if now < h.nextProbeAt[g] {
		return
	}
	if len(h.nextProbeAt) == maxProbed {
		clear(h.nextProbeAt)
	}
	h.nextProbeAt[g] = now.Add(probeInterval)
	h.probe(g)
}

// probe asks the node whether a guess is right. The frame never goes on the air. RIOT acknowledges it and then discards
// it for its wrong FCS. A release that checks no FCS discards it for its payload, which RFC 4944 reserves for other
// protocols than 6LoWPAN.
func (h *Hub) probe(g guess) {
	const noShortAddress = 0xfffe
	if h.down.sniffing {
		return // it would show the probe, and would not answer
	}
	h.probeSeq++
	f := frame.NewData(g.pan, frame.Short(noShortAddress), g.address, h.probeSeq, []byte{0})
	psdu := frame.AppendFCS(f.Append(nil))
	psdu[len(psdu)-1] ^= 0xff
	h.down.addGuess(delivery{datagram: appendData(nil, g.channel, 0xff, psdu), expectsAck: true, seq: f.Seq}, g)
}

// searchChannels looks for a node that has stopped accepting frames on its channel.
func (h *Hub) searchChannels() {
	now := h.down.now()
	if now < h.nextSearchAt {
		return
	}
	h.nextSearchAt = now.Add(probeInterval)
	for channel := uint8(firstChannel); channel <= lastChannel; channel++ {
		if channel != h.channel {
			h.probe(guess{channel, frame.Broadcast, h.extendedAddress()})
		}
	}
}

// settingsFor returns the radio's settings if a guess is right.
func (h *Hub) settingsFor(g guess) vradio.Settings {
	s := h.port.Radio.Settings()
	if g.channel != h.channel {
		s.Channel = h.airChannel(g.channel)
	}
	if g.pan != frame.Broadcast {
		s.PAN = g.pan
	}
	if g.address.Mode == frame.ShortAddress {
		s.Short = uint16(g.address.Value)
	} else {
		s.Extended = g.address.Value
	}
	return s
}

// adopt configures the radio for a guess that the node has acknowledged.
func (h *Hub) adopt(g guess) {
	if h.port.Radio.Configure(h.settingsFor(g)) == nil {
		h.setChannel(g.channel)
	}
}
