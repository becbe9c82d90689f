// Package coverage maps the expected delivery around a node, from a scenario alone.
package coverage

import (
	"fmt"
	"math"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/channel"
)

const (
	side       = 161 // cells along each side of the map; odd, so that one cell is centred on the node
	maxRadiusM = 1e6
)

// Options selects what to map.
type Options struct {
	Node      string
	Peer      string // the node whose radio and antenna are placed in each cell; "" selects one automatically
	AltitudeM float64
	RadiusM   float64       // 0 fits the map to the range
	At        time.Duration // the time at which a moving node's position is taken
	Bytes     int           // of a frame, with its header and FCS
	Inbound   bool          // the peer sends, and the node receives
}

// Map holds the probability that one transmission arrives, for each position of the peer.
type Map struct {
	From      string  `json:"from"`
	To        string  `json:"to"`
	AltitudeM float64 `json:"altitude_m"`
	Bytes     int     `json:"bytes"`
	RadiusM   float64 `json:"radius_m"`
	Overhead  float64 `json:"overhead"` // the delivery straight above or below the node
	Levels    []Level `json:"levels"`

	East, North []float64   `json:"-"` // the centres of the cells
	Delivery    [][]float64 `json:"-"` // by north, then east
	RSSIDBm     [][]float64 `json:"-"`
	Notes       []string    `json:"-"`

	scenario *topology.Scenario
	options  Options
	centre   mobility.Vec
}

// Level describes the part of the map in which the delivery ratio is at least Delivery.
type Level struct {
	Delivery  float64 `json:"delivery"`
	AreaM2    float64 `json:"area_m2"`
	FarthestM float64 `json:"farthest_m"` // along the ground
}

// movablePath is the path of the peer. Its position is set to each cell in turn.
type movablePath struct{ mobility.Pose }

func (v *movablePath) At(time.Duration) mobility.Pose { return v.Pose }

func (*movablePath) MaxSpeed() float64 { return 0 }

// survey is a medium with only the node and the peer in it.
type survey struct {
	Options
	medium   *vradio.Medium
	peer     *vradio.Radio
	from, to *vradio.Radio
	place    movablePath
	centre   mobility.Vec
	expected func(snrDB float64) float64 // nil on a disk, which has no random terms to average over
}

// New computes the map. It averages over shadowing and fading, so the seed does not change it.
func New(s *topology.Scenario, o Options) (*Map, error) {
	v, err := newSurvey(s, o)
	if err != nil {
		return nil, exit.With(exit.BadInput, err)
	}
	m := &Map{
		From: v.from.Name(), To: v.to.Name(), AltitudeM: o.AltitudeM, Bytes: o.Bytes, RadiusM: o.RadiusM,
		Levels: []Level{{Delivery: 0.9}, {Delivery: 0.5}, {Delivery: 0.1}}, scenario: s, options: o, centre: v.centre,
	}
	if m.RadiusM == 0 {
		m.RadiusM = v.fittedRadius()
	}
	m.fill(v)
	if len(s.Interferers)+len(s.Links) > 0 {
		m.Notes = append(m.Notes, "the scenario's interferers and link overrides are not in the map")
	}
	if m.Levels[len(m.Levels)-1].FarthestM >= m.RadiusM*(1-1e-9) {
		m.Notes = append(m.Notes, "coverage continues past the edge of the map; the figures are for the map alone (--radius)")
	}
	return m, nil
}

func (m *Map) fill(v *survey) {
	stepM := 2 * m.RadiusM / (side - 1)
	offset := func(i int) float64 { return float64(i-side/2) * stepM }
	for row := range side {
		m.East, m.North = append(m.East, v.centre.X+offset(row)), append(m.North, v.centre.Y+offset(row))
		deliveries, levels := make([]float64, side), make([]float64, side)
		for column := range side {
			deliveries[column], levels[column] = v.at(offset(column), offset(row))
			for i := range m.Levels {
				if l := &m.Levels[i]; deliveries[column] >= l.Delivery {
					l.AreaM2, l.FarthestM = l.AreaM2+stepM*stepM, max(l.FarthestM, math.Hypot(offset(column), offset(row)))
				}
			}
		}
		m.Delivery, m.RSSIDBm = append(m.Delivery, deliveries), append(m.RSSIDBm, levels)
	}
	m.Overhead = m.Delivery[side/2][side/2]
}

