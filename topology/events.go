package topology

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio"
)

// maxEvents is the maximum number of events, after events on groups are expanded.
const maxEvents = 500_000

// eventKeys are the keys of all actions. Each action accepts only some of them.
type eventKeys struct {
	keys.At
	linkKeys
	interfererKeys
	Time    time.Duration `key:"at" doc:"Time of the event."`
	Do      string        `key:"do" enum:"start,stop,kill,restart,freeze,thaw,exec,input,press,release,move,resume,radio-off,radio-on,set,cut,degrade,restore,jam,unjam" is:"required" doc:"The action."`
	Target  string        `key:"node" doc:"The node or group that it acts on."`
	For     time.Duration `key:"for" above:"0" doc:"Time after which it is undone."`
	Run     commandKeys   `key:"run" doc:"The command of exec."`
	Send    string        `key:"send" is:"raw" doc:"The line that the action input types into the program."`
	Speed   float64       `key:"speed" unit:"m/s" min:"0.001" max:"10000" doc:"Speed of a move. By default, the move is immediate."`
	Heading *float64      `key:"heading" unit:"deg" doc:"Heading during and after a move."`

	// These replace the interferer's keys that have the same names.
	NewPosition *mobility.Vec `key:"position" doc:"Where to move to, or where the jammer is."`
	NewPower    *float64      `key:"power" unit:"dBm" min:"-150" max:"100" doc:"The power to set, or the jammer's, which is 30 dBm by default."`
	NewChannel  *int          `key:"channel" min:"0" doc:"The channel to set or to jam."`
	Hz          *float64      `key:"frequency" unit:"Hz" min:"1e6" max:"1e11" doc:"The frequency to set or to jam."`
	NewAntenna  *antennaKeys  `key:"antenna" doc:"The antenna to set, or the jammer's."`
}

// startKeys say when a node starts.
type startKeys struct {
	keys.At
	Seconds float64       `key:"at" unit:"s" min:"0" max:"6e8" words:"manual=inf" is:"short" doc:"Time of the start, or manual."`
	Stagger time.Duration `key:"stagger" max:"9000" doc:"Time between the starts of a group's members."`
}

// rule lists the required and optional keys of an action, and the action that undoes it.
type rule struct {
	needs, takes string // keys separated by spaces; "a|b" requires at least one of a and b
	undo         Action
}

const (
	linkEndKeys = "between from to"
	faultKeys   = "loss|extra_loss|delivery|delay|series"
)

var rules = map[Action]rule{
	Start:    {"node", "", Stop},
	Stop:     {"node", "", Start},
	Kill:     {"node", "", Start},
	Restart:  {"node", "", ""},
	Freeze:   {"node", "", Thaw},
	Thaw:     {"node", "", ""},
	Exec:     {"node run", "", ""},
	Type:     {"node send", "", ""},
	Press:    {"node", "", Release},
	Release:  {"node", "", ""},
	Move:     {"node position|heading", "speed", Resume},
	Resume:   {"node", "", ""},
	RadioOff: {"node", "", RadioOn},
	RadioOn:  {"node", "", ""},
	Set:      {"node power|antenna|channel|frequency", "", ""},
	Cut:      {"", linkEndKeys, Restore},
	Degrade:  {faultKeys, linkEndKeys, Restore},
	Restore:  {"", linkEndKeys, ""},
	Jam:      {"channel|frequency|node", "name model position antenna bandwidth power duty burst", Unjam},
	Unjam:    {"name", "", ""},
}

// checkKeys reports missing keys and keys that the action does not accept. It returns true if there are none.
func (k *eventKeys) checkKeys(r rule) bool {
	before := k.ErrorCount()
	own := strings.Fields(strings.ReplaceAll(r.needs, "|", " ") + " " + r.takes)
	if r.undo != "" {
		own = append(own, "for")
	}
	for _, key := range k.Node().Names() {
		if key != "at" && key != "do" && k.Has(key) && !slices.Contains(own, key) {
			k.Key(key).Errorf("%s does not go with %s, which takes %s", key, k.Do, textfile.Or(own))
		}
	}
	for need := range strings.FieldsSeq(r.needs) {
		if choice := strings.Split(need, "|"); !slices.ContainsFunc(choice, k.Has) {
			k.Errorf("%s needs %s; add it", k.Do, textfile.Or(choice))
		}
	}
	return k.ErrorCount() == before
}

