package topology

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/antenna"
)

func (v *validation) checkNodes() {
	if len(v.Nodes) == 0 || len(v.Nodes) > maxNodes {
		v.at("").Errorf("the scenario has %d Nodes; it needs 1 to %d", len(v.Nodes), maxNodes)
		return
	}
	defaultChip, _ := vradio.ChipNamed(vradio.DefaultChip)
	nameOwners, autopilots := map[string]int{}, map[*mobility.Live]bool{}
	for i := range v.Nodes {
		n := &v.Nodes[i]
		at := v.at(fmt.Sprintf("Nodes[%d] %q", i, textfile.Clip(n.Name)))
		checkName(at, n.Name, 1, false)
		if other, taken := nameOwners[strings.ToLower(n.Name)]; taken {
			at.Errorf("Nodes[%d] has the same name; rename one (host names are not case-sensitive)", other)
		}
		nameOwners[strings.ToLower(n.Name)] = i
		checkRadio(at, n, i, defaultChip)
		if live, ok := n.Radio.Path.(*mobility.Live); ok {
			if v.Virtual || autopilots[live] {
				at.Errorf("a live autopilot needs the real clock, and can move only one node; unset Virtual, and give each node its own")
			}
			autopilots[live] = true
		}
		switch {
		case n.Traffic != nil && n.Process != nil:
			at.Errorf("it has both Traffic and Process; remove one")
		case n.Traffic != nil:
			n.Traffic = new(*n.Traffic)
			v.checkTraffic(at, n, i)
		case n.Process != nil:
			n.Process = new(*n.Process)
			v.checkProcess(at, n.Process)
		}
	}
}

func checkRadio(at keys.At, n *Node, index int, defaultChip vradio.Chip) {
	r := &n.Radio
	r.Name = cmp.Or(r.Name, n.Name)
	if r.Name != n.Name {
		at.Errorf("Radio.Name is %q; leave it empty, or use the node's name", textfile.Clip(r.Name))
	}
	if reflect.ValueOf(r.Chip).IsZero() {
		r.Chip = defaultChip
	}
	if r.Settings.PHY == (vradio.PHY{}) {
		r.Settings = completeSettings(r.Settings, r.Chip.Settings(uint16(index+1)))
	}
	if r.Chip.PHY == (vradio.PHY{}) {
		at.Errorf("Radio.Chip is only partly set; get a complete one from vradio.ChipNamed, and put the power and the channel in Radio.Settings")
	} else if err := r.Chip.PHY.Check(); err != nil {
		at.Errorf("Radio.Chip: %v; start from vradio.ChipNamed", err)
	} else if err := r.Settings.Check(&r.Chip); err != nil {
		at.Errorf("Radio.Settings: %v; start from Chip.Settings, and change what you need", err)
	}
	checkFinite(at, "Radio.BatteryMAh or Radio.BoardMA", r.BatteryMAh, r.BoardMA)
	if r.BatteryMAh < 0 || r.BoardMA < 0 {
		at.Errorf("Radio.BatteryMAh and Radio.BoardMA must not be negative")
	}
	checkAntenna(at, r.Antenna)
	r.Path = checkedPath(at, r.Path)
}

// completeSettings returns the given settings, with the default in each field that is zero.
func completeSettings(given, defaults vradio.Settings) vradio.Settings {
	defaults.MinBE = min(defaults.MinBE, cmp.Or(given.MaxBE, defaults.MaxBE))
	complete := reflect.ValueOf(&given).Elem()
	for i := range complete.NumField() {
		if field := complete.Field(i); field.IsZero() {
			field.Set(reflect.ValueOf(defaults).Field(i))
		}
	}
	return given
}

func checkFinite(at keys.At, field string, values ...float64) {
	if slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
		at.Errorf("%s is not a finite number", field)
	}
}

func checkAntenna(at keys.At, a *antenna.Antenna) {
	if a != nil && reflect.ValueOf(*a).IsZero() {
		at.Errorf("the Antenna is a zero value, which radiates nothing; use nil for an isotropic one, or antenna.New")
	}
}

