package topology

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio"
)

const (
	defaultName = "scenario"
	// maxTime is the largest time that a scenario file accepts. It keeps sums of times inside a time.Duration.
	maxTime = 20 * 366 * 24 * time.Hour
)

// Validated returns a copy of the scenario that is ready to run, or an error that lists the problems, one per line.
// emud.Run and emud.Predict call it, so you need it only to check a scenario without running it. The copy's
// Warnings list the likely errors, such as a field that has no effect or two nodes with one address.
//
// The copy has its events sorted by time, and these defaults in place of zero values:
//
//	Name                 "scenario"
//	Dir                  the working directory
//	HangLimit            10 s
//	Site                 a site with no origin
//	Channel              Exponent 3, a suburban Terrain and DecorrelationM 20, where the chosen models need them
//	Node.Radio.Name      the node's name
//	Node.Radio.Chip      vradio.DefaultChip
//	Node.Radio.Settings  the chip's settings, with the node's index plus 1 as the address; if Settings.PHY is
//	                     zero, this applies to each field that is zero
//	Node.Radio.Path      stationary at the origin
//	Traffic.Rate         1 frame per second
//	GPS.Period           1 s
//	Metric.Take          "last", or "count" if the pattern has no group
func (s *Scenario) Validated() (*Scenario, error) {
	if s == nil {
		return nil, errNilScenario
	}
	c := s.shallowCopy()
	if c.matchesFile() {
		return c, nil
	}
	v := &validation{Scenario: c}
	v.checkTopLevel()
	v.fillChannel()
	v.checkNodes()
	v.checkLinks("Links", c.Links)
	v.checkNetwork()
	for i := range c.Interferers {
		v.checkInterferer(fmt.Sprintf("Interferers[%d]", i), &c.Interferers[i])
	}
	v.checkEvents()
	v.checkExpectations()
	if err := v.report.Err(); err != nil {
		return nil, err
	}
	v.addWarnings()
	return c, nil
}

var errNilScenario = exit.With(exit.BadInput, errors.New("the scenario is nil; get one from topology.Load or topology.Parse, or build one"))

// shallowCopy returns a copy that has its own lists of nodes, interferers and events.
func (s *Scenario) shallowCopy() *Scenario {
	eventLoaderMu.Lock()
	c := *s
	eventLoaderMu.Unlock()
	c.eventLoader = nil
	c.Nodes, c.Interferers, c.Events = slices.Clone(c.Nodes), slices.Clone(c.Interferers), slices.Clone(c.Events)
	return &c
}

// validation fills in the defaults of a scenario that was built or changed in Go, and collects its errors.
type validation struct {
	*Scenario
	fileKinds fileKinds
	report    keys.Report
}

// at returns a reporter whose messages start with the name of a field or a node.
func (v *validation) at(where string) keys.At { return v.report.At(&keys.Node{From: where}) }

func (v *validation) checkTopLevel() {
	if v.Pace != 0 && !(v.Pace >= minPace && v.Pace <= maxPace) {
		v.report.At(nil).Errorf("Pace is %v; it must be 0, or from %v to %v", v.Pace, minPace, maxPace)
	}
	if year := v.StartTime.Year(); !v.StartTime.IsZero() && (year < firstYear || year > lastYear) {
		v.report.At(nil).Errorf("StartTime is in the year %d; it must be zero, or from %d to %d", year, firstYear, lastYear)
	}
	v.Name, v.HangLimit = cmp.Or(v.Name, defaultName), cmp.Or(v.HangLimit, clock.DefaultHangLimit)
	if v.Site == nil {
		v.Site = new(mobility.Site)
	}
	var err error
	v.Dir, err = filepath.Abs(v.Dir)
	v.at("Dir").Check(err)
	checkTime(v.at(""), "Duration", v.Duration)
	checkTime(v.at(""), "HangLimit", v.HangLimit)
	if v.StopWhenMet && len(v.Expect) == 0 {
		v.at("").Errorf("StopWhenMet is set, but there are no expectations; unset it, or use topology.Parse to write some")
	}
}

func checkTime(at keys.At, field string, t time.Duration) {
	if t < 0 || t > maxTime {
		at.Errorf("%s is %v; it must be between 0 and 20 years", field, t)
	}
}

// checkIndex reports an index that is not in Nodes, and returns whether the index is valid.
func (v *validation) checkIndex(at keys.At, field string, i int) bool {
	valid := i >= 0 && i < len(v.Nodes)
	if !valid {
		at.Errorf("%s is %d, which is not an index of Nodes (length %d)", field, i, len(v.Nodes))
	}
	return valid
}

func (v *validation) checkLinks(field string, links []Link) {
	for i, link := range links {
		at := v.at(fmt.Sprintf("%s[%d]", field, i))
		v.checkIndex(at, "From", link.From)
		v.checkIndex(at, "To", link.To)
		checkTime(at, "Override.Delay", link.Override.Delay)
		checkFinite(at, "Override.ExtraLossDB", link.Override.ExtraLossDB)
		if link.From == link.To {
			at.Errorf("From and To are the same node; a link needs two")
		}
	}
}

