package stacktest

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	simulatedS    = 300
	spacingMetres = 15
	dataset       = "0e080000000000010000000300000f35060004001fffe00208dead00beef00cafe0708fddead00beef000005100011223344" +
		"5566778899aabbccddeeff0304656d75640102face04103aa55f91ca47d1e4e71a08cb35e915910c0402a0f7f8"
)

// otnsCommands gives OTNS the channel, the layout and the input of rfsim-grid.yaml.
func otnsCommands(nodes int) string {
	var b strings.Builder
	for _, param := range []string{
		"MeterPerUnit 1", "ExponentDb 30", "FixedLossDb 46.7", "NlosExponentDb 0", "NoiseFloorDbm -100",
		"ShadowFadingSigmaDb 0", "TimeFadingSigmaMaxDb 0",
	} {
		fmt.Fprintln(&b, "radioparam", param)
	}
	columns := int(math.Sqrt(float64(nodes)))
	for i := range nodes {
		fmt.Fprintf(&b, "add router x %d y %d\n", (1+i%columns)*spacingMetres, (1+i/columns)*spacingMetres)
		fmt.Fprintf(&b, "node %d \"dataset set active %s\"\n", i+1, dataset)
		fmt.Fprintf(&b, "node %[1]d \"ifconfig up\"\nnode %[1]d \"thread start\"\n", i+1)
	}
	fmt.Fprintf(&b, "time\ngo %d\ntime\npartitions\ncounters\nexit\n", simulatedS)
	return b.String()
}

// BenchmarkAgainstOTNS has both simulators form one network from the same program, by turns. emud's time
// includes the nodes' boot, their first commands and their end; that of OTNS is its command "go" alone.
func BenchmarkAgainstOTNS(b *testing.B) {
	program, otns := rfsim(b), built(b, "otns", "EMUD_OTNS")
	for _, nodes := range []int{25, 100} {
		b.Run(fmt.Sprint("nodes=", nodes), func(b *testing.B) {
			commands := filepath.Join(b.TempDir(), "commands")
			if err := os.WriteFile(commands, []byte(otnsCommands(nodes)), 0o644); err != nil {
				b.Fatal(err)
			}
			var oursS, theirsS float64
			for b.Loop() {
				ours := run(b, "rfsim-grid.yaml", program, fmt.Sprint("nodes=", nodes), fmt.Sprint("spacing=", spacingMetres), "dataset="+dataset)
				ours.oneNetwork(nodes)
				theirs := run(b, "otns.yaml", program, otns, "commands="+commands, fmt.Sprint("port=", 10_000+os.Getpid()%5000*10))
				if partitions := theirs.find("otns", `partition=(\w+)`); len(partitions) != 1 || theirs.Metrics["ended"] == 0 {
					b.Fatalf("OTNS did not form one network:\n%s", theirs.log("otns"))
				}
				var frames uint64
				for _, n := range ours.Nodes {
					frames += n.Sent
				}
				b.Logf("emud: %d frames beside ACKs, digest %.12s; OTNS: %q", frames, ours.AirDigest,
					theirs.find("otns", `((?:AlarmEvents|RadioEvents|Dispatch\w+)\s+\d+)`))
				oursS += ours.Timing.WallS
				theirsS += theirs.Metrics["ended"] - theirs.Metrics["began"]
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(b.N)*simulatedS/oursS, "emud-sim-s/s")
			b.ReportMetric(float64(b.N)*simulatedS/theirsS, "otns-sim-s/s")
			b.ReportMetric(theirsS/oursS, "ratio")
		})
	}
}
