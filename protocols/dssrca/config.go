// Package dssrca implements the dual-stack single-radio communication architecture of Sayyed, de Araújo, Bodanese and
// Becker (Sensors, 2015). A UAV collects data from cluster heads and forwards it to a sink.
//
// Start with [Node]: call [Node.Flags] with a [Role], parse the flag set, call [Node.Check], and then call [Node.Run]
// with the node's radio. `emud node dssrca-uav` and the other dssrca programs do exactly this. Every exported name is
// meant for use outside emud too. docs/protocols/dssrca.md describes the protocol.
package dssrca

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// Role selects which of the protocol's programs a node runs.
type Role uint8

// The roles.
const (
	Member Role = iota
	Head
	UAV
	Sink
)

// band is the channel and the power of one stack.
type band struct {
	channel  int
	powerDBm float64
}

// transport holds the settings of the reliable transport.
type transport struct {
	window, retries, block int
	ubound                 time.Duration
}

// zone is an entry in the UAV's flight plan: a cluster head and its position.
type zone struct {
	head string
	at   sdk.Vec
}

// Node holds the settings of one node.
type Node struct {
	role          Role
	peer          string // a member's head, the UAV's sink or the sink's UAV
	wsn, backhaul band
	transport
	zones                          []zone
	rangeM                         float64
	period, flushBack, ping        time.Duration
	payload, buffer, mission       int
	endless, flushWhenFree         bool
	out, trace                     string
	discover                       time.Duration
	endlessPayload, telemetryBytes int
	telemetryPriority              priority
}

// Flags declares the flags of a role, and sets their defaults.
func (c *Node) Flags(role Role, f *flag.FlagSet) {
	*c = Node{role: role, wsn: band{11, -1}, backhaul: band{26, 19}, rangeM: 90, payload: 20, buffer: 4096,
		endlessPayload: maxPayload, telemetryBytes: telemetryBytes, telemetryPriority: normal,
		transport: transport{window: 1, retries: 5, block: maxBlock, ubound: minUbound}}
	switch role {
	case Member:
		f.StringVar(&c.peer, "head", "head", "the `name` of its cluster head")
	case Head:
		f.BoolVar(&c.endless, "endless", false, "generate a message whenever the buffer is empty")
		f.IntVar(&c.endlessPayload, "endless-payload", c.endlessPayload, "the payload of a message of --endless, in `bytes`")
		f.StringVar(&c.trace, "trace", "", "a CSV `file` for the attempts and the latency of each message sent to the UAV")
	case UAV:
		c.wsn.powerDBm, c.buffer = -2, 1<<20
		f.StringVar(&c.peer, "sink", "sink", "the `name` of the sink")
		f.Func("head", "a cluster head and its position, as `NAME@EAST,NORTH,UP`; repeat the flag for each head", c.addZone)
		timeVar(f, &c.discover, "discover", 0, "the pause between searches for cluster heads whose position is unknown; 0 for no search")
		f.IntVar(&c.telemetryBytes, "telemetry-size", c.telemetryBytes, "the size of a telemetry message, in `bytes`")
		f.Func("telemetry-priority", "the `priority` of telemetry: low, normal or high (default normal)", c.setTelemetryPriority)
		f.StringVar(&c.trace, "trace", "", "a CSV `file` for the position and the transport's counters, once per second")
		timeVar(f, &c.flushBack, "flush-back", time.Second, "the period of telemetry to the sink; 0 for none")
		f.BoolVar(&c.flushWhenFree, "flush-when-free", true, "send what was collected to the sink while no head is in range (Algorithm 2)")
	case Sink:
		f.StringVar(&c.peer, "uav", "uav", "the `name` of the UAV")
		f.StringVar(&c.out, "out", "readings.csv", "the `file` for the readings")
		f.IntVar(&c.mission, "mission", 0, "the size of a mission file to send to the UAV, in `bytes`")
		timeVar(f, &c.ping, "ping", 0, "the period of pings to the UAV; 0 for none")
	}
	if role != Sink {
		f.IntVar(&c.wsn.channel, "channel", c.wsn.channel, "the channel of the sensors")
		f.Float64Var(&c.wsn.powerDBm, "power", c.wsn.powerDBm, "the transmit power on the sensors' channel, in `dBm`")
		f.IntVar(&c.buffer, "buffer", c.buffer, "the number of sensor messages that the buffer holds")
	}
	if role == Head || role == UAV {
		f.Float64Var(&c.rangeM, "range", c.rangeM, "the radius of a cluster head's zone, in `metres`")
	}
	if role == Member || role == Head {
		timeVar(f, &c.period, "period", 10*time.Second, "the time between samples; 0 for none")
		f.IntVar(&c.payload, "payload", c.payload, "the size of a sample, in `bytes`")
		return
	}
	f.IntVar(&c.backhaul.channel, "sink-channel", c.backhaul.channel, "the channel between the UAV and the sink")
	f.Float64Var(&c.backhaul.powerDBm, "sink-power", c.backhaul.powerDBm, "the transmit power between the UAV and the sink, in `dBm`")
	f.IntVar(&c.window, "window", c.window, "the number of messages that may be unacknowledged at one time")
	f.IntVar(&c.block, "block", c.block, "the largest message of bulk data, in `bytes`")
	timeVar(f, &c.ubound, "ubound", c.ubound, "the longest retransmission timeout")
	if role == UAV { // the sink sends nothing of normal priority
		f.IntVar(&c.retries, "retries", c.retries, "the number of retransmissions of a telemetry message of normal priority")
	}
}