func (v *validation) checkNetwork() {
	checkHost := func(at keys.At, field string, i int) {
		if v.NoIsolation {
			at.Errorf("wires and ports need namespaces; unset NoIsolation")
		}
		if v.checkIndex(at, field, i) && v.Nodes[i].Process == nil {
			at.Errorf("node %q has no network stack; give it a Process", v.Nodes[i].Name)
		}
	}
	for i, wire := range v.Wires {
		at := v.at(fmt.Sprintf("Wires[%d]", i))
		checkHost(at, "Nodes[0]", wire.Nodes[0])
		checkHost(at, "Nodes[1]", wire.Nodes[1])
		if wire.Nodes[0] == wire.Nodes[1] {
			at.Errorf("both ends are the same node; a wire needs two")
		}
	}
	for i, port := range v.Ports {
		at := v.at(fmt.Sprintf("Ports[%d]", i))
		checkHost(at, "Node", port.Node)
		if port.Port < 1 || port.OnHost < 0 || max(port.Port, port.OnHost) > 65535 {
			at.Errorf("Port is %d and OnHost is %d; both must be in 1..65535, or OnHost 0 for any free port", port.Port, port.OnHost)
		}
	}
}

func (v *validation) checkInterferer(where string, source *vradio.Interferer) {
	at := v.at(where)
	if source.Name == "" {
		at.Errorf("the interferer has no Name; give it one")
	}
	checkFinite(at, "PowerDBm", source.PowerDBm)
	checkAntenna(at, source.Antenna)
	source.Path = checkedPath(at, source.Path)
}

func (v *validation) checkEvents() {
	for i := range v.Events {
		e, where := &v.Events[i], fmt.Sprintf("Events[%d]", i)
		at := v.at(where)
		checkTime(at, "At", e.At)
		switch e.Do {
		case Cut, Degrade, Restore:
			e.Node = -1
			v.checkLinkEvent(where, e)
		case Jam:
			e.Node = -1
			v.checkInterferer(where, &e.Interferer)
			if e.Carrier != nil {
				v.checkIndex(at, "Carrier", *e.Carrier)
			}
		case Unjam:
			e.Node = -1
			if e.Interferer.Name == "" {
				at.Errorf("unjam needs Interferer.Name")
			}
		default:
			v.checkNodeEvent(at, e)
		}
	}
	slices.SortStableFunc(v.Events, func(a, b Event) int { return cmp.Compare(a.At, b.At) })
}

func (v *validation) checkLinkEvent(where string, e *Event) {
	if len(e.Links) == 0 {
		v.at(where).Errorf("%s needs Links", e.Do)
	}
	v.checkLinks(where+".Links", e.Links)
	if e.Do == Cut {
		e.Links = slices.Clone(e.Links)
		for i := range e.Links {
			e.Links[i].Override.Cut = true
		}
	}
}

func (v *validation) checkNodeEvent(at keys.At, e *Event) {
	if _, known := rules[e.Do]; !known {
		at.Errorf("Do is %q, which is not an action; use a constant such as topology.Move", e.Do)
		return
	}
	if !v.checkIndex(at, "Node", e.Node) {
		return
	}
	node := &v.Nodes[e.Node]
	switch {
	case slices.Contains([]Action{Exec, Type, Freeze, Thaw}, e.Do) && node.Process == nil:
		at.Errorf("%s needs a program, and node %q has none; give it a Process", e.Do, node.Name)
	case (e.Do == Press || e.Do == Release) && !isMote(node.Process):
		at.Errorf("%s needs a button, and node %q has none; use a node whose Attach is %q", e.Do, node.Name, moteAttachment)
	case e.Do == Exec && e.Command.Shell == "" && len(e.Command.Argv) == 0:
		at.Errorf("exec needs a Command")
	case e.Do == Freeze && v.Virtual && node.Process.Lockstep() && !isMote(node.Process):
		at.Errorf("a frozen program would stop virtual time; use RadioOff, or unset Virtual")
	case e.Do == Move && e.Position == nil && e.Heading == nil && e.Speed == 0:
		at.Errorf("move needs Position, Heading or Speed")
	case e.Do == Set && e.PowerDBm == nil && e.Channel == nil && e.FrequencyHz == nil && e.Antenna == nil:
		at.Errorf("set needs PowerDBm, Channel, FrequencyHz or Antenna")
	}
	checkFinite(at, "Speed", e.Speed)
	if e.Heading != nil {
		checkFinite(at, "Heading", *e.Heading)
	}
	if e.Antenna != nil {
		checkAntenna(at, *e.Antenna)
	}
}

// checkExpectations makes sure that each compiled condition still refers to the nodes that it was written for.
func (v *validation) checkExpectations() {
	names := v.nodeNames()
	for i, e := range v.Expect {
		at := v.at(fmt.Sprintf("Expect[%d]", i))
		switch {
		case e.Condition == nil || e.Every <= 0:
			at.Errorf("it has no condition or no poll interval; write expectations in YAML and use topology.Parse")
		case !e.AppliesTo(names):
			at.Errorf("nodes were removed, renamed or reordered after this expectation was loaded; change the YAML instead")
		}
	}
	for i, m := range v.Metrics {
		if m.Condition == nil || !m.AppliesTo(names) {
			v.at(fmt.Sprintf("Metrics[%d]", i)).Errorf("it has no expression, or nodes were removed, renamed or reordered after it was loaded; change the YAML instead")
		}
	}
}
