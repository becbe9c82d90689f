package channel

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/emud-testbed/emud/vradio/antenna"
)

func TestGainsEqualSeparateCalls(t *testing.T) {
	antennas := []*antenna.Antenna{nil, antenna.Dipole(), antenna.InvertedF().Mounted(10, 20, 30), antenna.Dipole().Offset(30)}
	random := rand.New(rand.NewPCG(5, 6))
	for i, law := range append([]PathLoss{{Law: UnitDisk, Disk: Disk{RangeM: 50, InterferenceRangeM: 100}}}, laws...) {
		rough := Config{PathLoss: law, Shadowing: Shadowing{6, 20}, Obstacles: town(random, 20),
			Fading: Fading{Enabled: true, K: 2, DopplerHz: 1, CoherenceHz: 7e6}}
		for _, c := range []Config{{PathLoss: law}, rough} {
			m := model(t, c, uint64(i))
			ends, gains := make([]*End, 3*batchSize+5), make([]float64, 3*batchSize+5)
			for j := range ends {
				ends[j] = new(m.NewEnd(random.Uint64(), antennas[j%len(antennas)]))
				m.Place(ends[j], randomPose(random, math.Pow(10, 3*random.Float64())))
			}
			for _, tx := range ends[:len(antennas)] {
				m.Gains(tx, ends, hz24, time.Second, gains)
				for j, rx := range ends {
					near(t, "the gain of a batch, divided by that of one call", gains[j]/m.Gain(tx, rx, hz24, time.Second), 1, 1e-12)
				}
			}
		}
	}
}
