package nodes

import (
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/sdksocket"
)

func init() { attach.Register(attach.Kind{Name: "sdk", New: sdksocket.New, Virtual: true}) }
