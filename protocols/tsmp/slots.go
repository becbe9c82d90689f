package tsmp

import (
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio/frame"
)

// The slots of a frame.
const (
	advSlot    = 0
	mavSlot    = 1
	notifySlot = 2 // and the following slots: half a slot for each depth, the deepest first
	maxDepth   = 20
	joinSlot   = notifySlot + maxDepth/2
	firstCell  = joinSlot + 1 // the first slot that the manager assigns; a burst uses the same slots
)

// Times within a slot, in µs for a slot of 10 ms. They scale with the slot. The first two are from IEEE 802.15.4e.
const (
	txOffset  = 2120
	guard     = 1100
	ackDelay  = 4700 // from a frame's first bit to its answer's
	halfSlot  = 5000
	fineGuard = 350
)

// hopping is TSCH's default channel sequence. The mesh uses channels from its start, and MAVs use channels from its
// end.
var hopping = [...]int{16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21}

// station is the slotted radio of any node.
type station struct {
	network
	radio   *sdk.Node
	self    sdk.Peer
	number  uint32        // of the current frame
	start   time.Duration // of the current frame, on this node's clock
	slow    slowdown
	seq     uint8
	ended   bool
	garbled bool // the latest receive window detected energy but no frame
	ignored int

	rhythms  map[uint16]rhythm // by neighbour
	mismatch error             // set when an ADV shows that its sender has another frame length
}

func newStation(c network, radio *sdk.Node) station {
	radio.SetMode(sdk.Sleep)
	return station{network: c, radio: radio, self: radio.Self(), rhythms: map[uint16]rhythm{}}
}

func (s *station) micro(n int) time.Duration { return s.slot * time.Duration(n) / 10_000 }

// at returns the time at which a transmission starts in a slot.
func (s *station) at(slot int) time.Duration {
	return s.start + s.slot*time.Duration(slot) + s.micro(txOffset)
}

func (s *station) meshChannel(offset int) int { return hopping[(int(s.number)+offset)%s.meshChannels] }

func (s *station) mavChannel(offset int) int {
	return hopping[len(hopping)-1-(int(s.number)+offset)%s.mavChannels]
}

// slowdown is the base's plan to lengthen the frame. All radios sleep in the added slots, so every cell stays valid.
type slowdown struct {
	from  uint32 // the number of the first long frame
	slots int    // 0 if there is no such plan
}

// frameSlots returns the length of the current frame.
func (s *station) frameSlots() int {
	if s.number < s.slow.from {
		return s.slots
	}
	return max(s.slots, s.slow.slots)
}

// nextFrame waits until shortly before the next frame.
func (s *station) nextFrame() {
	s.number, s.start = s.number+1, s.start+s.slot*time.Duration(s.frameSlots())
	s.ended = s.ended || s.radio.Await(s.radio.At(s.start-s.slot/2)).Kind == sdk.End
}

func (s *station) sendFrame(at time.Duration, channel int, frame []byte) bool {
	ev := s.radio.Await(s.radio.Send(sdk.Tx{Frame: frame, At: at, Access: sdk.Direct, Channel: sdk.On(channel)}))
	s.ended = s.ended || ev.Kind == sdk.End
	return ev.Status == sdk.OK
}

func (s *station) send(at time.Duration, channel int, to uint16, k kind, words ...uint16) bool {
	s.seq++
	return s.sendFrame(at, channel, message{k, s.self.Short, to, words}.frame(s.self.PAN, s.seq))
}

// receiveFrame listens for a frame that begins within a margin of a time.
func (s *station) receiveFrame(at, margin time.Duration, channel int) (got sdk.Event, ok bool) {
	window := s.radio.Listen(sdk.Window{At: at - margin, For: 2 * margin, Channel: sdk.On(channel), OneFrame: true})
	for {
		switch ev := s.radio.Next(); {
		case ev.Kind == sdk.Received:
			got, ok = ev, true
		case ev.Kind == sdk.End || ev.ID == window:
			s.ended, s.garbled = ev.Kind == sdk.End, ev.Busy && !ok
			return got, ok
		}
	}
}

// receivedMessage is a message with the time of its first bit and its signal strength.
type receivedMessage struct {
	message
	start time.Duration
	dBm   float64
}

func (s *station) receive(at, margin time.Duration, channel int, k kind) (receivedMessage, bool) {
	ev, ok := s.receiveFrame(at, margin, channel)
	if !ok {
		return receivedMessage{}, false
	}
	m, ok := parseMessage(ev.Frame)
	if !ok {
		s.ignored++
	}
	h := receivedMessage{m, ev.Start, ev.RSSIDBm}
	if ok && m.kind == adv && s.mismatch == nil {
		s.mismatch = s.compareFrameLength(h)
	}
	return h, ok && m.kind == k
}

// exchange sends records in a slot, and returns the ACK.
func (s *station) exchange(slot, channel int, to uint16, k kind, records ...record) (acknowledgement, bool) {
	if !s.send(s.at(slot), channel, to, k, pack(records...)...) {
		return acknowledgement{}, false
	}
	h, ok := s.receive(s.at(slot)+s.micro(ackDelay), s.micro(fineGuard), channel, ack)
	if !ok || h.from != to {
		return acknowledgement{}, false
	}
	return parseAck(h.words), true
}

// advertiser holds what an ADV says about its sender.
type advertiser struct {
	depth, branch uint16
	dBm           float64
	frame         uint32 // when it was heard
}

func (s *station) sendADV(g gradient) {
	s.send(s.at(advSlot), s.meshChannel(0), frame.Broadcast, adv, uint16(s.number), uint16(s.number>>16), g.depth, g.branch,
		uint16(s.slow.from), uint16(s.slow.from>>16), uint16(s.slow.slots))
}

func (h *receivedMessage) advertiser() advertiser {
	return advertiser{h.words[2], h.words[3], h.dBm, uint32(h.words[0]) | uint32(h.words[1])<<16}
}

func (h *receivedMessage) slowdown() slowdown {
	return slowdown{uint32(h.words[4]) | uint32(h.words[5])<<16, int(h.words[6])}
}

// syncTo takes the time, the frame's number and the base's plan for the frame's length from an ADV.
func (s *station) syncTo(h receivedMessage) {
	s.number, s.start = h.advertiser().frame, h.start-s.micro(txOffset)
	s.slow = h.slowdown()
}

// scan listens on one of the mesh's channels at a time until an ADV arrives, and synchronises to it.
func (s *station) scan() (h receivedMessage, ok bool) {
	for !ok && !s.ended {
		long := s.slot * time.Duration(s.slots*s.meshChannels)
		began := s.radio.Now()
		h, ok = s.receive(began+s.slot+long, long, hopping[s.radio.Rand().IntN(s.meshChannels)], adv)
		if s.radio.Now() == began {
			s.ended = !s.radio.Pause(long) // the radio is off
		}
	}
	if ok {
		s.syncTo(h)
	}
	return h, ok
}

func (s *station) report() {
	if s.ignored > 0 {
		s.radio.Metric(s.self.Name+".ignored", float64(s.ignored))
	}
}
