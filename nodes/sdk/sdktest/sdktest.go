// Package sdktest runs SDK programs inside a test, in virtual time, with no process and no socket. The radios,
// the medium and the daemon's side of the SDK are the real ones.
//
//	air := sdktest.New(1)
//	air.Add(sdktest.Node{Name: "sink"}, sink)
//	air.Add(sdktest.Node{Name: "mote", Position: sdk.Vec{X: 20}}, mote)
//	metrics, err := air.Run(time.Minute)
package sdktest

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/sdkhost"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio"
)

// Node describes a node. It has the short address 1 + its place in the order of Add.
type Node struct {
	Name     string
	Chip     string // "" is the default chip
	Position sdk.Vec
	Path     mobility.Path // replaces Position
	DriftPPM float64
}

// Air is free space with nodes in it. It runs once.
type Air struct {
	seed   uint64
	medium *vradio.Medium
	nodes  []node
	radios map[string]*vradio.Radio
	errs   []error
}

type node struct {
	Node
	path    *mobility.Steered
	program func(*sdk.Node) error
}

// New returns empty air.
func New(seed uint64) *Air {
	medium, err := vradio.NewMedium(&vradio.Engine{}, vradio.Config{Seed: seed})
	return &Air{seed: seed, medium: medium, radios: map[string]*vradio.Radio{}, errs: []error{err}}
}

// Add adds a node, and returns its radio. Without a program it only listens and acknowledges.
func (a *Air) Add(n Node, program func(*sdk.Node) error) *vradio.Radio {
	chip, known := vradio.ChipNamed(cmp.Or(n.Chip, vradio.DefaultChip))
	if !known || a.radios[n.Name] != nil {
		a.errs = append(a.errs, fmt.Errorf("node %q: its chip is unknown, or its name is taken", n.Name))
		return nil
	}
	if n.Path == nil {
		n.Path = mobility.Fixed{Position: mobility.Vec(n.Position)}
	}
	path := mobility.Steer(n.Path)
	radio, err := a.medium.AddRadio(vradio.RadioConfig{Name: n.Name, Chip: chip, Settings: chip.Settings(uint16(len(a.nodes) + 1)), Path: path})
	path.OnChange(radio.PathChanged)
	a.nodes, a.radios[n.Name], a.errs = append(a.nodes, node{n, path, program}), radio, append(a.errs, err)
	return radio
}

// Medium returns the medium, to override links, observe frames, or set events on its engine before Run.
func (a *Air) Medium() *vradio.Medium { return a.medium }

// Run runs the programs for a time, and waits for them to return. It returns the metrics that they reported and
// their errors. Programs run side by side, so what they share needs a lock.
func (a *Air) Run(d time.Duration) (map[string]float64, error) {
	if err := errors.Join(a.errs...); err != nil {
		return nil, err
	}
	var peers []attach.Peer
	for i, n := range a.nodes {
		s := a.radios[n.Name].Settings()
		peers = append(peers, attach.Peer{Name: n.Name, Index: i, PAN: s.PAN, Short: s.Short, Extended: s.Extended})
	}
	metrics, returned := map[string]float64{}, make([]error, len(a.nodes))
	var sessions []*sdkhost.Session
	var running sync.WaitGroup
	for i, n := range a.nodes {
		if n.program == nil {
			continue
		}
		ours, theirs := newPipe()
		running.Go(func() {
			defer theirs.Close()
			if err := sdk.RunOn(theirs, n.program); err != nil {
				returned[i] = fmt.Errorf("node %q: %w", n.Name, err)
			}
		})
		sessions = append(sessions, sdkhost.Start(sdkhost.Config{
			Engine: a.medium.Engine(), Radio: a.radios[n.Name], Vehicle: n.path, Virtual: true, Seed: a.seed, Duration: d,
			DriftPPM: n.DriftPPM, Index: i, Peers: peers, Count: func(string) {},
			Metric: func(name string, value float64) { metrics[name] = value },
			Fail:   func(err error) { a.errs = append(a.errs, fmt.Errorf("node %q: %w", n.Name, err)) },
		}, ours))
	}
	a.medium.Engine().RunUntil(vradio.Time(d))
	for _, s := range sessions {
		s.Finish()
		s.Close()
	}
	running.Wait()
	return metrics, errors.Join(append(a.errs, returned...)...)
}
