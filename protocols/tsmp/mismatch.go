package tsmp

import (
	"fmt"
	"time"
)

// Nodes with different frame lengths can still join, but their cells never meet. ADVs do not carry the length, so a node
// derives it from the times of its neighbours' ADVs.

// rhythm is the timing of a neighbour's ADVs.
type rhythm struct {
	frame       uint32 // of the latest
	start       time.Duration
	frameLength time.Duration // between the latest two; 0 if unknown
}

// compareFrameLength returns an error if an ADV shows that its sender has another frame length.
func (s *station) compareFrameLength(h receivedMessage) error {
	number := h.advertiser().frame
	if slow := h.slowdown(); slow.slots > 0 && number > slow.from {
		return nil
	}
	before, known := s.rhythms[h.from]
	now := rhythm{frame: number, start: h.start}
	if known && number > before.frame {
		now.frameLength = (h.start - before.start) / time.Duration(number-before.frame)
	}
	s.rhythms[h.from] = now
	// A neighbour that restarts causes one odd measurement, so two must agree. Clocks may differ by 500 ppm.
	own := s.slot * time.Duration(s.slots)
	steady := min(now.frameLength, before.frameLength) > 0 && (now.frameLength-before.frameLength).Abs() < s.slot/10
	if !steady || (now.frameLength-own).Abs() < max(s.slot*9/10, own/2000) {
		return nil
	}
	return fmt.Errorf("the frames of %s last %v, and this node's last %v; give all nodes the same --slots and --slot, and check their drift",
		s.nameOf(h.from), now.frameLength.Round(time.Millisecond), own)
}

func (s *station) nameOf(address uint16) string {
	for _, p := range s.radio.Peers() {
		if p.Short == address {
			return fmt.Sprintf("node %q", p.Name)
		}
	}
	return fmt.Sprint("node ", address)
}
