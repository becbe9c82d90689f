package rap

import (
	"fmt"
	"math"
	"testing"
	"time"
)

// The energy that the radios' meters show for each packet must agree with the paper's equations 4 and 5.
func TestEnergyPerPacketFollowsEquations4And5(t *testing.T) {
	const (
		volts, txMA, rxMA = 3, 45, 16 // RFM69HCW data sheet, at 13 dBm
		ackWaitS          = 0.01
		airTimeS          = (4 + 2 + 1 + packetBytes + 2) * 8 / 250e3 // with preamble, sync word, length and CRC
		attemptMJ         = volts * (txMA*airTimeS + rxMA*ackWaitS)   // the paper's a_TX
		listenMW          = volts * rxMA                              // the paper's a_RX
	)
	for _, c := range []struct{ txSleepS, rxSleepS, windowS float64 }{{0.4, 0.1, 0.01}, {0.4, 0.4, 0.03}} {
		windows := 1 / -math.Expm1(-c.windowS/c.txSleepS) // equation 2
		transferS := windows * (c.rxSleepS + c.windowS)   // equation 3
		x := newTree(t)
		receiver := x.add("gateway", Gateway, fmt.Sprintf("--id 254 --chain=false --rx-sleep %g --window %g", c.rxSleepS, c.windowS))
		sender := x.add("sensor", Sensor, fmt.Sprintf("--period 0 --chain=false --tx-sleep %g", c.txSleepS))
		packets := x.run(time.Duration(1000 * transferS * float64(time.Second)))["transfers"]
		for _, e := range []struct {
			equation      int
			gotMJ, wantMJ float64
		}{
			{4, sender.Stats().EnergyMJ / packets, attemptMJ * transferS / c.txSleepS},
			{5, receiver.Stats().EnergyMJ / packets, listenMW * c.windowS * windows},
		} {
			t.Logf("%+v: equation %d gives %.2f mJ, and the radio used %.2f mJ", c, e.equation, e.wantMJ, e.gotMJ)
			if !(math.Abs(e.gotMJ/e.wantMJ-1) < 0.15) {
				t.Error("they differ by more than 15%")
			}
		}
	}
}
