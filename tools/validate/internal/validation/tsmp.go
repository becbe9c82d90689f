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
	differences["TSMP"] = "The rules for parents, extra cells and slowing the frame are ours, and there is no RPL or encryption. " +
		"Our nodes must learn their neighbours from ADVs. By default they add an estimate of those never heard, which the paper lacks (†)."
}

// tsmpShares returns the share of frames in which the MAV hears an ADV, for each number of nodes.
func tsmpShares(l *runner, seeds int, counts []float64, set ...string) ([]estimate, error) {
	var trials []trial
	for _, n := range counts {
		trials = append(trials, trial{"example:tsmp-adv", slices.Concat([]string{fmt.Sprint("nodes=", n)}, set, []string{"record=summary"})})
	}
	all, err := l.run(seeds, trials...)
	if err != nil {
		return nil, err
	}
	var shares []estimate
	for _, runs := range all {
		shares = append(shares, runs.metric("adv_share").times(100))
	}
	return shares, nil
}

func tsmpADVs(l *runner) (result, error) {
	const paperPercent = 35
	counts, seeds := pick(l, []float64{10, 20, 40, 80}, []float64{10}), pick(l, 3, 2)
	r := result{Method: fmt.Sprintf("`example:tsmp-adv`: %d random layouts in a disc of 120 m, each measured over 480 frames, after 720 frames in which the mesh forms. Nothing is "+
		"calibrated. In the paper's model two overlapping ADVs are both lost, so capture is off. The paper's rule is `--count-unheard=false`. "+
		"The paper does not say how its simulated nodes learn their neighbours.", seeds)}
	plain, err := tsmpShares(l, seeds, counts, "count_unheard=false")
	if err != nil {
		return result{}, err
	}
	estimated, err := tsmpShares(l, seeds, counts)
	if err != nil {
		return result{}, err
	}
	byPaper := quantity{publishedModel, "Frames with an ADV, by the paper's rule", "%", 0}
	byEstimate := quantity{publishedModel, "Frames with an ADV, with our estimate", "%", 0}
	var paperRows, estimateRows []row
	for i, n := range counts {
		at := fmt.Sprintf("%g nodes", n)
		paperRows = append(paperRows, byPaper.compare(at, paperPercent, plain[i]))
		estimateRows = append(estimateRows, byEstimate.compare(at, paperPercent, estimated[i]).ownController())
	}
	const unknown = "The cause is not known."
	knownMisses(paperRows, map[string]float64{"20 nodes": -15.1, "40 nodes": -17.5}, unknown)
	knownMisses(paperRows, map[string]float64{"80 nodes": -100},
		"Nodes that join at once count too few neighbours, so their ADVs keep colliding. Our estimate of the others ends this.")
	knownMisses(estimateRows, map[string]float64{"40 nodes": -14.3, "80 nodes": -15.9}, unknown)
	r.Rows = slices.Concat(paperRows, estimateRows)
	r.Figure.Panels = []chart.Panel{chart.Plot{X: chart.Axis{Label: "Nodes"}, Y: chart.Axis{Label: "Frames with an ADV (%)", Zero: true}, Layers: []chart.Layer{
		published("paper", chart.Grey, []float64{counts[0], counts[len(counts)-1]}, []float64{paperPercent, paperPercent}),
		curve("the paper's rule", chart.Orange, counts, plain),
		curve("with our estimate", chart.Blue, counts, estimated)}}}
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
