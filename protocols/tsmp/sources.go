package tsmp

import "time"

// silentPeriods is the number of a node's reading periods without a reading, after which the node counts as silent.
const silentPeriods = 3

// source is what the base knows of a node whose readings have arrived.
type source struct {
	arrival      time.Duration // of its latest reading
	arrivalFrame uint32
	takenFrame   uint16 // of its newest reading
	periodFrames uint32 // the shortest time between two of its readings; 0 until there are two
}

// sources follows the arrival of readings, to show nodes that pause or fall silent.
type sources struct {
	byAddress  map[uint16]source
	longestGap time.Duration // between two readings of one source
}

func (s *sources) timeReading(r record, at time.Duration, frame uint32) {
	from, known := s.byAddress[r.node]
	if !known {
		from = source{arrival: at, takenFrame: r.frame}
	}
	s.longestGap = max(s.longestGap, at-from.arrival)
	if step := int16(r.frame - from.takenFrame); step > 0 {
		from.takenFrame = r.frame
		if from.periodFrames == 0 || uint32(step) < from.periodFrames {
			from.periodFrames = uint32(step)
		}
	}
	from.arrival, from.arrivalFrame = at, frame
	s.byAddress[r.node] = from
}

// silence returns the longest gap, including the time since each source's last reading, and the number of silent
// sources.
func (s *sources) silence(now time.Duration, frame uint32) (longestGap time.Duration, silent int) {
	longestGap = s.longestGap
	for _, from := range s.byAddress {
		longestGap = max(longestGap, now-from.arrival)
		// One more frame allows for the frame that has only begun.
		if from.periodFrames > 0 && frame-from.arrivalFrame > silentPeriods*from.periodFrames+1 {
			silent++
		}
	}
	return longestGap, silent
}
