package topology

import (
	"fmt"

	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/channel"
)

func (k *pathLossKeys) disk() channel.Disk {
	d := channel.Disk{RangeM: k.Range, InterferenceRangeM: 2 * k.Range, TxLossRatio: 1 - k.SuccessRatioTx, EdgeLossRatio: 1 - k.SuccessRatioRx}
	override(&d.InterferenceRangeM, k.InterferenceRange)
	return d
}

// warnOfKeysThatDiskIgnores gives warnings and not errors, because --set may have changed the model.
func (l *loader) warnOfKeysThatDiskIgnores(k *environmentKeys) {
	for _, part := range []struct {
		key   string
		given bool
	}{
		{"shadowing", k.Shadowing != nil && k.Shadowing.Sigma > 0},
		{"fading", k.Fading != nil && k.Fading.Model != "none"},
		{"walls", len(k.Walls) > 0},
		{"buildings", len(k.Buildings) > 0},
	} {
		if part.given {
			k.Key(part.key).Warnf("the key %s has no effect on model disk, where only the distance counts; remove it, or use another model such as log-distance", part.key)
		}
	}
	if k.Has("capture") && k.Capture {
		k.Key("capture").Warnf("capture has no effect on model disk, where any overlap destroys a frame; remove it, or use another model such as log-distance")
	}
	for _, warning := range radioSettingsThatDiskIgnores(l.scenario.Nodes) {
		k.Key("pathloss").Warnf("%s; change the range, or use another model such as log-distance", warning)
	}
}

// radioSettingsThatDiskIgnores returns one warning for each kind of setting that would change the range on a real channel.
func radioSettingsThatDiskIgnores(nodes []Node) (warnings []string) {
	builtIn := map[string]vradio.Chip{}
	for _, chip := range vradio.Chips() {
		builtIn[chip.Name] = chip
	}
	for _, setting := range []struct {
		name    string
		differs func(r *vradio.RadioConfig, usual *vradio.Chip) bool
	}{
		{"antenna", func(r *vradio.RadioConfig, _ *vradio.Chip) bool { return r.Antenna != nil }},
		{"transmit power", func(r *vradio.RadioConfig, usual *vradio.Chip) bool { return r.Settings.PowerDBm != usual.PowerDBm }},
		{"sensitivity or noise floor", func(r *vradio.RadioConfig, usual *vradio.Chip) bool {
			return r.Chip.NoiseFloorDBm != 0 || r.Chip.SensitivityDBm != usual.WithPHY(r.Chip.PHY).SensitivityDBm
		}},
	} {
		var names []string
		for i := range nodes {
			usual, known := builtIn[nodes[i].Radio.Chip.Name]
			if known && setting.differs(&nodes[i].Radio, &usual) {
				names = append(names, nodes[i].Name)
			}
		}
		if len(names) == 0 {
			continue
		}
		who := fmt.Sprintf("node %q", names[0])
		if len(names) > 1 {
			who += fmt.Sprintf(" and %d more", len(names)-1)
		}
		warnings = append(warnings, fmt.Sprintf("on a disk, the %s of %s changes neither the range nor the signal level", setting.name, who))
	}
	return warnings
}
