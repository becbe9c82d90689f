package tsmp

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// advMemory is the number of frames for which a MAV considers a node to be in range after its ADV.
const advMemory = 40

type vehicle struct {
	station
	config *MAV
	log    io.Writer

	nodes         map[uint16]advertiser
	lastADV       uint32
	backoff, wait int
	confirmed     uint16 // records that a node has acknowledged
	carriedRelays []sdk.Peer
	awaited       uint16 // a dropped relay that has not been heard yet
	droppedAt     uint32

	frames, advs, refused, dropped, hops float64
}

// Run runs the MAV until the run ends. It writes a line to log for each relay that it drops.
func (c *MAV) Run(radio *sdk.Node, log io.Writer) error {
	v := &vehicle{station: newStation(c.network, radio), config: c, log: log, nodes: map[uint16]advertiser{}}
	if c.drops != "" {
		v.carriedRelays = slices.DeleteFunc(radio.Peers(), func(p sdk.Peer) bool { return p.Name != c.drops && !strings.HasPrefix(p.Name, c.drops+"-") })
		if len(v.carriedRelays) == 0 {
			return fmt.Errorf("--drops: there is no node or group %q", c.drops)
		}
	}
	for synced := false; !v.ended && v.mismatch == nil; v.nextFrame() {
		var h receivedMessage
		var ok bool
		before := v.number
		if synced {
			h, ok = v.receive(v.at(advSlot), v.micro(guard), v.meshChannel(0), adv)
			v.count(1, ok)
		} else if h, ok = v.scan(); ok && v.frames > 0 {
			v.count(v.number-before+1, ok)
		}
		if ok {
			v.handleADV(h)
		}
		// Clocks drift by time and not by frames, so the MAV scans again after fewer frames when they are long.
		synced = int(v.number-v.lastADV)*v.frameSlots() < advMemory/2*v.slots
	}
	v.report()
	radio.Metric("adv_share", v.advs/max(v.frames, 1))
	radio.Metric("requests_unanswered", v.refused)
	radio.Metric("dropped", v.dropped)
	radio.Metric("burst_hops", v.hops)
	return v.mismatch
}

func (v *vehicle) active() bool { return v.radio.Now() >= v.config.after }

func (v *vehicle) count(frames uint32, heard bool) {
	if !v.active() {
		return
	}
	v.frames += float64(frames)
	if heard {
		v.advs++
	}
}

// handleADV synchronises to an ADV, and answers it unless the MAV is backing off.
func (v *vehicle) handleADV(h receivedMessage) {
	v.syncTo(h)
	v.nodes[h.from], v.lastADV = h.advertiser(), v.number
	v.wait--
	if v.active() && modes[v.config.mode] >= 0 && v.wait <= 0 {
		v.requestAccess(h)
	}
	v.considerDrop()
}

func (v *vehicle) requestAccess(h receivedMessage) {
	paths, contact := modes[v.config.mode], h.advertiser()
	second := v.secondEntryNode(contact)
	if paths == 2 && second == 0 {
		paths = 1
	}
	v.send(h.start+v.micro(ackDelay), v.meshChannel(0), h.from, request, uint16(paths))
	channel := v.mavChannel(int(h.from))
	cleared, ok := v.receive(v.at(mavSlot), v.micro(guard), channel, clearToSend)
	if !ok { // another MAV may have answered too
		v.refused, v.backoff = v.refused+1, min(v.backoff+1, 4)
		v.wait = 1 + v.radio.Rand().IntN(1<<v.backoff)
		return
	}
	v.backoff = 0
	for _, slot := range cleared.words {
		r := record{kind: mavData, linkID: linkID{node: v.self.Short}, value: v.confirmed + 1}
		a, ok := v.exchange(int(slot), channel, h.from, data, r)
		if ok && a.accepted > 0 {
			v.confirmed++
		}
	}
	top := int(contact.depth)
	switch paths {
	case 2:
		v.sendNotify(path{top, 1, 2}, second, top)
		v.stream(path{top, 0, 2}, path{top, 1, 2})
	case 1:
		v.stream(path{top, 0, 1})
	}
}

// secondEntryNode returns a recently heard node that has the same depth as contact but is in another branch. It returns
// 0 if there is none.
func (v *vehicle) secondEntryNode(contact advertiser) uint16 {
	for _, address := range slices.Sorted(maps.Keys(v.nodes)) {
		if a := v.nodes[address]; a.depth == contact.depth && a.branch != contact.branch && v.number-a.frame < advMemory && v.mavChannels >= 2 {
			return address
		}
	}
	return 0
}

func (v *vehicle) stream(paths ...path) {
	v.hops = float64(paths[0].top + 1)
	for half := 0; half < v.burstSlots() && !v.ended; half++ {
		for _, p := range paths {
			if v.receives(p, p.top, half) {
				v.seq++
				v.sendFrame(v.burstTime(half), v.burstChannel(p, p.top), burstFrame(v.seq))
			}
		}
	}
}

// considerDrop drops a relay if no node has recently had a strong signal, and the previous relay has joined or is
// overdue.
func (v *vehicle) considerDrop() {
	if _, heard := v.nodes[v.awaited]; len(v.carriedRelays) == 0 || v.awaited != 0 && !heard && v.number-v.droppedAt < 4*advMemory {
		return
	}
	for _, a := range v.nodes {
		if v.number-a.frame < advMemory && a.dBm >= v.config.dropBelow {
			return
		}
	}
	if relay := v.carriedRelays[0]; v.send(v.at(v.slots-1), hopping[len(hopping)-1], relay.Short, drop) {
		v.carriedRelays, v.awaited, v.droppedAt, v.dropped = v.carriedRelays[1:], relay.Short, v.number, v.dropped+1
		fmt.Fprintf(v.log, "%.2f s: dropped %s\n", v.radio.Now().Seconds(), relay.Name)
	}
}
