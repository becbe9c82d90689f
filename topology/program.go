package topology

import (
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/topology/internal/keys"
)

// processKeys are the keys of a node that describe its program.
type processKeys struct {
	Run     commandKeys           `key:"run" doc:"The program: a string for the shell, or a list of arguments."`
	Env     keys.Dict[string]     `key:"env" is:"raw" doc:"Environment variables of the program."`
	Exit    []int                 `key:"exit" min:"0" max:"255" words:"any=-1" doc:"Exit statuses other than 0 that do not fail the run."`
	Image   string                `key:"image" doc:"A container image to run in: an archive, a layout folder or a registry's reference."`
	Input   []inputKeys           `key:"input" doc:"Lines to type into the program, in order."`
	Metrics keys.Dict[metricKeys] `key:"metrics" doc:"Metrics to take from the program's output, by name."`
	GPS     gpsKeys               `key:"gps" doc:"A GPS receiver on a pseudo-terminal."`
	Limits  limitKeys             `key:"limits" doc:"Resource limits for the node's processes."`
	Drift   float64               `key:"drift" unit:"ppm" min:"-100000" max:"100000" doc:"The frequency error of the clock of an sdk, rfsim or contiki node. Positive values make it run fast."`
	Mote    moteKeys              `key:"mote" doc:"The settings of a Contiki-NG mote, for attach contiki."`
	ipKeys
}

type gpsKeys struct {
	keys.At
	Enabled bool    `key:"enabled" default:"true" is:"short" doc:"Whether the node has a GPS receiver."`
	Device  string  `key:"device" doc:"Its path inside the node."`
	Rate    float64 `key:"rate" unit:"Hz" min:"0.01" max:"50" default:"1" doc:"Position fixes per second."`
}

type limitKeys struct {
	CPU       float64 `key:"cpu" unit:"cores" min:"0.01" max:"4096" doc:"Processor time."`
	Memory    int64   `key:"memory" unit:"B" min:"1048576" doc:"Memory, such as 64 MiB."`
	Processes int     `key:"processes" min:"1" max:"4194304" doc:"Processes and threads."`
}

// process returns what runs on a node, or nil if the node is only a radio.
func (l *loader) process(k *nodeKeys) *nodes.Process {
	hasProgram := k.Has("run") || k.Has("image")
	if k.Has("traffic") {
		k.Refuse("traffic, which has no program", keys.Of[processKeys]()...)
		return nil
	}
	kind := l.attachment(k, hasProgram)
	if kind == "" && !hasProgram {
		return nil
	}
	p := &nodes.Process{
		Attach: kind, Command: l.command(&k.Run, kind != ""), Env: l.environmentOf(k.Env), Image: l.image(k),
		Input: l.input(k.Input), Metrics: l.metrics(k.Metrics), DriftPPM: k.Drift,
		Limits: nodes.Limits{CPUs: k.Limits.CPU, MemoryBytes: k.Limits.Memory, Processes: k.Limits.Processes},
	}
	if kind == "sdk" {
		p.PowerGiven, p.ChannelGiven = k.Radio.Has("power"), k.Radio.Has("channel") || k.Radio.Has("frequency")
	}
	p.AnyExit = slices.Contains(k.Exit, -1)
	if !p.AnyExit {
		p.Exits = k.Exit
	}
	if k.GPS.Given() && k.GPS.Enabled {
		p.GPS = &nodes.GPS{Device: l.devicePath(k.GPS.Key("device"), k.GPS.Device), Period: time.Duration(float64(time.Second) / k.GPS.Rate)}
	}
	l.serial(&k.Radio, p)
	l.routing(k, p)
	return p
}

func (l *loader) environmentOf(env keys.Dict[string]) []string {
	var pairs []string
	for _, e := range env {
		if e.Name == "" || strings.ContainsAny(e.Name, "=\x00") {
			e.At.Errorf("%q cannot name an environment variable; write NAME: value", textfile.Clip(e.Name))
		}
		l.checkReferences(e.At, e.Value, true)
		pairs = append(pairs, e.Name+"="+e.Value)
	}
	return pairs
}

// image returns the path of an image on disk, or else the unchanged registry reference.
func (l *loader) image(k *nodeKeys) string {
	if k.Image == "" {
		return ""
	}
	if l.scenario.NoIsolation {
		k.Key("image").Errorf("an image needs namespaces; remove isolation: none")
	}
	found, err := keys.Locate(l.scenario.Dir, k.Image)
	if strings.ContainsAny(k.Image[:1], "./~") || slices.Contains([]string{".tar", ".tgz", ".gz", ".oci"}, path.Ext(k.Image)) {
		k.Key("image").Check(err)
		return found
	}
	// An ordinary folder may have the same name as an image in a registry. Do not mistake it for the image.
	if _, layoutErr := os.Stat(path.Join(found, "oci-layout")); err == nil && (layoutErr == nil || !isDir(found)) {
		return found
	}
	return k.Image
}

func isDir(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

func (l *loader) devicePath(at keys.At, device string) string {
	switch {
	case device == "":
	case !path.IsAbs(device) || path.Clean(device) != device || device == "/":
		at.Errorf("%q is not a plain absolute path; write one such as /dev/ttyUSB0", textfile.Clip(device))
	case l.scenario.NoIsolation:
		at.Errorf("a fixed path needs namespaces; remove device, or isolation: none")
	}
	return device
}
