package nodes

import (
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/contiki"
	"github.com/emud-testbed/emud/nodes/internal/ip"
	"github.com/emud-testbed/emud/nodes/internal/openthread"
	"github.com/emud-testbed/emud/nodes/internal/rfsim"
	"github.com/emud-testbed/emud/nodes/internal/sdksocket"
	"github.com/emud-testbed/emud/nodes/internal/serial"
	"github.com/emud-testbed/emud/nodes/internal/sik"
	"github.com/emud-testbed/emud/nodes/internal/wpan"
	"github.com/emud-testbed/emud/nodes/internal/xbee"
	"github.com/emud-testbed/emud/nodes/internal/zep"
)

// kinds is the only list of attachments. The scenario loader, the schema and emud doctor all read it.
var kinds = attach.Kinds{
	{Name: "ip", New: ip.New, Namespaces: true, Addresses: ip.Addresses},
	{Name: "wpan", New: wpan.New, Namespaces: true},
	{Name: "zep", New: zep.New, Addresses: zep.Addresses},
	{Name: "openthread", New: openthread.New, Namespaces: true},
	{Name: "rfsim", New: rfsim.New, Lockstep: true, Files: 3},
	{Name: "contiki", Lockstep: true, Addresses: contiki.Addresses}, // instance.newMote takes the place of New
	serial.Modem("xbee", xbee.New),
	serial.Modem("sik", sik.New),
	{Name: "sdk", New: sdksocket.New, Lockstep: true},
}

// Attachment describes one value of Process.Attach. It exists for package topology.
type Attachment struct {
	Name       string
	Lockstep   bool // the program takes its time from the attachment's protocol
	Namespaces bool // it cannot run with Config.NoIsolation
	Serial     bool // it uses Process.Baud, Device and Registers
}

// Attachments lists the attachments. It exists for package topology.
func Attachments() []Attachment {
	all := make([]Attachment, len(kinds))
	for i, k := range kinds {
		all[i] = Attachment{Name: k.Name, Lockstep: k.Lockstep, Namespaces: k.Namespaces, Serial: k.Serial}
	}
	return all
}
