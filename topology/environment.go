package topology

import (
	"cmp"
	"math"

	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio/channel"
)

// environmentKeys describe the propagation environment.
type environmentKeys struct {
	keys.At
	PathLoss  pathLossKeys   `key:"pathloss" doc:"How the mean loss grows with distance."`
	Shadowing *shadowingKeys `key:"shadowing" doc:"Slow, log-normal variation that depends on the positions of both ends."`
	Fading    *fadingKeys    `key:"fading" doc:"Fast variation when an end moves by a fraction of a wavelength."`
	Walls     []obstacleKeys `key:"walls" doc:"Vertical surfaces. A signal loses their loss each time it crosses one."`
	Buildings []obstacleKeys `key:"buildings" doc:"Solid obstacles. A signal that passes through one loses its loss once."`
	Capture   bool           `key:"capture" default:"true" doc:"A frame can survive an overlap if it is strong enough; if false, any overlap destroys it."`
}

type pathLossKeys struct {
	keys.At
	Model             string   `key:"model" enum:"free-space,log-distance,two-ray,air-to-ground,al-hourani,disk" default:"free-space" is:"short" doc:"The path loss model. al-hourani is another name for air-to-ground. disk imitates the UDGM of Cooja."`
	Exponent          float64  `key:"exponent" min:"0.1" max:"10" default:"3" doc:"log-distance: the path loss exponent. The loss grows by 10 times this many dB per decade of distance."`
	ReferenceLoss     float64  `key:"reference_loss" unit:"dB" min:"0" max:"300" doc:"log-distance: the loss at the reference distance. The default is the free-space loss."`
	ReferenceDistance float64  `key:"reference_distance" unit:"m" above:"0" max:"1e6" default:"1" doc:"log-distance: the distance at which the reference loss applies."`
	Reflection        float64  `key:"reflection" min:"-1" max:"1" default:"-1" doc:"two-ray: the ground's reflection coefficient."`
	Permittivity      float64  `key:"permittivity" min:"1" max:"1000" doc:"two-ray: the ground's relative permittivity, which makes the reflection coefficient depend on the angle."`
	Terrain           string   `key:"terrain" enum:"suburban,urban,dense-urban,high-rise" default:"suburban" doc:"air-to-ground: the published set of parameters."`
	A                 *float64 `key:"a" min:"0" max:"90" doc:"air-to-ground: replaces the terrain's parameter a."`
	B                 *float64 `key:"b" min:"0" max:"5" doc:"air-to-ground: replaces the terrain's parameter b."`
	LOSLoss           *float64 `key:"los_loss" unit:"dB" min:"0" max:"300" doc:"air-to-ground: replaces the excess loss with a line of sight."`
	NLOSLoss          *float64 `key:"nlos_loss" unit:"dB" min:"0" max:"300" doc:"air-to-ground: replaces the excess loss without a line of sight."`
	Range             float64  `key:"range" unit:"m" min:"0" max:"1e7" default:"50" doc:"disk: the largest distance at which a frame is received. With 0, nothing arrives."`
	InterferenceRange *float64 `key:"interference_range" unit:"m" min:"0" max:"2e7" doc:"disk: the distance below which a signal destroys the frames that it overlaps. The default is twice the range."`
	SuccessRatioTx    float64  `key:"success_ratio_tx" unit:"ratio" min:"0" max:"1" default:"1" doc:"disk: the fraction of transmissions that succeed. The others reach no receiver."`
	SuccessRatioRx    float64  `key:"success_ratio_rx" unit:"ratio" min:"0" max:"1" default:"1" doc:"disk: the fraction of frames that a receiver decodes at the edge of the range."`
}

type shadowingKeys struct {
	Sigma         float64 `key:"sigma" unit:"dB" min:"0" max:"50" words:"none=0" is:"required,short" doc:"The standard deviation."`
	Decorrelation float64 `key:"decorrelation" unit:"m" min:"0.01" max:"1e6" default:"20" doc:"When one end moves this far, the correlation falls to 1/e."`
}

type fadingKeys struct {
	keys.At
	Model     string  `key:"model" enum:"none,rayleigh,rician" default:"rician" is:"short" doc:"The distribution of the fades."`
	K         float64 `key:"k" unit:"dB" min:"-60" max:"60" default:"10" doc:"rician: the ratio of direct to scattered power, in dB."`
	Doppler   float64 `key:"doppler" unit:"Hz" min:"0" max:"1e4" doc:"The rate of fading while both ends are stationary."`
	Coherence float64 `key:"coherence_bandwidth" unit:"Hz" min:"0" max:"1e8" doc:"Frequencies within a block of this width fade together. By default, each frequency fades independently."`
}

