package cooja

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/internal/exit"
)

const (
	metricSetting = "script.metrics."
	// verdictMetric is 1 or 0 in a run whose test does not decide it.
	verdictMetric = "test_passed"
)

// settings are the values of --set that mean something only for a simulation file.
type settings struct {
	contikiDir string
	metrics    map[string]*regexp.Regexp // for the lines of the script's log
	// verdictIsMetric says that the user has removed all expectations, and so the test as well.
	verdictIsMetric bool
}

// takeSettings returns those settings, and the ones that are left for the scenario.
func takeSettings(all []string) (own settings, rest []string, err error) {
	own.metrics = map[string]*regexp.Regexp{}
	for _, setting := range all {
		key, value, _ := strings.Cut(setting, "=")
		name, isMetric := strings.CutPrefix(key, metricSetting)
		switch {
		case key == csc.ContikiDirSetting:
			own.contikiDir = value
		case isMetric:
			if name == "" || value == "" || name == verdictMetric || strings.HasPrefix(name, "total_") {
				return own, nil, exit.BadInputf("--set %s: write %sNAME=EXPRESSION, with a name that is not %s and does not start with total_",
					key, metricSetting, verdictMetric)
			}
			if own.metrics[name], err = regexp.Compile(value); err != nil {
				return own, nil, exit.BadInputf("--set %s: %w", key, err)
			}
		case key == "expect":
			own.verdictIsMetric = strings.Join(strings.Fields(value), "") == "[]"
			fallthrough
		default:
			rest = append(rest, setting)
		}
	}
	return own, rest, nil
}

// DeclaredMetrics returns the metrics that the values of --set add to the runs of a simulation file.
func DeclaredMetrics(set []string) []string {
	own, _, _ := takeSettings(set) // loading the file reports the error
	names := slices.Sorted(maps.Keys(own.metrics))
	if own.verdictIsMetric {
		names = append(names, verdictMetric)
	}
	return names
}

// Settings returns a text that changes with the settings that affect a run and are not part of Scenario.
func (s *Simulation) Settings() (text string) {
	for _, name := range slices.Sorted(maps.Keys(s.settings.metrics)) {
		text += fmt.Sprintf(" %q=%q", name, s.settings.metrics[name])
	}
	return text
}
