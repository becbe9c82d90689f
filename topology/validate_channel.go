package topology

import (
	"fmt"

	"github.com/emud-testbed/emud/vradio/channel"
)

// pathLossIsFromFile reports whether the path loss is as it was loaded, so that its zero values are deliberate.
func (v *validation) pathLossIsFromFile() bool {
	return v.loader != nil && v.loader.pathLoss == v.Channel.PathLoss
}

// fillChannel gives the YAML defaults to the parameters for which zero has no use.
func (v *validation) fillChannel() {
	const defaultExponent, defaultDecorrelationM = 3, 20
	p, shadowing := &v.Channel.PathLoss, &v.Channel.Shadowing
	switch {
	case v.pathLossIsFromFile():
	case p.Law == channel.LogDistance && p.Exponent == 0:
		p.Exponent = defaultExponent
	case p.Law == channel.AirToGround && p.Terrain == channel.Terrain{}:
		p.Terrain = terrains["suburban"]
	}
	if shadowing.SigmaDB != 0 && shadowing.DecorrelationM == 0 {
		shadowing.DecorrelationM = defaultDecorrelationM
	}
}

// warnOfChannel warns of each part of the channel that is set, but has no effect.
func (v *validation) warnOfChannel() {
	c := &v.Channel
	if !v.pathLossIsFromFile() {
		v.warnOfPathLoss(c.PathLoss)
	}
	if c.PathLoss.Law == channel.UnitDisk && (c.Shadowing.SigmaDB != 0 || c.Fading.Enabled || len(c.Obstacles) > 0) {
		v.warnf("Channel", "Shadowing, Fading and Obstacles have no effect with UnitDisk; remove them, or set another Law")
	}
	if !c.Fading.Enabled && c.Fading != (channel.Fading{}) {
		v.warnf("Channel.Fading", "there is no fading, although it has parameters; set Enabled")
	}
	for i, o := range c.Obstacles {
		where := fmt.Sprintf("Channel.Obstacles[%d]", i)
		switch {
		case o.TopM <= 0 && o.BaseM <= o.TopM:
			v.warnf(where, "TopM is %g, so it blocks nothing above the ground; set TopM to its height, or to math.Inf(1)", o.TopM)
		case len(o.Outlines) == 0:
			v.warnf(where, "it blocks nothing; give it Outlines")
		case o.LossDB == 0 && (v.loader == nil || i >= v.loader.obstacleCount):
			v.warnf(where, "it causes no loss; set LossDB")
		}
	}
}

func (v *validation) warnOfPathLoss(p channel.PathLoss) {
	const where = "Channel.PathLoss"
	hasGround := p.Reflection != 0 || p.Permittivity != 0
	for _, group := range []struct {
		law          channel.Law
		name, fields string
		given        bool
	}{
		{channel.LogDistance, "LogDistance", "Exponent, ReferenceDistanceM and ReferenceLossDB have", p.Exponent != 0 || p.ReferenceDistanceM != 0 || p.ReferenceLossDB != 0},
		{channel.TwoRay, "TwoRay", "Reflection and Permittivity have", hasGround},
		{channel.AirToGround, "AirToGround", "Terrain has", p.Terrain != channel.Terrain{}},
		{channel.UnitDisk, "UnitDisk", "Disk has", p.Disk != channel.Disk{}},
	} {
		if group.given && p.Law != group.law {
			v.warnf(where, "%s no effect with this Law; set Law to channel.%s", group.fields, group.name)
		}
	}
	if p.Law == channel.UnitDisk {
		for _, warning := range radioSettingsThatDiskIgnores(v.Nodes) {
			v.warnf(where, "%s; change Disk.RangeM, or set another Law", warning)
		}
	}
	if p.Law == channel.TwoRay && !hasGround {
		v.warnf(where, "Reflection is 0, so TwoRay is the same as free space; set Reflection (-1 is the default in YAML) or Permittivity")
	}
	if p.Law == channel.AirToGround && p.Terrain.ClearLossDB == 0 && p.Terrain.BlockedLossDB == 0 {
		v.warnf(where, "Terrain has no losses, so AirToGround is the same as free space; set its ClearLossDB and BlockedLossDB")
	}
}
