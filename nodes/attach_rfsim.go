package nodes

import (
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/rfsim"
)

func init() {
	attach.Register(attach.Kind{Name: "rfsim", New: rfsim.New, Virtual: true, Files: 3})
}
