package topology

import (
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio/antenna"
)

// antennaState is what the antennas of one scenario share.
type antennaState struct{}

// antennaKeys describe a radio's antenna.
type antennaKeys struct {
	keys.At
	Model string `key:"model" enum:"isotropic,dipole" default:"isotropic" is:"short" doc:"The kind of antenna."`
}

// antenna returns the antenna that the keys describe.
func (l *loader) antenna(k *antennaKeys) *antenna.Antenna {
	if k.Model == "dipole" {
		return antenna.Dipole()
	}
	return nil
}
