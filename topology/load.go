package topology

import (
	"bytes"
	"cmp"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/emud-testbed/emud/internal/builtin"
	"github.com/emud-testbed/emud/internal/clock"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/topology/internal/keys"
)

// maxFileSize is the maximum size of a scenario file.
const maxFileSize = 32 << 20

// Options override parts of a scenario, as the command's flags do.
type Options struct {
	Set   []string // NAME=VALUE, where NAME is a var or a dotted path
	Seed  *uint64
	Clock string // "real" or "virtual"; if empty, the scenario's own clock is used
	Pace  string // a number; if empty, the scenario's own pace is used
	Label string // the name of the file in messages; if empty, its path
}

// scenarioKeys are the top level of a scenario.
type scenarioKeys struct {
	keys.At
	Version     int                `key:"version" default:"1" doc:"Version of the format, which is 1."`
	Name        string             `key:"name" doc:"Name of the scenario. The default is the file's name."`
	Description string             `key:"description" is:"raw" doc:"Free text."`
	Dir         string             `key:"dir" doc:"The folder that relative paths start from. The default is the file's folder."`
	Duration    time.Duration      `key:"duration" above:"0" words:"route=-1" doc:"Length of the run, or route to end it when the last route ends. By default, it lasts until the programs exit."`
	Seed        uint64             `key:"seed" default:"1" doc:"Seed of all random numbers."`
	Clock       string             `key:"clock" enum:"real,virtual" default:"real" doc:"real follows the real clock. virtual advances time whenever every node is waiting."`
	Pace        float64            `key:"pace" min:"0.001" max:"1e9" doc:"Keeps virtual time from running ahead of this multiple of real time."`
	StartTime   string             `key:"start_time" doc:"The date that programs see when virtual time starts, or now. The default is 2026-01-01."`
	HangLimit   time.Duration      `key:"hang_limit" above:"0" default:"10s" doc:"How long a node may compute without letting virtual time advance."`
	Record      string             `key:"record" enum:"full,summary" default:"full" doc:"How much the run's folder keeps."`
	Isolation   string             `key:"isolation" enum:"namespaces,none" default:"namespaces" doc:"Whether each program gets namespaces of its own."`
	Vars        keys.Dict[keys.At] `key:"vars" doc:"Values for ${name}, which --set can change."`

	Origin      *originKeys                     `key:"origin" doc:"The place on Earth of position [0, 0, 0]."`
	Environment environmentKeys                 `key:"environment" doc:"The propagation environment: path loss, shadowing, fading and obstacles."`
	Defaults    keys.Later[nodeKeys]            `key:"defaults" doc:"Default keys for every node."`
	Nodes       keys.Dict[keys.Later[nodeKeys]] `key:"nodes" is:"required" doc:"The nodes and groups, by name."`
	Links       []linkKeys                      `key:"links" doc:"Overrides of the channel between two nodes."`
	Interferers []interfererKeys                `key:"interferers" doc:"Sources of interference."`
	Wires       []wireKeys                      `key:"wires" doc:"Wired links between nodes."`
	Ports       []portKeys                      `key:"ports" doc:"Ports on the host's loopback interface that are forwarded to a node."`
	Events      []eventKeys                     `key:"events" doc:"What happens during the run."`
	Metrics     keys.Dict[string]               `key:"metrics" doc:"Numbers that are computed from the run, by name. Each is an expression, as in a condition."`
	Expect      []expectKeys                    `key:"expect" doc:"Conditions that the run must meet."`
	StopWhenMet bool                            `key:"stop_when_met" doc:"End the run once the expectations are met."`
}

// Load reads a scenario file, or the built-in example that "example:NAME" names. Its error lists every problem, one
// per line, with the file, the line and a suggested fix.
func Load(path string, o Options) (*Scenario, error) {
	o.Label = cmp.Or(o.Label, path)
	path, err := builtin.Resolve(path)
	if err != nil {
		return nil, err
	}
	text, guessedLine, err := textfile.ReadFileGuessing(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, textfile.FileError(path, err)
	}
	return loadText(text, guessedLine, dir, strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), o)
}

// Parse reads a scenario from the contents of a file, with the same encodings, limits and errors as Load. Relative
// paths start from the working directory, unless the key "dir" is set. The default name is "scenario".
func Parse(data []byte) (*Scenario, error) { return ParseWith(data, Options{}) }

// ParseWith is like Parse, and overrides parts of the scenario as Load does.
func ParseWith(data []byte, o Options) (*Scenario, error) {
	o.Label = cmp.Or(o.Label, defaultName)
	if len(data) > maxFileSize {
		return nil, exit.BadInputf("%s: the text is larger than the limit of %d MiB", o.Label, maxFileSize>>20)
	}
	text, err := io.ReadAll(textfile.NewReader(bytes.NewReader(data)))
	if err != nil {
		return nil, textfile.FileError(o.Label, err)
	}
	dir, err := filepath.Abs(".")
	if err != nil {
		return nil, textfile.FileError(".", err)
	}
	return loadText(text, firstNonUTF8Line(data), dir, defaultName, o)
}

