package why

import (
	"math"
	"sort"
	"time"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/vradio"
)

// samplingEvidence finds a receiver that checks the channel from its sleep, and does not detect the sender.
type samplingEvidence struct {
	faint        []record.Span // the first frames that found the receiver asleep, and were below its CCA threshold
	missedChecks int           // the checks during those frames after which it went back to sleep
}

// sleepSuspect returns the suspect for a frame that found the receiver asleep. weigh turns belowWakeThreshold into
// receiverAsleep unless the receiver has missed a frame in a check.
func (e *evidence) sleepSuspect(r *record.Reception) suspect {
	const maxFaint = 8192
	switch {
	case e.to.sleepsOnAnotherChannel(r):
		return suspect{cause: wrongChannel}
	case e.to.hasOwnMAC() || r.RSSIDBm >= e.q.ccaThresholdDBm(e.to):
		return suspect{cause: receiverAsleep}
	}
	if len(e.sampling.faint) < maxFaint && e.to.frequencyMHz.at(r.Start) == r.MHz {
		e.sampling.faint = append(e.sampling.faint, record.Span{From: r.Start, To: r.Start + r.AirTime})
	}
	return suspect{cause: belowWakeThreshold}
}

// findMissedChecks reads the radios' states again, if any link has faint frames.
func (q *inquiry) findMissedChecks() error {
	byReceiver := map[string][]*evidence{}
	for _, e := range q.evidence {
		if len(e.sampling.faint) > 0 {
			byReceiver[e.to.Name] = append(byReceiver[e.to.Name], e)
		}
	}
	if len(byReceiver) == 0 {
		return nil
	}
	history := map[string][2]record.Change{} // the last two of each receiver
	return q.Changes(nil, func(c *record.Change) bool {
		links := byReceiver[c.Node]
		if links == nil {
			return true
		}
		before, last := history[c.Node][0], history[c.Node][1]
		history[c.Node] = [2]record.Change{last, *c}
		if before.State == vradio.Sleep && last.State == vradio.Listen && c.State == vradio.Sleep {
			for _, e := range links {
				e.addCheck(record.Span{From: last.At, To: c.At})
			}
		}
		return true
	})
}

// addCheck counts a time awake that lies within a faint frame, and is too short to be a window for receiving.
func (e *evidence) addCheck(awake record.Span) {
	s := &e.sampling
	i := sort.Search(len(s.faint), func(i int) bool { return s.faint[i].To >= awake.To })
	if awake.To-awake.From <= max(time.Millisecond, 4*e.timing.CCA) && i < len(s.faint) && s.faint[i].From <= awake.From {
		s.missedChecks++
	}
}

func (e *evidence) explainWakeThreshold() diagnosis {
	a, b, weakestDBm := e.from.Name, e.to.Name, e.seen[belowWakeThreshold].weakest.RSSIDBm
	d := diagnosisOf(belowWakeThreshold, "%s checked the channel during frames of %s and went back to sleep, because the signal was as low as %.1f dBm and its CCA threshold is %.0f dBm",
		b, a, weakestDBm, e.q.ccaThresholdDBm(e.to))
	const marginDB = 2
	thresholdDBm := math.Floor(weakestDBm - marginDB)
	if thresholdDBm < e.to.NoiseDBm+marginDB { // the noise would wake it at every check
		return d.withHelp("move closer, or %s; the signal is too near the noise for a lower cca_threshold alone", e.signal.moreSignal())
	}
	return d.withHelp("lower radio.cca_threshold of %s to %.0f, move closer, or %s", b, thresholdDBm, e.signal.moreSignal())
}
