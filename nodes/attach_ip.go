package nodes

import (
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/ip"
	"github.com/emud-testbed/emud/nodes/internal/wpan"
)

func init() {
	attach.Register(attach.Kind{Name: "ip", New: ip.New, Namespaces: true, Addresses: ip.Addresses})
	attach.Register(attach.Kind{Name: "wpan", New: wpan.New, Namespaces: true})
}
