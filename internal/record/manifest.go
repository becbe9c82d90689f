package record

import (
	"bufio"
	"encoding/json"
	"math"

	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/antenna"
	"github.com/emud-testbed/emud/vradio/channel"
)

// Manifest is run.json. It describes a run for the tools that read the folder, even if the run never wrote its
// summary.
type Manifest struct {
	Version   int       `json:"version"`
	Name      string    `json:"name"`
	Seed      uint64    `json:"seed"`
	Clock     string    `json:"clock"`
	PlannedS  float64   `json:"planned_s"` // 0 if the run has no duration
	Radios    []Radio   `json:"radios"`
	Antennas  []Pattern `json:"antennas"`
	Obstacles []Outline `json:"obstacles,omitempty"`

	Wires       [][2]string  `json:"wires,omitempty"` // node names
	Interferers []Interferer `json:"interferers,omitempty"`
	Disk        *Disk        `json:"disk,omitempty"` // nil unless the channel model is disk
}

// Disk holds the parameters of the channel model disk.
type Disk struct {
	RangeM             float64 `json:"range_m"`
	InterferenceRangeM float64 `json:"interference_range_m"`
	SuccessRatioTx     float64 `json:"success_ratio_tx"`
	SuccessRatioRx     float64 `json:"success_ratio_rx"`
}

// DiskOf returns the parameters of a disk, or nil for any other law.
func DiskOf(p channel.PathLoss) *Disk {
	if p.Law != channel.UnitDisk {
		return nil
	}
	success := func(lossRatio float64) float64 { return math.Round((1-lossRatio)*1e12) / 1e12 }
	return &Disk{p.Disk.RangeM, p.Disk.InterferenceRangeM, success(p.Disk.TxLossRatio), success(p.Disk.EdgeLossRatio)}
}

// Interferer describes an interferer of the scenario, or a jammer that one of its events starts.
type Interferer struct {
	Name         string     `json:"name"`
	Position     [3]float64 `json:"position"`       // at FromS
	Node         string     `json:"node,omitempty"` // the node that carries it, whose track replaces Position
	FrequencyMHz float64    `json:"frequency_mhz"`
	PowerDBm     float64    `json:"power_dbm"`
	FromS        float64    `json:"from_s"`
	UntilS       float64    `json:"until_s"` // 0 means the end of the run
}

// IPRoute is a route that the scenario gives a node.
type IPRoute struct {
	To  string `json:"to"`
	Via string `json:"via"`
}

// Radio describes a node's radio at the start of the run.
type Radio struct {
	Name           string  `json:"name"`
	Attach         string  `json:"attach,omitempty"`
	Chip           string  `json:"chip"`
	PHY            string  `json:"phy"`
	Channel        int     `json:"channel"`
	FrequencyMHz   float64 `json:"frequency_mhz"`
	PAN            uint16  `json:"pan"`
	PowerDBm       float64 `json:"power_dbm"`
	MaxPowerDBm    float64 `json:"max_power_dbm"`
	SensitivityDBm float64 `json:"sensitivity_dbm"`
	NoiseDBm       float64 `json:"noise_dbm"`
	Antenna        int     `json:"antenna"` // an index of Antennas

	Group   string    `json:"group,omitempty"`
	Forward bool      `json:"forward,omitempty"`
	Routes  []IPRoute `json:"routes,omitempty"`
}

// Pattern is two cuts through an antenna's gain, in dBi at every PatternStep degrees.
type Pattern struct {
	PeakDBi float64   `json:"peak_dbi"`
	Level   []float64 `json:"level"`   // clockwise from the nose
	Upright []float64 `json:"upright"` // from the nose over the top
}

// Outline is a wall or a building seen from above, as points in metres east and north.
type Outline [][2]float64

// PatternStep is the angle in degrees between the values of a Pattern.
const PatternStep = 5

// AddRadios describes radios, with the name of each one's attachment.
func (m *Manifest) AddRadios(radios []*vradio.Radio, attach func(i int) string) {
	known := map[*antenna.Antenna]int{}
	for i, r := range radios {
		a, s := r.Antenna(), r.Settings()
		if _, ok := known[a]; !ok {
			known[a] = len(m.Antennas)
			m.Antennas = append(m.Antennas, patternOf(a))
		}
		m.Radios = append(m.Radios, Radio{Name: r.Name(), Attach: attach(i), Chip: r.Chip().Name, PHY: s.PHY.Name, Channel: s.Channel,
			FrequencyMHz: s.Hz() / 1e6, PAN: s.PAN, PowerDBm: s.PowerDBm, MaxPowerDBm: r.Chip().MaxPowerDBm,
			SensitivityDBm: tenths(r.SensitivityDBm()), NoiseDBm: tenths(r.NoiseDBm()), Antenna: known[a]})
	}
}

func tenths(x float64) float64 { return math.Round(max(x, -300)*10) / 10 }

func patternOf(a *antenna.Antenna) Pattern {
	p := Pattern{PeakDBi: tenths(a.PeakDBi())}
	for angle := 0.0; angle < 360; angle += PatternStep {
		azimuth, elevation := 0.0, math.Remainder(angle, 360)
		if angle > 90 && angle < 270 {
			azimuth, elevation = 180, 180-angle
		}
		p.Level, p.Upright = append(p.Level, tenths(a.GainDBi(angle, 0))), append(p.Upright, tenths(a.GainDBi(azimuth, elevation)))
	}
	return p
}

// WriteManifest writes run.json.
func (f *Folder) WriteManifest(m *Manifest) error {
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return f.WriteFile(ManifestFile, func(w *bufio.Writer) { _, _ = w.Write(append(text, '\n')) })
}
