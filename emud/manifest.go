package emud

import (
	"slices"

	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
)

func (r *run) manifest() *record.Manifest {
	s := r.scenario
	m := &record.Manifest{Version: record.Version, Name: s.Name, Seed: s.Seed, Clock: r.mode.String(), PlannedS: s.Duration.Seconds()}
	m.AddRadios(r.radios, func(i int) string {
		if p := s.Nodes[i].Process; p != nil {
			return p.Attach
		}
		return ""
	})
	for i, n := range s.Nodes {
		radio := &m.Radios[i]
		radio.Group = n.Group
		if n.Process == nil {
			continue
		}
		radio.Forward = n.Process.Forward
		for _, route := range n.Process.Routes {
			radio.Routes = append(radio.Routes, record.IPRoute(route))
		}
	}
	for _, wire := range s.Wires {
		m.Wires = append(m.Wires, [2]string{s.Nodes[wire.Nodes[0]].Name, s.Nodes[wire.Nodes[1]].Name})
	}
	for _, obstacle := range s.Channel.Obstacles {
		for _, points := range obstacle.Outlines {
			var outline record.Outline
			for _, p := range points {
				outline = append(outline, [2]float64{p.X, p.Y})
			}
			if obstacle.Building && len(outline) > 2 {
				outline = append(outline, outline[0]) // readers draw each outline as an open line
			}
			m.Obstacles = append(m.Obstacles, outline)
		}
	}
	m.Interferers, m.Disk = plannedInterferers(s), record.DiskOf(s.Channel.PathLoss)
	return m
}

// plannedInterferers lists the scenario's interferers, and the jammers that its events start.
func plannedInterferers(s *topology.Scenario) []record.Interferer {
	var list []record.Interferer
	all, listed := jammers{}, map[string]int{} // the index in list of each name's latest entry
	apply := func(e topology.Event) {
		inEffect, changed := all.apply(e)
		i, known := listed[e.Interferer.Name]
		if changed && known && (list[i].UntilS == 0 || list[i].UntilS > e.At.Seconds()) {
			list[i].UntilS = e.At.Seconds()
		}
		if inEffect != nil {
			listed[e.Interferer.Name] = len(list)
			list = append(list, describeInterferer(s, inEffect, vradio.Time(e.At)))
		}
	}
	for _, source := range s.Interferers {
		apply(jamEvent(source))
	}
	for _, e := range s.Events {
		if e.Do == topology.Jam || e.Do == topology.Unjam {
			apply(e)
		}
	}
	return slices.DeleteFunc(list, func(x record.Interferer) bool { return x.UntilS != 0 && x.UntilS <= x.FromS })
}

func describeInterferer(s *topology.Scenario, e *topology.Event, from vradio.Time) record.Interferer {
	source := e.Interferer
	from = max(from, source.From)
	p := source.Path.At(from.Elapsed()).Position
	x := record.Interferer{Name: source.Name, Position: [3]float64{p.X, p.Y, p.Z}, FrequencyMHz: source.FrequencyHz / 1e6,
		PowerDBm: source.PowerDBm, FromS: from.Elapsed().Seconds(), UntilS: source.Until.Elapsed().Seconds()}
	if e.Carrier != nil {
		x.Node = s.Nodes[*e.Carrier].Name
	}
	return x
}