// terrains are the parameters of Al-Hourani, Kandeepan and Lardner (2014), at 2 GHz.
var terrains = map[string]channel.Terrain{
	"suburban":    {A: 4.88, B: 0.43, ClearLossDB: 0.1, BlockedLossDB: 21},
	"urban":       {A: 9.61, B: 0.16, ClearLossDB: 1, BlockedLossDB: 20},
	"dense-urban": {A: 12.08, B: 0.11, ClearLossDB: 1.6, BlockedLossDB: 23},
	"high-rise":   {A: 27.23, B: 0.08, ClearLossDB: 2.3, BlockedLossDB: 34},
}

// environment returns the channel that the keys describe.
func (l *loader) environment(k *environmentKeys) channel.Config {
	c := channel.Config{PathLoss: k.PathLoss.config()}
	if c.PathLoss.Law == channel.UnitDisk {
		l.warnOfKeysThatDiskIgnores(k)
		return c
	}
	if s := k.Shadowing; s != nil {
		c.Shadowing = channel.Shadowing{SigmaDB: s.Sigma, DecorrelationM: s.Decorrelation}
	}
	// The keys of a disabled model are ignored, so that a sweep can vary only the model.
	if f := k.Fading; f != nil && f.Model != "none" {
		c.Fading = channel.Fading{Enabled: true, DopplerHz: f.Doppler, CoherenceHz: f.Coherence}
		if f.Model == "rician" {
			c.Fading.K = math.Pow(10, f.K/10)
		} else if f.Has("k") {
			f.Key("k").Warnf("k has no effect on model rayleigh; it belongs to rician")
		}
	}
	for i := range k.Walls {
		c.Obstacles = append(c.Obstacles, l.obstacles(&k.Walls[i], false)...)
	}
	for i := range k.Buildings {
		c.Obstacles = append(c.Obstacles, l.obstacles(&k.Buildings[i], true)...)
	}
	return c
}

func (k *pathLossKeys) config() channel.PathLoss {
	var p channel.PathLoss
	switch k.Model {
	case "log-distance":
		p = channel.PathLoss{Law: channel.LogDistance, Exponent: k.Exponent, ReferenceDistanceM: k.ReferenceDistance}
		if k.Has("reference_loss") {
			p.ReferenceLossDB = cmp.Or(k.ReferenceLoss, math.SmallestNonzeroFloat64) // 0 would select the free-space loss
		}
	case "two-ray":
		k.OneOf("reflection", "permittivity")
		p = channel.PathLoss{Law: channel.TwoRay, Reflection: k.Reflection, Permittivity: k.Permittivity}
	case "air-to-ground", "al-hourani":
		t := terrains[k.Terrain]
		p = channel.PathLoss{Law: channel.AirToGround, Terrain: channel.Terrain{
			A: *cmp.Or(k.A, &t.A), B: *cmp.Or(k.B, &t.B),
			ClearLossDB: *cmp.Or(k.LOSLoss, &t.ClearLossDB), BlockedLossDB: *cmp.Or(k.NLOSLoss, &t.BlockedLossDB),
		}}
	case "disk":
		p = channel.PathLoss{Law: channel.UnitDisk, Disk: k.disk()}
	}
	k.checkModelKeys(p.Law, channel.LogDistance, "log-distance", "exponent", "reference_loss", "reference_distance")
	k.checkModelKeys(p.Law, channel.TwoRay, "two-ray", "reflection", "permittivity")
	k.checkModelKeys(p.Law, channel.AirToGround, "air-to-ground", "terrain", "a", "b", "los_loss", "nlos_loss")
	k.checkModelKeys(p.Law, channel.UnitDisk, "disk", "range", "interference_range", "success_ratio_tx", "success_ratio_rx")
	return p
}

// checkModelKeys reports keys that belong to a path loss model other than the chosen one. If the scenario names a
// model, this is only a warning, because --set may have changed the model.
func (k *pathLossKeys) checkModelKeys(chosen, law channel.Law, model string, names ...string) {
	for _, name := range names {
		switch {
		case chosen == law || !k.Has(name):
		case k.Has("model"):
			k.Key(name).Warnf("%s has no effect on model %s; it belongs to %s", name, k.Model, model)
		default:
			k.Key(name).Errorf("%s needs its model; add model: %s", name, model)
		}
	}
}