// firstNonUTF8Line returns the first line that is read as Windows-1252, or 0. Text with a NUL byte is UTF-16 or UTF-32.
func firstNonUTF8Line(data []byte) int {
	if utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
		return 0
	}
	number := 1
	for line := range bytes.Lines(data) {
		if !utf8.Valid(line) {
			break
		}
		number++
	}
	return number
}

// loadText loads decoded text. guessedLine is the first line that was not valid UTF-8, or 0.
func loadText(text []byte, guessedLine int, dir, name string, o Options) (*Scenario, error) {
	report := &keys.Report{File: o.Label, Dir: dir}
	if guessedLine > 0 {
		report.At(&keys.Node{Line: guessedLine}).Warnf("the file is not UTF-8, and is read as Windows-1252; save it as UTF-8")
	}
	s := load(report, text, name, o)
	if err := report.Err(); err != nil {
		return nil, err
	}
	s.Warnings = report.Warnings()
	return s, nil
}

func load(report *keys.Report, text []byte, name string, o Options) *Scenario {
	root := report.Parse(text)
	if root == nil {
		return nil
	}
	if root.Kind != keys.Map {
		report.At(root).Errorf(`this is not a scenario, which is a map with a key "nodes"; "emud init" writes one to start from`)
		return nil
	}
	l := newLoader()
	if root = l.prepare(report, root, o); root == nil {
		return nil
	}
	k := keys.Decode[scenarioKeys](report.At(root), "")
	if k.Version != 1 {
		k.Key("version").Errorf("version %d is not one that this emud reads; it reads version 1", k.Version)
	}
	l.seed, l.duration, l.clock = k.Seed, max(k.Duration, 0), clock.ModeNamed(k.Clock)
	s := &Scenario{
		Name: cmp.Or(k.Name, name), Dir: report.Dir, Duration: l.duration, Seed: k.Seed, Virtual: l.clock == clock.Virtual,
		SummaryOnly: k.Record == "summary", NoIsolation: k.Isolation == "none", NoCapture: !k.Environment.Capture, HangLimit: k.HangLimit,
		StopWhenMet: k.StopWhenMet, Vars: l.vars.texts(), loader: l,
	}
	l.scenario = s
	l.loadTime(&k)
	merged := l.loadNodes(&k)
	if merged == nil {
		return nil
	}
	s.Site = l.site
	if k.Duration == untilRouteEnds {
		l.endWithLastRoute(&k)
	}
	l.loadAir(&k)
	if k.ErrorCount() == 0 {
		if node, warning := s.sharedPosition(); warning != "" {
			l.places[node].keys.Warnf("%s; give each node a position, and each group a layout", warning)
		}
	}
	l.places = nil
	s.Wires, s.Ports = l.wires(k.Wires), l.ports(k.Ports)
	l.schedule(k.Events)
	if k.ErrorCount() == 0 {
		l.warnOfHeldRoutes(k.Key("events"), merged)
	}
	s.Metrics = l.runMetrics(k.Metrics, report.File)
	s.Expect = l.expectations(&k, report.File)

	root = root.With("defaults", nil).With("nodes", merged).With("name", keys.Text(s.Name)).With("dir", keys.Text(s.Dir))
	root = root.With("version", keys.Text("1")).With("seed", keys.Text(strconv.FormatUint(s.Seed, 10))).With("clock", keys.Text(k.Clock))
	if !s.StartTime.IsZero() { // so that the run can be repeated if it was "now"
		root = root.With("start_time", keys.Text(s.StartTime.UTC().Format(time.RFC3339Nano)))
	}
	for _, key := range keys.Of[scenarioKeys]() { // in the manual's order
		s.resolved = s.resolved.With(key, root.Get(key))
	}
	s.loadedFingerprint = s.fingerprint()
	return s
}

// loadAir reads the environment, the link overrides and the interferers.
func (l *loader) loadAir(k *scenarioKeys) {
	s := l.scenario
	if !k.Environment.Failed() {
		s.Channel = l.environment(&k.Environment)
		l.pathLoss, l.obstacleCount = s.Channel.PathLoss, len(s.Channel.Obstacles)
	}
	for i := range k.Links {
		if !k.Links[i].Failed() {
			s.Links = append(s.Links, l.links(&k.Links[i])...)
		}
	}
	for i := range k.Interferers {
		if at := &k.Interferers[i]; !at.Failed() {
			s.Interferers = append(s.Interferers, l.interferer(at, l.interfererName("interferer")))
			l.claim(at.Key("name"), s.Interferers[len(s.Interferers)-1].Name)
		}
	}
}

// Schema returns the JSON Schema of a scenario file.
func Schema() []byte { return keys.Schema[scenarioKeys]("emud scenario", choices()) }