func (c *Node) addZone(text string) error {
	errForm := errors.New("write NAME@EAST,NORTH,UP, as in head-1@275,0,0.7")
	name, place, _ := strings.Cut(text, "@")
	fields := strings.Split(place, ",")
	if name == "" || len(fields) != 3 {
		return errForm
	}
	z := zone{head: name}
	for i, to := range []*float64{&z.at.X, &z.at.Y, &z.at.Z} {
		x, err := strconv.ParseFloat(strings.TrimSpace(fields[i]), 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return errForm
		}
		*to = x
	}
	for _, other := range c.zones {
		if other.head == name {
			return fmt.Errorf("head %s already has a position", name)
		}
	}
	c.zones = append(c.zones, z)
	return nil
}

func (c *Node) setTelemetryPriority(name string) error {
	p, ok := map[string]priority{"low": low, "normal": normal, "high": high}[strings.ToLower(name)]
	if !ok {
		return errors.New("write low, normal or high")
	}
	c.telemetryPriority = p
	return nil
}

// Check returns an error if a setting is invalid.
func (c *Node) Check() error {
	const longest = 1000 * time.Hour
	minBlock := 1
	if c.role == UAV {
		minBlock = minReadingsBlock
	}
	return errors.Join(
		within("--channel", c.wsn.channel, 11, 26),
		within("--sink-channel", c.backhaul.channel, 11, 26),
		within("--power", c.wsn.powerDBm, -40, 30),
		within("--sink-power", c.backhaul.powerDBm, -40, 30),
		within("--window", c.window, 1, maxWindow),
		within("--retries", c.retries, 0, 1000),
		within("--block", c.block, minBlock, maxBlock),
		within("--ubound", c.ubound, minUbound, time.Hour),
		within("--range", c.rangeM, 1, 100_000),
		within("--payload", c.payload, 4, maxPayload),
		within("--endless-payload", c.endlessPayload, 4, maxPayload),
		within("--telemetry-size", c.telemetryBytes, minTelemetryBytes, maxBlock),
		within("--buffer", c.buffer, 1, math.MaxInt32),
		within("--mission", c.mission, 0, math.MaxInt32),
		periodWithin("--period", c.period, longest),
		periodWithin("--flush-back", c.flushBack, longest),
		periodWithin("--discover", c.discover, longest),
		periodWithin("--ping", c.ping, longest))
}

func within[T int | float64 | time.Duration](name string, value, minimum, maximum T) error {
	if value >= minimum && value <= maximum {
		return nil
	}
	return fmt.Errorf("%s %v is outside %v..%v", name, value, minimum, maximum)
}

func periodWithin(name string, period, maximum time.Duration) error {
	if period == 0 {
		return nil
	}
	return within(name, period, 10*time.Millisecond, maximum)
}

// Run runs the node until the run ends. A sink writes its readings to the file that --out names.
func (c *Node) Run(radio *sdk.Node) error {
	switch c.role {
	case Member:
		return c.runMember(radio)
	case Head:
		return c.withTrace(headTraceHeader, func(trace io.Writer) error { return c.runHead(radio, trace) })
	case UAV:
		return c.withTrace(uavTraceHeader, func(trace io.Writer) error { return c.runUAV(radio, trace) })
	}
	return withCSV(c.out, readingsHeader, func(csv io.Writer) error { return c.runSink(radio, csv) })
}

// lookup returns the short address of the other node that a flag names.
func lookup(radio *sdk.Node, flagName, name string) (uint16, error) {
	peer, err := radio.Lookup(name)
	if err == nil && peer.Index == radio.Self().Index {
		err = fmt.Errorf("%s is this node itself", name)
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", flagName, err)
	}
	return peer.Short, nil
}

// timeVar declares a duration flag with the syntax of a scenario, in which a plain number means seconds.
func timeVar(f *flag.FlagSet, d *time.Duration, name string, value time.Duration, usage string) {
	*d = value
	f.Func(name, fmt.Sprintf("%s (a `time`; default %v)", usage, value), func(text string) (err error) {
		if _, err := strconv.ParseFloat(text, 64); err == nil {
			text += "s"
		}
		*d, err = time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		return err
	})
}
