package csc

import (
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/mobility"
)

// MaxID is the highest ID of a mote. An ID is also a short address, and the two above it are reserved.
const MaxID = 0xfffd

const maxTypes = 1000

// The interfaces that Cooja has for its own motes. emud's motes always have the essential ones.
var (
	essentialInterfaces = []string{"Position", "ContikiMoteID", "ContikiRS232", "ContikiRadio", "ContikiClock"}
	otherInterfaces     = []string{"Battery", "ContikiVib", "ContikiBeeper", "RimeAddress", "IPAddress", "ContikiIPAddress", "ContikiButton",
		"ContikiPIR", "ContikiLED", "ContikiCFS", "ContikiEEPROM", "Mote2MoteRelations", "MoteAttributes"}
)

// readMotes reads the types and the motes. A mote is either inside its type, or names the type's identifier.
func (r *reader) readMotes(simulation *element) {
	var supported []bool // for each type
	add := func(e *element, moteType int) {
		m := Mote{Line: e.line, Type: moteType}
		if supported[moteType] {
			r.readMote(e, &m)
		}
		r.Motes = append(r.Motes, m)
	}
	for _, e := range simulation.children {
		switch {
		case e.name == "motetype" && len(r.Types) == maxTypes:
			r.errorf(e, "the file is over the limit of %d mote types", maxTypes)
			return
		case e.name == "motetype":
			supported = append(supported, r.readType(e))
			for _, mote := range e.all("mote") {
				add(mote, len(r.Types)-1)
			}
		case e.name == "mote":
			if moteType := r.typeOf(e); moteType >= 0 {
				add(e, moteType)
			}
		}
	}
	if len(r.Motes) == 0 && len(r.errs) == 0 {
		r.errorf(simulation, "the simulation has no motes; add one")
	}
}

// typeOf returns the index of the type that a mote names, or -1 after an error.
func (r *reader) typeOf(mote *element) int {
	e := r.required(mote, "motetype_identifier")
	if e == nil {
		return -1
	}
	identifier := e.text()
	i := slices.IndexFunc(r.Types, func(t MoteType) bool { return t.Identifier == identifier })
	if i < 0 || identifier == "" {
		r.errorf(e, "no earlier <motetype> has the identifier %q; correct it", textfile.Clip(identifier))
		return -1
	}
	return i
}

// readType adds a mote type, and reports whether emud can run motes of its class.
func (r *reader) readType(e *element) (supported bool) {
	t := MoteType{Line: e.line}
	defer func() { r.Types = append(r.Types, t) }()
	if identifier := r.optional(e, "identifier"); identifier != nil {
		t.Identifier = identifier.text()
		if slices.ContainsFunc(r.Types, func(other MoteType) bool { return other.Identifier == t.Identifier }) {
			r.errorf(identifier, "an earlier <motetype> has the identifier %q too; rename one", textfile.Clip(t.Identifier))
		}
	}
	if e.class() != coojaPackage+"contikimote.ContikiMoteType" {
		r.refuseType(e)
		return false
	}
	r.allow(e, "identifier", "description", "source", "contikiapp", "commands", "command", "firmware", "moteinterface", "symbols", "mote")
	if description := r.optional(e, "description"); description != nil {
		t.Description = description.text()
	}
	if source := r.required(e, "source", "contikiapp"); source != nil {
		t.Source = r.existingFile(source)
	}
	if commands := r.required(e, "commands", "command"); commands != nil && r.isShort(commands) {
		t.Commands, t.CommandsLine = nonEmptyLines(commands.text()), commands.line
		if len(t.Commands) == 0 {
			r.errorf(commands, "there is no command that builds the mote type; add one, such as $(MAKE) NAME.cooja TARGET=cooja")
		}
	}
	r.checkInterfaces(e)
	return true
}

func (r *reader) refuseType(e *element) {
	name := strings.TrimSuffix(e.shortClass(), "MoteType")
	if strings.HasPrefix(e.class(), coojaPackage+"mspmote.") {
		r.errorf(e, "%s motes (%s) are not supported, because emud has no MSP430 emulator; use Cooja motes (ContikiMoteType) with TARGET=cooja",
			name, e.shortClass())
		return
	}
	r.errorf(e, "the mote type %q is not supported; use Cooja motes (%scontikimote.ContikiMoteType)", e.shortClass(), coojaPackage)
}

