package why

import (
	"fmt"
	"math"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio/channel"
)

// suspectOnDisk is suspectOf for the channel model disk, where power, antennas and noise have no effect.
func (s *signalEvidence) suspectOnDisk(r *record.Reception) suspect {
	const rounding = 0.02 // of the numbers in the record
	inRange := meanDBm(r) >= channel.DiskEdgeDBm-rounding
	switch {
	case inRange:
		return suspect{cause: marginalLink, levelDBm: levelOf(r)}
	case s.lossIsSet, meanDBm(r)+r.ObstacleLossDB >= channel.DiskEdgeDBm-rounding:
		return suspect{cause: linkOverride}
	}
	return suspect{cause: outOfRange}
}

// explainOnDisk describes frames that were lost to the disk's range, or else to its success ratios.
func (s *signalEvidence) explainOnDisk(c cause) diagnosis {
	disk := s.q.Manifest.Disk
	beyond, _, _ := s.span(math.MinInt, s.rangeLimit())
	within, _, _ := s.span(s.rangeLimit(), math.MaxInt)
	if c == marginalLink {
		return diagnosisOf(c, "the disk loses frames at random, with success_ratio_tx %g and success_ratio_rx %g; at %s m of its range of %g m, %d of %d attempts arrived",
			disk.SuccessRatioTx, disk.SuccessRatioRx, interval(within.nearestM, within.furthestM), disk.RangeM, within.arrived, within.attempts).
			withHelp("raise these ratios in environment.pathloss; success_ratio_rx also costs less at a shorter distance")
	}
	d := diagnosisOf(c, "the nodes were %s m apart, and the range of the disk is %g m", distances(beyond), disk.RangeM)
	if within.arrived > 0 {
		d.detail = fmt.Sprintf("for part of the run, %s; at %s m, %d of %d attempts arrived", d.detail, interval(within.nearestM, within.furthestM), within.arrived, within.attempts)
	}
	if disk.RangeM == 0 {
		return d.withHelp("nothing arrives at any distance; raise environment.pathloss.range")
	}
	return d.withHelp("move within %g m, add a relay, or raise environment.pathloss.range; power and antennas have no effect on a disk", disk.RangeM)
}

// distances formats a level's distances with two decimals, because a few centimetres can decide on a disk.
func distances(l level) string {
	nearest, furthest := math.Round(l.nearestM*100)/100, math.Round(l.furthestM*100)/100
	if nearest == furthest {
		return fmt.Sprintf("%g", nearest)
	}
	return fmt.Sprintf("%g to %g", nearest, furthest)
}
