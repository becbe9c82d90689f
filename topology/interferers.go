package topology

import (
	"github.com/emud-testbed/emud/topology/internal/keys"
)

// interfererKeys describe a source of interference.
type interfererKeys struct {
	keys.At
}
