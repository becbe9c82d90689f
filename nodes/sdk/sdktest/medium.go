package sdktest

import (
	"errors"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/vradio"
)

// NewWithMedium returns an Air with no nodes, whose medium has the given seed and channel model.
func NewWithMedium(c vradio.Config) (*Air, error) {
	medium, err := vradio.NewMedium(&vradio.Engine{}, c)
	if err != nil {
		return nil, err
	}
	return &Air{seed: c.Seed, medium: medium, named: map[string]*node{}}, nil
}

// AddRadio is like [Air.Add], but takes the radio's whole configuration, such as that of a node of a loaded scenario.
func (a *Air) AddRadio(c vradio.RadioConfig, driftPPM float64, program func(*sdk.Node) error) (*vradio.Radio, error) {
	if a.named[c.Name] != nil {
		return nil, errors.New("another node has the name " + c.Name)
	}
	if c.Path == nil {
		c.Path = mobility.Fixed{}
	}
	path := mobility.Steer(c.Path)
	c.Path = path
	radio, err := a.medium.AddRadio(c)
	if err != nil {
		return nil, err
	}
	path.OnChange(radio.PathChanged)
	added := &node{Node: Node{Name: c.Name, DriftPPM: driftPPM}, radio: radio, path: path, program: program, metrics: map[string]float64{}}
	a.nodes, a.named[c.Name] = append(a.nodes, added), added
	return radio, nil
}
