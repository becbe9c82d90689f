package topology

import (
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/antenna"
)

// Action is what an event does. Its value is the word that a scenario file uses for it.
type Action string

// The actions. The comments name the fields of Event that each one uses. On a node with no program, the first four
// switch the radio and its traffic on and off.
const (
	Start    Action = "start"
	Stop     Action = "stop" // with SIGINT, then SIGTERM, then SIGKILL
	Kill     Action = "kill"
	Restart  Action = "restart"
	Freeze   Action = "freeze"
	Thaw     Action = "thaw"
	Exec     Action = "exec"  // Command
	Type     Action = "input" // Line
	Press    Action = "press" // the button of a Contiki-NG mote, until Release
	Release  Action = "release"
	Move     Action = "move" // Position, Speed, Heading
	Resume   Action = "resume"
	RadioOff Action = "radio-off"
	RadioOn  Action = "radio-on"
	Set      Action = "set" // PowerDBm, Channel, FrequencyHz, Antenna
	Cut      Action = "cut" // Links, which Degrade and Restore also use
	Degrade  Action = "degrade"
	Restore  Action = "restore"
	Jam      Action = "jam"   // Interferer, which replaces any of the same name
	Unjam    Action = "unjam" // Interferer.Name
)

// Event is one action at one time. In a loaded scenario, an event on a group becomes one Event per member, and an
// event with the key "for" is followed by the Event that undoes it.
type Event struct {
	At   time.Duration
	Do   Action
	Node int // an index of Scenario.Nodes; -1 for the actions on links and interferers

	// An event that has an end has an ID other than 0. Its end is an event with that number in Undoes, and undoes
	// nothing else. docs/scenario.md says how events that overlap are combined.
	ID, Undoes uint64

	Command nodes.Command
	Line    string

	Position *mobility.Vec
	Speed    float64 // in m/s; 0 moves the node immediately
	Heading  *float64

	PowerDBm    *float64
	Channel     *int
	FrequencyHz *float64
	Antenna     **antenna.Antenna // nil keeps the current antenna; a pointer to nil selects an isotropic one

	// Cut and Degrade change the fields of each link's Override that are not zero. Restore replaces the override.
	Links []Link
	// These make a Degrade set a field to zero.
	ZeroExtraLoss, ZeroDelay bool

	Interferer vradio.Interferer
	// Carrier, if not nil, is the index of the node that a jammer moves with. With CarrierFrequency, the jammer takes
	// the frequency that this node has at the time of the event.
	Carrier          *int
	CarrierFrequency bool
}

// maxEventSize is the maximum size of the text that ParseEvent accepts.
const maxEventSize = 1 << 20

// ParseEvent reads one event in JSON or YAML, with the same keys as in a scenario. The key "at" is optional, and is
// relative to the current time. Any goroutine may call ParseEvent, as long as none is changing the scenario.
func (s *Scenario) ParseEvent(text []byte) ([]Event, error) {
	if len(text) > maxEventSize {
		return nil, exit.BadInputf("the event is larger than the limit of 1 MiB")
	}
	l, err := s.loaderForEvents()
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	report := &keys.Report{Dir: l.scenario.Dir, Vars: l.vars.names}
	tree := report.ParseJSON(text)
	if tree == nil {
		return nil, report.Err()
	}
	l.vars.expandedBytes, l.vars.overflowed = 0, false
	if tree = l.vars.expand(report, (*keys.Node)(nil).With("event", tree)).Get("event"); tree.TooLarge() || !tree.Given() {
		return nil, exit.BadInputf(`the event is empty or too large; write one such as {"do": "kill", "node": "sensor"}`)
	}
	events := l.events(new(keys.Decode[eventKeys](report.At(tree), "")))
	if err := report.Err(); err != nil {
		return nil, err
	}
	return events, nil
}
