package topology

import (
	"cmp"
	"math"

	"github.com/emud-testbed/emud/topology/internal/keys"
	"github.com/emud-testbed/emud/vradio/channel"
)

// environmentKeys describe what lies between the antennas.
type environmentKeys struct {
	keys.At
	PathLoss  pathLossKeys   `key:"pathloss" doc:"How the mean loss grows with distance."`
	Shadowing *shadowingKeys `key:"shadowing" doc:"Slow, log-normal changes with the positions of both ends."`
	Fading    *fadingKeys    `key:"fading" doc:"Fast changes as an end moves by part of a wavelength."`
	Walls     []obstacleKeys `key:"walls" doc:"Upright faces that cost their loss at each crossing."`
	Buildings []obstacleKeys `key:"buildings" doc:"Prisms that cost their loss once."`
	Capture   bool           `key:"capture" default:"true" doc:"A frame can survive an overlap if it is strong enough; if false, any overlap destroys it."`
}

type pathLossKeys struct {
	keys.At
	Model             string   `key:"model" enum:"free-space,log-distance,two-ray,air-to-ground,al-hourani" default:"free-space" is:"short" doc:"The law of path loss; al-hourani is another name for air-to-ground."`
	Exponent          float64  `key:"exponent" min:"0.1" max:"10" default:"3" doc:"log-distance: the loss grows by ten times this many dB a decade."`
	ReferenceLoss     float64  `key:"reference_loss" unit:"dB" min:"0" max:"300" doc:"log-distance: the loss at the reference distance; that of free space if left out."`
	ReferenceDistance float64  `key:"reference_distance" unit:"m" above:"0" max:"1e6" default:"1" doc:"log-distance: where the reference loss holds."`
	Reflection        float64  `key:"reflection" min:"-1" max:"1" default:"-1" doc:"two-ray: the ground's reflection coefficient."`
	Permittivity      float64  `key:"permittivity" min:"1" max:"1000" doc:"two-ray: the ground's relative permittivity, for a coefficient that follows the angle."`
	Terrain           string   `key:"terrain" enum:"suburban,urban,dense-urban,high-rise" default:"suburban" doc:"air-to-ground: the published set of parameters."`
	A                 *float64 `key:"a" min:"0" max:"90" doc:"air-to-ground: replaces the terrain's parameter a."`
	B                 *float64 `key:"b" min:"0" max:"5" doc:"air-to-ground: replaces the terrain's parameter b."`
	LOSLoss           *float64 `key:"los_loss" unit:"dB" min:"0" max:"300" doc:"air-to-ground: replaces the excess loss with a line of sight."`
	NLOSLoss          *float64 `key:"nlos_loss" unit:"dB" min:"0" max:"300" doc:"air-to-ground: replaces the excess loss without one."`
}

type shadowingKeys struct {
	Sigma         float64 `key:"sigma" unit:"dB" min:"0" max:"50" words:"none=0" is:"required,short" doc:"The standard deviation."`
	Decorrelation float64 `key:"decorrelation" unit:"m" min:"0.01" max:"1e6" default:"20" doc:"When one end moves this far, the correlation falls to 1/e."`
}

type fadingKeys struct {
	keys.At
	Model     string  `key:"model" enum:"none,rayleigh,rician" default:"rician" is:"short" doc:"The distribution of the fades."`
	K         float64 `key:"k" unit:"dB" min:"-60" max:"60" default:"10" doc:"rician: the direct power over the scattered, in dB."`
	Doppler   float64 `key:"doppler" unit:"Hz" min:"0" max:"1e4" doc:"The rate of a fade that goes on while both ends stand still."`
	Coherence float64 `key:"coherence_bandwidth" unit:"Hz" min:"0" max:"1e8" doc:"Frequencies fade together in blocks this wide; each fades alone if left out."`
}

// terrains are those of Al-Hourani, Kandeepan and Lardner (2014), at 2 GHz.
var terrains = map[string]channel.Terrain{
	"suburban":    {A: 4.88, B: 0.43, ClearLossDB: 0.1, BlockedLossDB: 21},
	"urban":       {A: 9.61, B: 0.16, ClearLossDB: 1, BlockedLossDB: 20},
	"dense-urban": {A: 12.08, B: 0.11, ClearLossDB: 1.6, BlockedLossDB: 23},
	"high-rise":   {A: 27.23, B: 0.08, ClearLossDB: 2.3, BlockedLossDB: 34},
}

// environment returns the channel that the keys describe.
func (l *loader) environment(k *environmentKeys) channel.Config {
	c := channel.Config{PathLoss: k.PathLoss.config()}
	if s := k.Shadowing; s != nil {
		c.Shadowing = channel.Shadowing{SigmaDB: s.Sigma, DecorrelationM: s.Decorrelation}
	}
	// The keys of a model that is switched off are let be, so that a sweep can vary the model alone.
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
			p.ReferenceLossDB = cmp.Or(k.ReferenceLoss, math.SmallestNonzeroFloat64) // 0 would ask for free space's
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
	}
	k.checkBelong(p.Law, channel.LogDistance, "log-distance", "exponent", "reference_loss", "reference_distance")
	k.checkBelong(p.Law, channel.TwoRay, "two-ray", "reflection", "permittivity")
	k.checkBelong(p.Law, channel.AirToGround, "air-to-ground", "terrain", "a", "b", "los_loss", "nlos_loss")
	return p
}

// checkBelong reports the keys of a law that is not the chosen one. If the model is named, this is only a
// warning, since --set may have changed it.
func (k *pathLossKeys) checkBelong(chosen, law channel.Law, model string, names ...string) {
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
