package patternfile

import (
	"cmp"

	"github.com/emud-testbed/emud/vradio/antenna"
)

// Models lists the names that may stand in place of a file.
var Models = []string{"isotropic", "dipole", "monopole", "patch", "sector", "inverted-f"}

// Model is a built-in pattern by name. A number that is 0 takes a typical antenna's.
type Model struct {
	Name                                              string
	BeamwidthDeg, VerticalBeamwidthDeg, FrontToBackDB float64
}

// Antenna returns the model's antenna. It is isotropic for a name that is not in Models.
func (m Model) Antenna() *antenna.Antenna {
	switch m.Name {
	case "dipole":
		return antenna.Dipole()
	case "monopole":
		return antenna.Monopole()
	case "patch":
		return antenna.Patch(6, cmp.Or(m.BeamwidthDeg, 80), cmp.Or(m.FrontToBackDB, 20))
	case "sector":
		return antenna.Sector(8, cmp.Or(m.BeamwidthDeg, 65), cmp.Or(m.VerticalBeamwidthDeg, 65), cmp.Or(m.FrontToBackDB, 30))
	case "inverted-f":
		return antenna.InvertedF()
	}
	return nil
}
