package topology

import (
	"slices"
	"strings"

	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/topology/internal/keys"
)

// attachKeys are the keys of a radio that say how a program meets it.
type attachKeys struct {
	Attach    string            `key:"attach" doc:"What the program sees of the radio; ip by default."`
	Baud      int               `key:"baud" unit:"bit/s" min:"300" max:"4000000" doc:"Speed of a serial modem's port."`
	Device    string            `key:"device" doc:"Path of a serial modem inside the node, such as /dev/ttyUSB0."`
	Registers keys.Dict[string] `key:"registers" doc:"A serial modem's settings at power-up, by the names of its AT commands."`
}

// attachmentKind is what a scenario must know of an attachment.
type attachmentKind struct {
	name       string
	realTime   string // why it cannot run in virtual time, if it cannot
	namespaces bool
}

var attachments = []attachmentKind{
	{"ip", "the kernel's network stack keeps the wall's time", true},
	{"wpan", "a program on a packet socket keeps the wall's time", true},
	{"zep", "RIOT native keeps the wall's time", false},
	{"openthread", "OpenThread's stock simulation keeps the wall's time", true},
	{"rfsim", "", false},
	{"xbee", "a program on a serial port keeps the wall's time", false},
	{"sik", "a program on a serial port keeps the wall's time", false},
	{"sdk", "", false},
	{"none", "a program with no attachment keeps the wall's time", false},
}

func attachmentNames() []string {
	names := make([]string, len(attachments))
	for i, a := range attachments {
		names[i] = a.name
	}
	return names
}

// attachment returns the name of a node's attachment, or "" if it has none.
func (l *loader) attachment(k *nodeKeys, hasProgram bool) string {
	name, at := "ip", k.Key("run")
	if k.Radio.Attach != "" {
		at = k.Radio.Key("attach")
		name, _ = choose(at, "attachment", k.Radio.Attach, l.choices["attach"])
	}
	if name == "" || !hasProgram && (k.Radio.Attach == "" || name == "none") {
		return ""
	}
	kind := attachments[slices.IndexFunc(attachments, func(a attachmentKind) bool { return a.name == name })]
	switch {
	case !hasProgram && kind.realTime == "":
		return "" // it would have no one to talk to
	case l.virtual && kind.realTime != "":
		at.Errorf("attach %s cannot run in virtual time, as %s; use clock real (only sdk, rfsim and nodes with no program run in virtual time)", name, kind.realTime)
	}
	if kind.namespaces && l.scenario.NoIsolation {
		at.Errorf("attach %s needs namespaces; remove isolation: none, or use sdk, zep, rfsim, xbee or sik", name)
	}
	if name == "none" {
		return ""
	}
	return name
}

func (l *loader) serial(k *radioKeys, p *nodes.Process) {
	if p.Attach != "xbee" && p.Attach != "sik" {
		warnUnused(k.At, "attach xbee or sik", "baud", "device", "registers")
		return
	}
	p.Baud, p.Device = k.Baud, l.devicePath(k.Key("device"), k.Device)
	for _, r := range k.Registers {
		if p.Registers == nil {
			p.Registers = map[string]string{}
		}
		p.Registers[strings.ToUpper(r.Name)] = r.Value
	}
	if p.GPS != nil && p.Device != "" && p.GPS.Device == p.Device {
		k.Key("device").Errorf("the GPS receiver is at %s too; give one of them another path", p.Device)
	}
}

// warnUnused warns of keys that do nothing here. They are no mistake, since defaults bring them to every node.
func warnUnused(at keys.At, without string, names ...string) {
	for _, name := range names {
		if at.Has(name) {
			at.Key(name).Warnf("%s does nothing without %s", name, without)
		}
	}
}
