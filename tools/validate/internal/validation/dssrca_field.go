package validation

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/internal/textfile"
)

// The published values in this file come from the text of the paper's section 3.4. Nothing is read from its plots.

func init() {
	experiments = append(experiments,
		experiment{"dssrca-pass", "A pass over one sensor (figures 5 to 7)", 1, dssrcaPasses},
		experiment{"dssrca-walkway", "Telemetry along a walkway (figure 8)", 2, dssrcaWalkway})
}

// readTrace returns the named columns of each row of a node's --trace file. A column of true and false gives 1 and 0.
func readTrace(s *record.Summary, node string, names ...string) (rows [][]float64, err error) {
	err = eachRow(filepath.Join(s.Dir, record.NodesDir, node, "trace.csv"), names, func(t *textfile.Table, columns []int) error {
		values := make([]float64, len(columns))
		for i, column := range columns {
			switch t.Text(column) {
			case "true":
				values[i] = 1
			case "false":
			default:
				value, err := t.Float(column)
				if err != nil {
					return err
				}
				values[i] = value
			}
		}
		rows = append(rows, values)
		return nil
	})
	return rows, err
}

const dssrcaPassHalfM = 125

// dssrcaPass returns a straight pass over a sensor that always has data. The collector sends requests all the way.
func dssrcaPass(heightM, speed float64) trial {
	return trial{scenario: fmt.Sprintf(`duration: route
record: summary
environment: {pathloss: {model: log-distance, exponent: 3.07}}
defaults: {radio: {chip: mrf24j40mc, attach: sdk, antenna: {model: isotropic, gain: 5}}}
nodes:
  sink: {position: [0, 200, 1], run: [emud, node, dssrca-sink]}
  uav:
    mobility: {waypoints: [[-%[1]d, 0, %[2]g], [%[1]d, 0, %[2]g]], speed: %[3]g}
    run: [emud, node, dssrca-uav, --flush-back, 0, --head, "head@0,0,0.7", --range, 1000]
  head:
    position: [0, 0, 0.7]
    radio: {chip: cc2420, antenna: {model: isotropic, gain: 2.15}}
    run: [emud, node, dssrca-head, --period, 0, --endless, --endless-payload, 20, --trace, trace.csv]
`, dssrcaPassHalfM, heightM, speed)}
}

// passMessage is a message that the collector acknowledged.
type passMessage struct{ distanceM, attempts, latencyMS float64 }

// passMessages holds the acknowledged messages of each run of a pass.
type passMessages [][]passMessage

func readPassMessages(r runs, speed float64) (passMessages, error) {
	all := make(passMessages, len(r))
	for i, s := range r {
		rows, err := readTrace(s, "head", "time_s", "attempts", "acked", "latency_ms")
		if err != nil {
			return nil, err
		}
		for _, v := range rows {
			if v[2] == 1 {
				all[i] = append(all[i], passMessage{math.Abs(v[0]*speed - dssrcaPassHalfM), v[1], v[3]})
			}
		}
	}
	return all, nil
}

// between returns the mean over the runs of a figure of the messages that were sent between two distances.
func (p passMessages) between(fromM, toM float64, figure func([]passMessage) float64) estimate {
	var values []float64
	for _, messages := range p {
		values = append(values, figure(slices.DeleteFunc(slices.Clone(messages), func(m passMessage) bool {
			return m.distanceM < fromM || m.distanceM >= toM
		})))
	}
	return mean(values)
}

func meanLatencyMS(messages []passMessage) float64 {
	var latencies []float64
	for _, m := range messages {
		latencies = append(latencies, m.latencyMS)
	}
	return stat.Mean(latencies, nil)
}

func firstAttemptPercent(messages []passMessage) float64 {
	first := 0.0
	for _, m := range messages {
		if m.attempts == 1 {
			first++
		}
	}
	return 100 * first / float64(len(messages))
}

func dssrcaPasses(l *runner) (result, error) {
	const flightS = 110
	const seeds = 5
	const flightSpeed, bicycleSpeed = 2.0 * dssrcaPassHalfM / flightS, 7.0
	all, err := l.run(seeds, dssrcaPass(15, flightSpeed), dssrcaPass(1, bicycleSpeed))
	if err != nil {
		return result{}, err
	}
	flight, err := readPassMessages(all[0], flightSpeed)
	if err != nil {
		return result{}, err
	}
	bicycle, err := readPassMessages(all[1], bicycleSpeed)
	if err != nil {
		return result{}, err
	}
	count := func(messages []passMessage) float64 { return float64(len(messages)) }
	nearLatency := bicycle.between(5, 80, meanLatencyMS)
	return result{
		Method: fmt.Sprintf("A collector passes over one sensor, %d times as a UAV (figure 5) and %[1]d times as a bicycle (figures 6 and 7). "+
			"The paper gives the radios, powers and antennas, the sensor's height of 0.7 m, its payload of 20 bytes, the flight's 110 s, "+
			"and the bicycle's 250 m at 7 m/s. Its flight was irregular and is given only as a plot, so we assume the bicycle's 250 m, at the "+
			"15 m of its simulation. We also assume a bicycle antenna at 1 m, no fading, and the path loss of example:dssrca-lap, which "+
			"gives the 90 m range of the paper's simulation. Nothing is fitted. The share of first attempts and the number of requests "+
			"depend on how long the assumed flight is at or beyond the edge of the range, so they are weak evidence.", seeds),
		Rows: []row{
			quantity{measurement, "Delivered at the first attempt, figure 5", "%", 0}.compare("", 91, flight.between(0, math.Inf(1), firstAttemptPercent)),
			quantity{measurement, "Requests in an assumed flight", "", 0}.compare("", 453, all[0].metric("uav.requests")).ownController().knownMiss(-56,
				"The count follows from our 50 ms request timer and from a flight path that we had to assume."),
			quantity{trend, "Messages with distance, figure 6", "", 0}.falls("", bicycle.between(0, 45, count), bicycle.between(80, 125, count)),
			quantity{measurement, "Latency up to 80 m, figure 7", " ms", 1}.compare("", 15, nearLatency).knownMiss(-73,
				"emud has the standard's backoff and no processing time. A MICAz under TinyOS backs off for up to 10 ms, which explains only a part."),
			quantity{trend, "Latency beyond 80 m", " ms", 1}.rises("", nearLatency, bicycle.between(80, 125, meanLatencyMS)),
		},
	}, nil
}

