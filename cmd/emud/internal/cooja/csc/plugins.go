package csc

import (
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
)

// MaxScriptBytes is the limit of a test script.
const MaxScriptBytes = 256 << 10

// windows are the plugins that only show the simulation.
var windows = []string{"BufferListener", "EventListener", "LogListener", "MoteInformation", "MoteInterfaceViewer", "MoteTypeInformation",
	"MspCLI", "MspCodeWatcher", "MspCycleWatcher", "MspStackWatcher", "Notes", "PowerTracker", "RadioLogger", "SimControl", "SimInformation",
	"TimeLine", "VariableWatcher", "VisBattery", "VisState", "VisTraffic", "VisUDGM", "Visualizer", "BaseRSSIconf", "DGRMConfigurator"}

func (r *reader) readPlugin(plugin *element) {
	config := r.optional(plugin, "plugin_config")
	if config == nil {
		config = &element{name: "plugin", line: plugin.line}
	}
	switch name := plugin.shortClass(); {
	case name == "ScriptRunner":
		r.readScript(plugin, config)
	case name == "Mobility":
		r.readMobility(config)
	case name == "SerialSocketServer":
		r.readSocket(plugin, config)
	case !slices.Contains(windows, name):
		r.errorf(plugin, "the plugin %q is not supported; remove it, if the simulation does not depend on it", name)
	}
}

// readScript joins the parts of a script, which are the tabs of Cooja's editor. It ignores <active>, as Cooja does
// without its windows.
func (r *reader) readScript(plugin, config *element) {
	r.allow(config, "script", "scriptfile", "active")
	var parts []Source
	size, empty := 0, true
	for _, e := range config.children {
		part := Source{Path: r.Path, Line: e.line, Text: string(e.rawText)}
		switch e.name {
		case "script":
		case "scriptfile":
			part = r.readScriptFile(e)
		default:
			continue
		}
		// Cooja saves a carriage return as &#xD;, which the decoding of the file has not removed.
		part.Text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(part.Text)
		parts, size = append(parts, part), size+len(part.Text)+1
		empty = empty && strings.TrimSpace(part.Text) == ""
		if size > MaxScriptBytes {
			r.errorf(e, "the script is larger than the limit of %d KiB", MaxScriptBytes>>10)
			return
		}
	}
	switch {
	case empty:
	case r.Script != nil:
		r.errorf(plugin, "a second ScriptRunner is not supported; join the two scripts, or remove one")
	default:
		r.Script = parts
	}
}

func (r *reader) readScriptFile(e *element) Source {
	path, text := r.readText(e, MaxScriptBytes)
	return Source{Path: path, Line: 1, Text: text}
}

// readText reads the file that an element names. It returns no text after an error.
func (r *reader) readText(e *element, limit int64) (path, text string) {
	path = r.existingFile(e)
	if path == "" {
		return "", ""
	}
	data, err := textfile.ReadFile(path, limit)
	if err != nil {
		r.errorf(e, "%v", err)
	}
	r.Inputs = append(r.Inputs, path)
	return path, string(data)
}

func (r *reader) readSocket(plugin, config *element) {
	r.allow(config, "port", "bound", "commands")
	mote, port := r.required(plugin, "mote_arg"), r.required(config, "port")
	if mote == nil || port == nil || len(r.Motes) == 0 {
		return
	}
	s := Socket{Line: plugin.line, Mote: int(r.integer(mote, 0, int64(len(r.Motes)-1))), Port: int(r.integer(port, 1, 65535))}
	if commands := r.optional(config, "commands"); commands != nil && r.isShort(commands) {
		text, _ := r.expandFolders(commands, quoteForShell)
		s.Commands = nonEmptyLines(text)
	}
	for _, other := range r.Sockets {
		if other.Mote == s.Mote || other.Port == s.Port {
			r.errorf(plugin, "the serial socket in line %d has the same mote or the same port; remove or change one", other.Line)
			return
		}
	}
	r.Sockets = append(r.Sockets, s)
}
