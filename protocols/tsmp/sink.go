package tsmp

import (
	"maps"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// sink holds the state that only the base has: the manager and the counters.
type sink struct {
	manager
	arrived map[record]uint32 // the frame in which each recent data record arrived
	pruned  uint32            // the frame in which old ones were last removed
	counts  [mavData + 1]float64

	sources

	frame                 uint32 // of the latest burst
	half                  int
	packets, bursts, span float64 // span: the half slots between the packets of each burst
}

func newSink(c network) *sink {
	return &sink{manager: manager{network: c, members: map[uint16]bool{}}, arrived: map[record]uint32{},
		sources: sources{byAddress: map[uint16]source{}}}
}

// countRecord counts each record once. After a lost ACK a copy can arrive by another parent, and in any order.
func (s *sink) countRecord(r record, now uint32) {
	const memory = 4096 // frames; much longer than a record waits, and much shorter than its numbers take to repeat
	if now-s.pruned > memory {
		s.pruned = now
		maps.DeleteFunc(s.arrived, func(_ record, frame uint32) bool { return now-frame > memory })
	}
	frame, seen := s.arrived[r]
	if !seen || now-frame > memory {
		s.arrived[r] = now
		s.counts[r.kind]++
	}
}

func (s *sink) countBurstPacket(frame uint32, half int) {
	s.packets++
	if s.bursts == 0 || frame != s.frame {
		s.bursts++
	} else {
		s.span += float64(half - s.half)
	}
	s.frame, s.half = frame, half
}

// reportRecords is called whenever a record arrives, so that the counts survive a restart.
func (s *sink) reportRecords(radio *sdk.Node) {
	radio.Metric("readings", s.counts[reading])
	radio.Metric("mav_records", s.counts[mavData])
}

func (s *sink) report(radio *sdk.Node, frame uint32) {
	longestGap, silent := s.silence(radio.Now(), frame)
	links, cells := s.size()
	radio.Metric("joined", float64(len(s.members)))
	radio.Metric("links", float64(links))
	radio.Metric("cells", float64(cells))
	s.reportRecords(radio)
	radio.Metric("sources", float64(len(s.byAddress)))
	radio.Metric("silent_sources", float64(silent))
	radio.Metric("burst_packets", s.packets)
	if longestGap > 0 {
		radio.Metric("longest_gap_s", longestGap.Seconds())
	}
	if s.span > 0 {
		radio.Metric("packets_per_slot", (s.packets-s.bursts)/s.span)
	}
}
