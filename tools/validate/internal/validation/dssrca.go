package validation

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/record"
)

func init() {
	experiments = append(experiments,
		experiment{"dssrca-lap", "A lap over 45 sensors with one radio", 3, dssrcaLap},
		experiment{"dssrca-transport", "The transport's block size and window", 4, dssrcaTransport})
	differences["DSSRCA"] = "The paper does not say when the UAV repeats a request, or how long it leaves a cluster head for the sink, so " +
		"those rules are ours (†). Positions, path loss and byte layouts are assumed."
}

func dssrcaLapTrial(speed, flushBack float64, algorithm2 bool, more ...string) trial {
	return trial{"example:dssrca-lap", append([]string{"record=summary", "stop_when_met=false", "duration=route", fmt.Sprint("speed=", speed),
		fmt.Sprint("flush_back=", flushBack), fmt.Sprint("flush_when_free=", algorithm2)}, more...)}
}

// dssrcaClustersAtStart moves the clusters to the start of the example's route, 180 m apart. The part of the lap that
// is outside the zones then comes after all of them, which is the best case for Algorithm 2.
func dssrcaClustersAtStart() []string {
	uav := "nodes.uav.run=exec emud node dssrca-uav --flush-back 0"
	var set, points []string
	for i, order := range []string{"90,0,0.7", "270,0,0.7", "362.5,151.55,0.7", "372.5,307.44,0.7", "282.5,463.32,0.7"} {
		uav += fmt.Sprintf(" --head head-%d@%s", i+1, order)
		set, points = append(set, fmt.Sprintf("nodes.%c.position=[%s]", 'a'+i, order)), append(points, "["+order+"]")
	}
	return append(set, uav, "nodes.head.layout.points=["+strings.Join(points, ",")+"]")
}

func dssrcaLap(l *runner) (result, error) {
	speeds, seeds := pick(l, []float64{5, 10, 15}, []float64{15}), pick(l, 3, 1)
	periods := pick(l, []float64{0.2, 0.5, 1, 2, 3, 4, 5}, []float64{0.2})
	paperKbps := map[float64]float64{5: 158.5, 10: 156.16, 15: 153.9}
	r := result{Method: fmt.Sprintf("`example:dssrca-lap`, %d runs of each setting. The inputs are the lap length of 1,650 m "+
		"and the range of 90 m, which sets the path-loss exponent. The paper gives no coordinates, so the sink and the five cluster "+
		"heads are spaced evenly around the lap. The heads never run out of data. Our goodput is the payload that the UAV collects "+
		"from heads, plus the payload that the sink acknowledges, divided by the lap time. A byte that is both collected and flushed "+
		"therefore counts twice. With standard timing one 110-byte payload takes 6.88 ms, so goodput on one radio cannot exceed 128 "+
		"kb/s.", seeds)}
	periodicGoodput := quantity{trend, "Goodput with telemetry, against none", " kb/s", 0}
	freeGoodput := quantity{publishedModel, "Goodput with Algorithm 2", " kb/s", 0}
	flushed := quantity{publishedModel, "Data at the sink after a lap", "%", 0}
	var periodicRows, freeRows, flushedRows []row
	for _, speed := range speeds {
		trials := []trial{dssrcaLapTrial(speed, 0, false), dssrcaLapTrial(speed, 0, true), dssrcaLapTrial(speed, 0, true, dssrcaClustersAtStart()...)}
		for _, period := range periods {
			trials = append(trials, dssrcaLapTrial(speed, period, false))
		}
		all, err := l.run(seeds, trials...)
		if err != nil {
			return result{}, err
		}
		none, free := all[0].metric("goodput_kbps"), all[1].metric("goodput_kbps")
		furthest := none
		for _, runs := range all[3:] {
			e := runs.metric("goodput_kbps")
			if !(math.Abs(e.value-none.value) < math.Abs(furthest.value-none.value)) {
				furthest = e
			}
		}
		at := fmt.Sprintf("%g m/s", speed)
		r.Method += fmt.Sprintf(" With all clusters at the start of the lap, %s of the data reaches the sink at %s.",
			all[2].metric("flushed_share").times(100).format(1, "%"), at)
		periodicRows = append(periodicRows, periodicGoodput.same(at, none, furthest).ownController())
		freeRows = append(freeRows, freeGoodput.compare(at, paperKbps[speed], free).knownMiss(-32,
			"Standard timing limits one radio to 128 kb/s of payload. The paper does not say how it counts more."))
		flushedRows = append(flushedRows, flushed.atLeast(at, 75, all[1].metric("flushed_share").times(100)).knownMiss(-24,
			"The paper gives no positions. With evenly spaced clusters, the gaps between them allow at most 65%."))
	}
	r.Rows = slices.Concat(periodicRows, freeRows, flushedRows)
	return r, nil
}