// startLate delays the start of a node until its start time.
func (l *loader) startLate(k *startKeys, i int) {
	s := l.scenario
	if math.IsInf(k.Seconds, 1) {
		s.Nodes[i].Late = true
		return
	}
	at := time.Duration(math.Round(k.Seconds*1e9)) + time.Duration(l.members[i].index)*k.Stagger
	s.Nodes[i].Late = at > 0
	if at > 0 {
		s.Events = append(s.Events, Event{At: at, Do: Start, Node: i})
	}
	if l.duration > 0 && at > l.duration {
		k.Warnf("a start comes after the run's end at %v", l.duration)
	}
}

// schedule reads the scenario's events and sorts them by time.
func (l *loader) schedule(written []eventKeys) {
	s := l.scenario
	// Sort first, so that a jammer's name is known before the event that stops it is read.
	slices.SortStableFunc(written, func(a, b eventKeys) int { return cmp.Compare(a.Time, b.Time) })
	size := 0
	for i := range written {
		k := &written[i]
		if !k.Has("at") && !k.Failed() {
			k.Errorf("the event has no time; add at")
		}
		if l.duration > 0 && k.Time > l.duration {
			k.Key("at").Warnf("the event at %v comes after the run's end at %v", k.Time, l.duration)
		}
		for _, e := range l.events(k) {
			s.Events, size = append(s.Events, e), size+1+len(e.Links)/8
		}
		if size > maxEvents {
			k.Errorf("after groups are expanded there are more than %d events; use fewer", maxEvents)
			return
		}
	}
	slices.SortStableFunc(s.Events, func(a, b Event) int { return cmp.Compare(a.At, b.At) })

	for _, e := range firstStarts(s.Events) {
		s.Nodes[e.Node].Late = true
	}
}

// firstStarts returns each start that comes before any other start, stop, kill or restart of its node. The events
// must be sorted by time.
func firstStarts(events []Event) (starts []Event) {
	seen := map[int]bool{}
	for _, e := range events {
		if !slices.Contains([]Action{Start, Stop, Kill, Restart}, e.Do) || seen[e.Node] {
			continue
		}
		seen[e.Node] = true
		if e.Do == Start {
			starts = append(starts, e)
		}
	}
	return starts
}

// events expands one event of the file into the Events that it represents.
func (l *loader) events(k *eventKeys) []Event {
	do := Action(k.Do)
	if k.Failed() && k.Has("node") {
		l.resolve(k.Key("node"), k.Target)
	}
	if k.Failed() || !k.Given() || !k.checkKeys(rules[do]) {
		return nil
	}
	if do == Press {
		k.For = cmp.Or(k.For, clickTime)
	}
	var events, undoing []Event
	switch do {
	case Cut, Degrade, Restore:
		links := l.links(&k.linkKeys)
		restored := l.restored(links)
		for i := range links {
			links[i].Override.Cut = do == Cut
		}
		if do == Restore {
			links = restored
		}
		events = []Event{{Node: -1, Links: links, ZeroExtraLoss: k.Has("extra_loss") && k.ExtraLoss == 0, ZeroDelay: k.Has("delay") && k.Delay == 0}}
		undoing = []Event{{Node: -1, Links: restored}}
	case Jam, Unjam:
		events = []Event{l.jammer(k)}
		undoing = []Event{{Node: -1, Interferer: vradio.Interferer{Name: events[0].Interferer.Name}}}
	default:
		for _, i := range l.resolve(k.Key("node"), k.Target) {
			events, undoing = append(events, l.nodeEvent(k, i)), append(undoing, Event{Node: i})
		}
	}
	for i := range events {
		events[i].At, events[i].Do = k.Time, do
		undoing[i].At, undoing[i].Do = k.Time+k.For, rules[do].undo
	}
	if k.For == 0 {
		return events
	}
	l.lastEventID++
	for i := range events {
		events[i].ID, undoing[i].Undoes = l.lastEventID, l.lastEventID
	}
	return append(events, undoing...)
}

