package validation

import (
	"fmt"
	"math"
	"slices"

	"github.com/emud-testbed/emud/internal/chart"
)

func init() {
	experiments = append(experiments,
		experiment{"tsmp-adv", "ADVs that reach the MAV, against density", 1, tsmpADVs},
		experiment{"tsmp-burst", "The rate of a burst, against hops and channels", 2, tsmpBursts})
	differences["TSMP"] = "Ours is a tree with one parent for each node, and the paper's is a mesh. Our nodes also estimate the " +
		"neighbours that they have never heard, and advertise less often for them (†)."
}

func tsmpADVs(l *runner) (result, error) {
	counts, seeds := pick(l, []float64{10, 20, 40, 80}, []float64{10}), pick(l, 3, 1)
	var trials []trial
	captured := counts[:len(counts)/2]
	for i, n := range slices.Concat(counts, captured) {
		trials = append(trials, trial{"example:tsmp-adv", []string{"record=summary", fmt.Sprint("nodes=", n), fmt.Sprint("environment.capture=", i >= len(counts))}})
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return result{}, err
	}
	r := result{Method: fmt.Sprintf("`example:tsmp-adv`: %d random layouts in a disc of 120 m, each measured over 480 frames, after 720 frames in which the mesh forms. Nothing is "+
		"calibrated. In the paper's model two overlapping ADVs are both lost, so capture is off for the comparison. The curve with capture "+
		"shows what a real receiver would add.", seeds)}
	heard := quantity{publishedModel, "Frames with an ADV", "%", 0}
	shares := make([]estimate, len(all))
	for i, runs := range all {
		shares[i] = runs.metric("adv_share").times(100)
		if i < len(counts) {
			r.Rows = append(r.Rows, heard.compare(fmt.Sprintf("%g nodes", counts[i]), 35, shares[i]).ownController())
		}
	}
	knownMisses(r.Rows, map[string]float64{"80 nodes": -10.3}, "The cause is not known. The paper's value is inside our confidence interval.")
	layers := []chart.Layer{published("paper", chart.Grey, []float64{counts[0], counts[len(counts)-1]}, []float64{35, 35}),
		curve("no capture", chart.Blue, counts, shares[:len(counts)])}
	if len(captured) > 0 {
		layers = append(layers, curve("capture", chart.Orange, captured, shares[len(counts):]))
	}
	r.Figure.Panels = []chart.Panel{chart.Plot{X: chart.Axis{Label: "Nodes"}, Y: chart.Axis{Label: "Frames with an ADV (%)", Zero: true}, Layers: layers}}
	return r, nil
}

// tsmpChain puts a MAV at the end of the example's tunnel, and gives each relay 40 s to join.
func tsmpChain(hops, channels int) trial {
	const spacing = 11.5
	return trial{"example:tsmp-burst", []string{"record=summary", fmt.Sprint("channels=", channels), fmt.Sprint("nodes.relay.count=", hops-1),
		fmt.Sprintf("start=%ds", 40*hops), fmt.Sprint("duration=", 40*hops+60), "nodes.mav.mobility=null",
		fmt.Sprintf("nodes.mav.position=[%g, 0, 1]", spacing*float64(hops))}}
}

func tsmpBursts(l *runner) (result, error) {
	hops, channels, seeds := pick(l, []float64{2, 4, 6, 10, 20}, []float64{4, 6}), pick(l, []int{10, 5, 2}, []int{2}), pick(l, 2, 1)
	var trials []trial
	for _, c := range channels {
		for _, h := range hops {
			trials = append(trials, tsmpChain(int(h), c))
		}
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return result{}, err
	}
	r := result{Method: fmt.Sprintf("`example:tsmp-burst` with the MAV at the end of the chain: %d runs, each with a minute of bursts. The rate is counted at "+
		"the base, within each burst, in slots of 5 ms. The schedule determines this rate, so the experiment shows that the "+
		"schedule works with drifting clocks and leakage between channels.", seeds)}
	rate := quantity{selfCheck, "Packets a slot in a burst", "", 3}
	wholeChain := true
	for i, c := range channels {
		for j, h := range hops {
			runs := all[i*len(hops)+j]
			// A channel is used once in each period of the schedule, which has at least two slots.
			scheduled := 1 / max(2, math.Ceil(h/float64(c)))
			r.Rows = append(r.Rows, rate.compare(fmt.Sprintf("%g hops, %d channels", h, c), scheduled, runs.metric("packets_per_slot")))
			wholeChain = wholeChain && runs.metric("burst_hops").value == h
		}
	}
	r.Rows = append(r.Rows, claim(selfCheck, "Each burst uses every hop of its chain", "true", fmt.Sprint(wholeChain), wholeChain))
	return r, nil
}