// The walkway of figure 8. The paper reports 489 messages at one per second, so the journey takes 489 s.
const (
	walkwayM        = 1400.0
	walkwayMessages = 489
	walkwayStretchM = 200.0
	walkwaySpeed    = 2 * walkwayM / walkwayMessages
)

// walkwayScenario has the path loss at which the link's 137 dB last for the 1,200 m of the paper's section 3.3.
var walkwayScenario = fmt.Sprintf(`duration: %d.5
record: summary
environment: {pathloss: {model: log-distance, exponent: 3.15}}
defaults: {radio: {chip: mrf24j40mc, attach: sdk, antenna: {model: isotropic, gain: 5}}}
nodes:
  sink: {position: [0, 2, 1], run: [emud, node, dssrca-sink, --sink-channel, 11, --ping, 1]}
  uav:
    mobility: {waypoints: [[0, 0, 1], [%g, 0, 1], [0, 0, 1]], speed: %g}
    run: exec emud node dssrca-uav --sink-channel 11 --telemetry-size 33 --telemetry-priority high --trace trace.csv
`, walkwayMessages, walkwayM, walkwaySpeed)

func dssrcaWalkway(l *runner) (result, error) {
	const stretches = int(2 * walkwayM / walkwayStretchM)
	const seeds = 5
	all, err := l.run(seeds, trial{scenario: walkwayScenario})
	if err != nil {
		return result{}, err
	}
	const neverFallsBehind = "With the module's nominal range of 1,200 m, retransmissions keep our link up to the turn. The site's trees and Wi-Fi are not modelled."
	var deliveredRuns, repeatedRuns [stretches][]float64
	var steadyM []float64
	for _, s := range all[0] {
		rows, err := readTrace(s, "uav", "time_s", "delivered", "retransmitted")
		if err != nil {
			return result{}, err
		}
		if len(rows) != walkwayMessages+1 {
			return result{}, fmt.Errorf("the UAV's trace has %d rows instead of one for each second", len(rows))
		}
		for i := range stretches {
			begin, end := rows[i*walkwayMessages/stretches], rows[(i+1)*walkwayMessages/stretches]
			seconds := math.Round(end[0] - begin[0])
			deliveredRuns[i] = append(deliveredRuns[i], (end[1]-begin[1])/seconds)
			repeatedRuns[i] = append(repeatedRuns[i], (end[2]-begin[2])/seconds)
		}
		// A row is written when its second's message is queued, so a link that keeps up is one message behind.
		behind := slices.IndexFunc(rows, func(v []float64) bool { return math.Round(v[0])-v[1] > 1 })
		if behind < 0 {
			steadyM = append(steadyM, walkwayM)
		} else {
			steadyM = append(steadyM, min(rows[behind][0]*walkwaySpeed, walkwayM))
		}
	}
	var delivered, repeated []estimate
	for i := range stretches {
		delivered, repeated = append(delivered, mean(deliveredRuns[i])), append(repeated, mean(repeatedRuns[i]))
	}
	farthest := stretches/2 - 1
	peakRate := slices.MaxFunc(delivered[farthest+1:], func(a, b estimate) int { return cmp.Compare(a.value, b.value) })
	return result{
		Method: fmt.Sprintf("A bicycle goes 1,400 m from the sink and back, and sends a position once per second: %d runs. The paper gives the "+
			"radios, the channel, the 32 bytes of telemetry and the 489 messages. We assume a constant 5.7 m/s (the paper: 4 to 8 m/s), one "+
			"ping per second, a window of 1, and high priority, because the paper's messages were buffered and none was lost. The only "+
			"input is the module's range of 1,200 m, which sets the path-loss exponent. The site's obstacles and Wi-Fi are not described, "+
			"and are left out. Delivery keeps up until a message is still unacknowledged when the next is queued. Rates are means over 200 m.", seeds),
		Rows: []row{
			quantity{selfCheck, "Telemetry messages at the sink", "", 0}.compare("", walkwayMessages, all[0].metric("sink_telemetry")),
			quantity{measurement, "Range of steady delivery, figure 8", " m", 0}.compare("", 900, mean(steadyM)).knownMiss(56, neverFallsBehind),
			quantity{trend, "Retransmissions toward the turn", "/s", 2}.rises("", repeated[0], repeated[farthest]),
			quantity{trend, "Delivery rate on the way back", "/s", 2}.rises("", exact(1), peakRate).knownMiss(0, neverFallsBehind),
		},
	}, nil
}