// restored returns the same link directions with the overrides that they have at the start of the run.
func (l *loader) restored(links []Link) []Link {
	if l.firstLinks == nil {
		l.firstLinks = map[[2]int]int{}
		for i, link := range l.scenario.Links {
			l.firstLinks[[2]int{link.From, link.To}] = i
		}
	}
	restored := make([]Link, len(links))
	for i, link := range links {
		restored[i] = Link{From: link.From, To: link.To}
		if first, ok := l.firstLinks[[2]int{link.From, link.To}]; ok {
			restored[i] = l.scenario.Links[first]
		}
	}
	return restored
}

func (l *loader) jammer(k *eventKeys) Event {
	e := Event{Node: -1}
	if Action(k.Do) == Unjam {
		if !slices.Contains(l.jammers, k.Name) {
			k.Key("name").Errorf("no interferer is called %q by then%s", textfile.Clip(k.Name), textfile.DidYouMean(k.Name, l.jammers))
		}
		e.Interferer.Name = k.Name
		return e
	}
	source := k.interfererKeys
	source.Power, source.Antenna = cmp.Or(k.NewPower, new(30.0)), k.NewAntenna
	override(&source.Position, k.NewPosition)
	override(&source.Channel, k.NewChannel)
	override(&source.Frequency, k.Hz)
	var host *Node
	if k.OneOf("node", "position") == "node" {
		if i := l.resolveOne(k.Key("node"), k.Target); i >= 0 {
			host, e.Carrier = &l.scenario.Nodes[i], &i
		}
	}
	if k.NewChannel == nil && k.Hz == nil {
		if host == nil {
			return e
		}
		e.CarrierFrequency = true
		source.Frequency = host.Radio.Settings.Hz()
		source.At = k.Child(k.Node().With("frequency", keys.Text("the node's")))
	}
	jammer := l.interferer(&source, l.interfererName("jammer"))
	if host != nil {
		jammer.Path = host.Radio.Path
	}
	if !slices.Contains(l.jammers, jammer.Name) {
		l.claim(k.Key("name"), jammer.Name)
	}
	e.Interferer = jammer
	return e
}

func (l *loader) nodeEvent(k *eventKeys, i int) Event {
	n := &l.scenario.Nodes[i]
	e := Event{Node: i, Position: k.NewPosition, Speed: k.Speed, Heading: k.Heading, PowerDBm: k.NewPower, Channel: k.NewChannel, FrequencyHz: k.Hz}
	own := func(key string) keys.At {
		return k.Child(l.forNode(k.Node().Get(key), n.Name, l.members[i].index, i, n.Radio.Settings.Extended))
	}
	switch do := Action(k.Do); {
	case l.hasErrors[i]:
	case do == Set:
		settings := n.Radio.Settings
		if k.OneOf("channel", "frequency") == "channel" {
			settings.Channel, settings.FrequencyHz = *k.NewChannel, 0
		}
		override(&settings.FrequencyHz, k.Hz)
		override(&settings.PowerDBm, k.NewPower)
		checkSettings(k.At, settings, &n.Radio.Chip)
		if k.NewAntenna != nil {
			e.Antenna = new(l.cachedAntenna(k.NewAntenna))
		}
	case do == Move && k.NewPosition != nil && n.Group != "" && k.Target == n.Group:
		e.Position = new(k.NewPosition.Add(l.members[i].offset)) // the group keeps its layout
	case (do == Press || do == Release) && !isMote(n.Process):
		k.Key("node").Errorf("%s needs a button, which only a node with attach %s has; choose another node than %q", do, moteAttachment, n.Name)
	case do != Exec && do != Type && do != Freeze && do != Thaw:
	case n.Process == nil:
		k.Key("node").Errorf("%s needs a program, and node %q has none; give it run", do, k.Target)
	case do == Exec:
		e.Command = l.command(new(keys.Decode[commandKeys](own("run"), "run")), n.Process.Attach != "")
	case do == Type:
		e.Line = own("send").Node().Text
	case do == Freeze && l.clock.WaitsForNodes() && n.Process.Lockstep() && !isMote(n.Process):
		k.Key("do").Errorf("a frozen %s program would stop virtual time; use radio-off, or clock real", n.Process.Attach)
	}
	return e
}
