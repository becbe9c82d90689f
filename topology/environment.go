package topology

import (
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio/channel"
)

// environmentKeys describe what lies between the antennas.
type environmentKeys struct {
	keys.At
}

// environment returns the channel that the keys describe.
func (l *loader) environment(*environmentKeys) channel.Config { return channel.Config{} }