// dssrcaLink is the link of a mission download.
type dssrcaLink struct {
	loss       float64
	macRetries int
	delayMS    int // each way
}

// dssrcaDownload returns a trial in which the sink sends a file to a stationary UAV nearby. The file is too large to
// finish within the run.
func dssrcaDownload(link dssrcaLink, seconds, block, window float64) trial {
	return trial{scenario: fmt.Sprintf(`duration: %gs
record: summary
defaults: {radio: {chip: mrf24j40mc, attach: sdk, mac: {retries: %d}}}
links: [{between: [sink, uav], delivery: %g, delay: %dms}]
nodes:
  sink: {run: [emud, node, dssrca-sink, --mission, 10000000, --block, %g, --window, %g]}
  uav: {position: [10, 0, 0], run: [emud, node, dssrca-uav, --flush-back, 0]}
`, seconds, link.macRetries, 1-link.loss, link.delayMS, block, window)}
}

func dssrcaTransport(l *runner) (result, error) {
	seconds, seeds := 60.0, pick(l, 5, 2)
	blocks, windows := []float64{75, 1000}, []float64{1, 7}
	var err error
	rates := func(link dssrcaLink, blocks, windows []float64) []estimate {
		var trials []trial
		for _, block := range blocks {
			for _, window := range windows {
				trials = append(trials, dssrcaDownload(link, seconds, block, window))
			}
		}
		var all []runs
		kbps := make([]estimate, len(trials))
		if err == nil {
			all, err = l.run(seeds, trials...)
		}
		for i := 0; i < len(all) && err == nil; i++ {
			kbps[i] = mean(all[i].each(func(s *record.Summary) float64 { return s.Metrics["mission_bytes"] * 8 / 1000 / seconds }))
		}
		return kbps
	}
	one, small := []float64{1}, []float64{75}
	clean, lossy, retried := rates(dssrcaLink{0, 3, 0}, blocks, one), rates(dssrcaLink{0.4, 0, 0}, blocks, one), rates(dssrcaLink{0.4, 3, 0}, blocks, one)
	near, late20, late40 := rates(dssrcaLink{0, 3, 0}, small, windows), rates(dssrcaLink{0.2, 0, 25}, small, windows), rates(dssrcaLink{0.4, 0, 25}, small, windows)
	if err != nil {
		return result{}, err
	}
	byBlock := func(link string) quantity {
		return quantity{trend, "Rate from 75 to 1,000 bytes a block, " + link, " kb/s", 0}
	}
	byWindow := func(link string) quantity { return quantity{trend, "Rate from window 1 to 7, " + link, " kb/s", 0} }
	last, seven := len(blocks)-1, slices.Index(windows, 7)
	r := result{Method: fmt.Sprintf("The sink sends a mission file to a UAV 10 m away: %d runs of %g s for each point. Nothing is calibrated. "+
		"The paper gives these rates only as plots, so we compare whether they rise or fall. The paper says both that a lost "+
		"fragment is not sent again and that the radio's retries stayed on. Our lossy links have no radio retries unless a row says "+
		"otherwise, and lose frames in both directions. The paper's 50 ms of latency are added to the round trip. The loss in its "+
		"latency experiment is 20%% according to its text, and 40%% according to its caption.", seeds, seconds),
		Rows: []row{
			byBlock("clean").rises("", clean[0], clean[last]),
			byBlock("40% loss").falls("no radio retries", lossy[0], lossy[last]),
			byBlock("40% loss").falls("radio retries", retried[0], retried[last]).knownMiss(27,
				"Radio retries repair 97% of the fragments, so large blocks still gain. Without the retries, the rate falls."),
			byWindow("clean").falls("", near[0], near[seven]),
			byWindow("50 ms latency").rises("20% loss", late20[0], late20[seven]),
			byWindow("50 ms latency").rises("40% loss", late40[0], late40[seven]),
		}}
	return r, nil
}
