package stacks

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/testenv"
)

const (
	simulatedS    = 300
	spacingMetres = 8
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
	fmt.Fprintf(&b, "time\ngo %d\ntime\npartitions\n", simulatedS)
	for i := range nodes {
		fmt.Fprintf(&b, "node %d \"counters mac\"\n", i+1)
	}
	fmt.Fprintln(&b, "exit")
	return b.String()
}

// framesSent adds up the MAC counters in a node's log. The stack itself counts them, in the same way in both simulators.
func (r *result) framesSent(node string) (frames float64) {
	for _, text := range r.find(node, `TxTotal: (\d+)`) {
		n, _ := strconv.ParseFloat(text, 64)
		frames += n
	}
	return frames
}

// formation is the cost of forming a network in one simulator.
type formation struct{ wallS, frames float64 }

// formUnderEmud measures the nodes' boot, their first commands and their shutdown too.
func formUnderEmud(b *testing.B, program string, nodes int) formation {
	r := run(b, "rfsim-grid.yaml", program, fmt.Sprint("nodes=", nodes), fmt.Sprint("spacing=", spacingMetres), "dataset="+dataset)
	if roles, partitions := r.network(nodes); len(partitions) != 1 {
		b.Fatalf("under emud there are %d partitions, so the times are not comparable; the roles are %v", len(partitions), roles)
	}
	f := formation{wallS: r.Timing.WallS}
	for i := range nodes {
		f.frames += r.framesSent(member("n", i))
	}
	return f
}

// formUnderOTNS measures only its command "go".
func formUnderOTNS(b *testing.B, set ...string) formation {
	r := run(b, "otns.yaml", set...)
	if r.Metrics["ended"] == 0 {
		b.Fatalf("OTNS did not reach the end:\n%s", r.log("otns"))
	}
	if partitions := r.find("otns", `partition=(\w+)`); len(partitions) != 1 {
		b.Fatalf("under OTNS there are the partitions %v, so the times are not comparable", partitions)
	}
	return formation{r.Metrics["ended"] - r.Metrics["began"], r.framesSent("otns")}
}

// BenchmarkAgainstOTNS forms a network from the same program in both simulators, alternately. OTNS runs with all cores
// and with GOMAXPROCS=1, and the faster of the two is the baseline.
func BenchmarkAgainstOTNS(b *testing.B) {
	const nodes, maxFrameRatio = 25, 1.25
	program, otns := rfsim(b), built(b, "otns", "EMUD_OTNS")
	commands := filepath.Join(b.TempDir(), "commands")
	if err := os.WriteFile(commands, []byte(otnsCommands(nodes)), 0o644); err != nil {
		b.Fatal(err)
	}
	withThreads := func(threads int) formation {
		return formUnderOTNS(b, program, otns, "commands="+commands, fmt.Sprint("port=", 10_000+os.Getpid()%5000*10), fmt.Sprint("threads=", threads))
	}
	testenv.ReportMedians(b, func() map[string]float64 {
		ours, allCores, oneCore := formUnderEmud(b, program, nodes), withThreads(runtime.NumCPU()), withThreads(1)
		for _, theirs := range []formation{allCores, oneCore} {
			if max(ours.frames, theirs.frames) > maxFrameRatio*min(ours.frames, theirs.frames) {
				b.Fatalf("the nodes sent %.0f frames under emud and %.0f under OTNS, so the times are not comparable", ours.frames, theirs.frames)
			}
		}
		return map[string]float64{
			"x-real-time": simulatedS / ours.wallS, "otns-x-real-time": simulatedS / allCores.wallS, "otns-one-core-x-real-time": simulatedS / oneCore.wallS,
			"times-as-fast": min(allCores.wallS, oneCore.wallS) / ours.wallS, "frames": ours.frames, "otns-frames": allCores.frames,
		}
	})
}
