package topology

import (
	"github.com/emud-testbed/emud/topology/internal/keys"
)

// linkKeys override the channel between two nodes.
type linkKeys struct {
	keys.At
}
