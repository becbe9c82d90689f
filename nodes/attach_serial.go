package nodes

import (
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/serial"
	"github.com/emud-testbed/emud/nodes/internal/sik"
	"github.com/emud-testbed/emud/nodes/internal/xbee"
)

func init() {
	attach.Register(modemKind("xbee", xbee.New))
	attach.Register(modemKind("sik", sik.New))
}

func modemKind(name string, newModem func(*attach.Port) (serial.Device, error)) attach.Kind {
	return attach.Kind{Name: name, Ptys: 1, New: func(port *attach.Port) (attach.Attachment, error) {
		modem, err := newModem(port)
		if err != nil {
			return nil, err
		}
		return serial.NewPty(port, modem, port.Options.Device), nil
	}}
}