// checkedPath returns the path, or a stationary one at the origin in place of nil.
func checkedPath(at keys.At, path mobility.Path) mobility.Path {
	if path == nil {
		return mobility.Fixed{}
	}
	if value := reflect.ValueOf(path); value.Kind() == reflect.Pointer && value.IsNil() {
		at.Errorf("Path is a nil %T; check the error of the function that returned it", path)
		return mobility.Fixed{}
	}
	if p, ok := path.(mobility.Fixed); ok {
		checkFinite(at, "a coordinate or angle of Path", p.Position.Len(), p.Velocity.Len(), p.Heading, p.Pitch, p.Roll)
	}
	return path
}

func (v *validation) checkTraffic(at keys.At, n *Node, index int) {
	t := n.Traffic
	n.Radio.Settings.Framing = vradio.IEEE802154
	switch t.To {
	case Broadcast:
		t.Ack = false
	case index:
		at.Errorf("Traffic.To is the node itself; use the index of another node, or topology.Broadcast")
	default:
		v.checkIndex(at, "Traffic.To", t.To)
	}
	if !t.Saturated {
		t.Rate = cmp.Or(t.Rate, 1)
		if !(t.Rate >= 1e-8 && t.Rate <= 1e5) {
			at.Errorf("Traffic.Rate is %g; it must be between 1e-8 and 100000 frames per second", t.Rate)
		}
	}
	if largest := n.Radio.Settings.MaxFrame() - trafficHeader; t.Payload < 0 || t.Payload > largest {
		at.Errorf("Traffic.Payload is %d bytes; it must be in 0..%d", t.Payload, largest)
	}
	checkTime(at, "Traffic.Start", t.Start)
	checkTime(at, "Traffic.Stop", t.Stop)
	if t.Frames < 0 || t.Stop != 0 && t.Stop <= t.Start {
		at.Errorf("the traffic would send nothing; make Stop later than Start, and Frames 0 or more")
	}
}

func (v *validation) checkProcess(at keys.At, p *nodes.Process) {
	kind := attachmentNamed(p.Attach)
	switch {
	case p.Attach == "none" || p.Attach != "" && kind.Name == "":
		known := attachmentNames(func(a nodes.Attachment) bool { return a.Name != "none" })
		at.Errorf("Process.Attach is %q; leave it empty, or use %s", textfile.Clip(p.Attach), textfile.Or(known))
	case kind.Lockstep && !p.HasProgram():
		at.Errorf("attachment %s needs a program; set Process.Shell or Process.Argv", p.Attach)
	case v.NoIsolation && (kind.Namespaces || p.Image != "" || p.Device != "" || p.GPS != nil && p.GPS.Device != ""):
		at.Errorf("its attachment, image or device path needs namespaces; unset NoIsolation")
	}
	checkMote(at, p)
	at.Check(v.fileKinds.libraryError(p, v.Dir))
	if !(math.Abs(p.DriftPPM) <= 1e5) {
		at.Errorf("Process.DriftPPM is %g; it must be within ±100000", p.DriftPPM)
	}
	if p.GPS != nil {
		p.GPS = &nodes.GPS{Device: p.GPS.Device, Period: cmp.Or(p.GPS.Period, time.Second)}
		checkTime(at, "Process.GPS.Period", p.GPS.Period)
	}
	p.Metrics = slices.Clone(p.Metrics)
	for i := range p.Metrics {
		checkMetric(at, &p.Metrics[i])
	}
}

func checkMetric(at keys.At, m *nodes.Metric) {
	if m.Name == "" || m.Pattern == nil {
		at.Errorf("each of Process.Metrics needs a Name and a Pattern")
		return
	}
	valid := []string{"count", "time"}
	if m.Pattern.NumSubexp() > 0 {
		valid = append([]string{"last", "first", "sum", "mean", "min", "max"}, valid...)
	}
	m.Take = cmp.Or(m.Take, valid[0])
	if !slices.Contains(valid, m.Take) {
		at.Errorf("metric %q: Take is %q; with this Pattern, use %s", m.Name, m.Take, textfile.Or(valid))
	}
}