func (r *reader) checkInterfaces(moteType *element) {
	listed := moteType.all("moteinterface")
	for _, e := range listed {
		name := e.shortClass()
		if !slices.Contains(essentialInterfaces, name) && !slices.Contains(otherInterfaces, name) {
			r.errorf(e, "the mote interface %q is not supported; remove it", name)
		}
	}
	for _, name := range essentialInterfaces {
		if len(listed) > 0 && !slices.ContainsFunc(listed, func(e *element) bool { return e.shortClass() == name }) {
			r.errorf(moteType, "motes without the interface %s are not supported; add its <moteinterface>", name)
		}
	}
}

func (r *reader) readMote(mote *element, m *Mote) {
	r.allow(mote, "interface_config", "motetype_identifier", "breakpoints")
	configured := map[string]int{}
	for _, e := range mote.all("interface_config") {
		name := e.shortClass()
		if strings.HasSuffix(name, "MoteID") { // a file that was converted from Sky motes may still say MspMoteID
			name = "MoteID"
		}
		if line, again := configured[name]; again {
			r.errorf(e, "the mote's %s was configured in line %d already; remove one", name, line)
		}
		configured[name] = e.line
		switch name {
		case "Position":
			m.Position = r.position(e)
		case "MoteID":
			r.readID(e, m)
		default:
			r.checkDefaultSettings(e)
		}
	}
	if configured["MoteID"] == 0 {
		r.errorf(mote, "the mote has no ID; add an <interface_config> of ContikiMoteID with an <id>")
	}
}

func (r *reader) readID(config *element, m *Mote) {
	r.allow(config, "id")
	e := r.required(config, "id")
	if e == nil {
		return
	}
	before := len(r.errs)
	m.ID = int(r.integer(e, 1, MaxID))
	if len(r.errs) > before {
		return
	}
	if line, taken := r.idLines[m.ID]; taken {
		r.errorf(e, "the mote in line %d has the ID %d too; give each mote its own", line, m.ID)
	}
	r.idLines[m.ID] = m.Line
}

func (r *reader) position(config *element) (p mobility.Vec) {
	r.allow(config, "pos", "x", "y", "z")
	r.readNumber(&p.X, config, "x", -maxLengthM, maxLengthM)
	r.readNumber(&p.Y, config, "y", -maxLengthM, maxLengthM)
	r.readNumber(&p.Z, config, "z", -maxLengthM, maxLengthM)
	pos := r.optional(config, "pos")
	if pos == nil {
		return p
	}
	axes := map[string]*float64{"x": &p.X, "y": &p.Y, "z": &p.Z}
	for _, a := range pos.attributes {
		axis := axes[a.Name.Local]
		if axis == nil {
			r.errorf(pos, "<pos> has the unknown or repeated attribute %q; use x, y and z once each", textfile.Clip(a.Name.Local))
			continue
		}
		*axis = r.number(pos, a.Name.Local, a.Value, -maxLengthM, maxLengthM)
		delete(axes, a.Name.Local)
	}
	return p
}

// checkDefaultSettings refuses the settings of an interface that would make a mote differ from emud's.
func (r *reader) checkDefaultSettings(config *element) {
	for _, e := range config.children {
		switch e.name {
		case "history": // of what was typed in the mote's window
		case "deviation": // Cooja ignores it for its own motes
			if r.number(e, e.name, e.text(), 0, 2) != 1 {
				r.warnf(e, "the clock deviation is ignored, as Cooja ignores it for this kind of mote; use --set nodes.mote-ID.drift=PPM")
			}
		case "bitrate":
			if r.number(e, e.name, e.text(), 0, 1e9) != 250 {
				r.errorf(e, "a bit rate of %s kbit/s is not supported; use 250", textfile.Clip(e.text()))
			}
		case "eeprom":
			if strings.Trim(e.text(), "A= \t\r\n") != "" { // zeros in base64
				r.errorf(e, "an EEPROM with contents is not supported; remove the element to start with an empty one")
			}
		default:
			r.errorf(e, "emud does not support <%s> for the interface %s; remove it", textfile.Clip(e.name), config.shortClass())
		}
	}
}
