package nodes

import (
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/openthread"
)

func init() {
	attach.Register(attach.Kind{Name: "openthread", New: openthread.New, Namespaces: true})
}