func newSurvey(s *topology.Scenario, o Options) (*survey, error) {
	switch {
	case !(math.Abs(o.AltitudeM) <= maxRadiusM):
		return nil, fmt.Errorf("the altitude must be within %.0f km of the ground", maxRadiusM/1000)
	case !(o.RadiusM >= 0 && o.RadiusM <= maxRadiusM):
		return nil, fmt.Errorf("the radius must be from 0 to %.0f km", maxRadiusM/1000)
	case o.At < 0:
		return nil, fmt.Errorf("the time %v is before the start of the run", o.At)
	}
	index, err := s.Index(o.Node)
	if err != nil {
		return nil, err
	}
	node := s.Nodes[index].Radio
	peer, err := choosePeer(s, index, o.Peer)
	if err != nil {
		return nil, err
	}
	v := &survey{Options: o}
	if v.medium, err = vradio.NewMedium(new(vradio.Engine), vradio.Config{Channel: s.Channel}); err != nil {
		return nil, err
	}
	pose := node.Path.At(o.At)
	v.centre, v.place.Heading = pose.Position, peer.Path.At(o.At).Heading
	node.Path, peer.Path = mobility.Fixed(pose), &v.place
	if v.from, err = v.medium.AddRadio(node); err != nil {
		return nil, err
	}
	if v.peer, err = v.medium.AddRadio(peer); err != nil {
		return nil, err
	}
	v.to = v.peer
	if o.Inbound {
		v.from, v.to = v.to, v.from
	}
	phy := v.from.Settings().PHY
	if !v.medium.Predict(v.from, v.to, 0, o.Bytes).Tuned {
		return nil, fmt.Errorf("%q and %q are on different channels or PHYs, so they cannot communicate at any position", node.Name, peer.Name)
	}
	if o.Bytes < 1 || o.Bytes > phy.MaxPSDU {
		return nil, fmt.Errorf("a frame of %d bytes is outside 1..%d for %s", o.Bytes, phy.MaxPSDU, phy.Name)
	}
	if s.Channel.PathLoss.Law == channel.UnitDisk {
		return v, nil
	}
	v.expected, err = meanSuccessRate(s.Channel, func(snrDB float64) float64 { return phy.SuccessRate(snrDB, o.Bytes) })
	return v, err
}

// choosePeer returns the named node's radio. Without a name, it selects a node on the same channel and PHY, preferably
// one that moves. If there is none, it uses a copy of the node itself.
func choosePeer(s *topology.Scenario, index int, name string) (vradio.RadioConfig, error) {
	node := s.Nodes[index].Radio
	nodeCopy := node
	nodeCopy.Name = "a copy of " + node.Name
	if name != "" {
		i, err := s.Index(name)
		if err != nil || i == index {
			return nodeCopy, err
		}
		return s.Nodes[i].Radio, nil
	}
	peer, found := nodeCopy, false
	for i, n := range s.Nodes {
		if i == index || n.Radio.Settings.Hz() != node.Settings.Hz() || n.Radio.Settings.PHY != node.Settings.PHY {
			continue
		}
		if n.Radio.Path.MaxSpeed() > 0 {
			return n.Radio, nil
		}
		if !found {
			peer, found = n.Radio, true
		}
	}
	return peer, nil
}

// at returns the expected delivery ratio and RSSI when the peer is at an offset from the node.
func (v *survey) at(eastM, northM float64) (delivery, rssiDBm float64) {
	v.place.Position = mobility.Vec{X: v.centre.X + eastM, Y: v.centre.Y + northM, Z: v.AltitudeM}
	v.peer.PathChanged()
	p := v.medium.Predict(v.from, v.to, 0, v.Bytes)
	if v.expected == nil {
		return p.PSR, p.RSSIDBm
	}
	return v.expected(p.SNRDB), p.RSSIDBm
}

// fittedRadius returns a radius a little beyond the farthest place where one frame in twenty arrives.
func (v *survey) fittedRadius() float64 {
	for distanceM := maxRadiusM / 1.1; distanceM > 1; distanceM /= 1.05 {
		for deg := 0.0; deg < 360; deg += 2 {
			sin, cos := math.Sincos(deg * math.Pi / 180)
			if delivery, _ := v.at(distanceM*sin, distanceM*cos); delivery >= 0.05 {
				return 1.1 * distanceM
			}
		}
	}
	return max(10, math.Abs(v.AltitudeM))
}
