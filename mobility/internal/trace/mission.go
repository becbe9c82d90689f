package trace

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// Command is a MAV_CMD of MAVLink's common.xml.
type Command int

// The commands that shape a flight.
const (
	Waypoint       Command = 16
	LoiterForever  Command = 17
	LoiterTurns    Command = 18
	LoiterTime     Command = 19
	ReturnToLaunch Command = 20
	Land           Command = 21
	TakeOff        Command = 22
	LoiterToAlt    Command = 31
	SplineWaypoint Command = 82
	VTOLTakeOff    Command = 84
	VTOLLand       Command = 85
	Delay          Command = 93
	ConditionYaw   Command = 115
	Jump           Command = 177
	ChangeSpeed    Command = 178
)

// Navigates reports whether the command flies to its item's position.
func (c Command) Navigates() bool {
	return slices.Contains([]Command{Waypoint, LoiterForever, LoiterTurns, LoiterTime, Land, TakeOff, LoiterToAlt,
		SplineWaypoint, VTOLTakeOff, VTOLLand}, c)
}

// maxItems is the most that MAVLink's mission protocol can number.
const maxItems = 65535

// Mission is a list of commands for an autopilot.
type Mission struct {
	Home      *Item   // its Alt is above sea level
	Speed     float64 // 0 if the file gives none
	FixedWing bool
	Items     []Item
	Unflown   []string // the kinds of item that the file does not give as waypoints
}

// Item is one command. A latitude and longitude of 0, or an altitude of 0, mean where the vehicle is.
type Item struct {
	ID            int // the number that a jump refers to
	Command       Command
	Params        [4]float64
	Lat, Lon, Alt float64
	AboveSea      bool
	Heading       float64 // NaN follows the course
}

// Placed reports whether the item has a position of its own.
func (i *Item) Placed() bool { return i.Lat != 0 || i.Lon != 0 }

// newItem makes an item of MAVLink's frame and seven parameters.
func newItem(id, command, frame int, p []float64) (Item, error) {
	for i := range p {
		p[i] = valueOr(p[i], 0)
		if math.Abs(p[i]) > 1e9 && Command(command).Navigates() {
			return Item{}, fmt.Errorf("parameter %d of item %d is %g, which is too large", i+1, id, p[i])
		}
	}
	item := Item{id, Command(command), [4]float64(p), p[4], p[5], p[6], frame == 0 || frame == 5, nan}
	switch global := slices.Contains([]int{0, 3, 5, 6, 10, 11}, frame); {
	case !item.Command.Navigates() || !item.Placed():
	case !global:
		return item, fmt.Errorf("item %d is in frame %d; only latitudes and longitudes can be flown", id, frame)
	case math.Abs(item.Lat) > 90 || math.Abs(item.Lon) > 180:
		return item, fmt.Errorf("item %d is at %g, %g, which is not a valid latitude and longitude", id, item.Lat, item.Lon)
	}
	return item, nil
}

// log lists the mission's waypoints.
func (m *Mission) log(format string) (*Log, error) {
	if len(m.Items) > maxItems {
		return nil, fmt.Errorf("the mission has more than %d items", maxItems)
	}
	if m.Home != nil && (!m.Home.Placed() || math.Abs(m.Home.Lat) > 90 || math.Abs(m.Home.Lon) > 180) {
		m.Home = nil
	}
	l := &Log{Format: format, Geodetic: true, Aircraft: true, Mission: m}
	for _, item := range m.Items {
		if item.Command.Navigates() && item.Placed() {
			l.add(0, newFix(nan, item.Lon, item.Lat, item.Alt))
		}
	}
	if l.points == 0 {
		return nil, errors.New("the mission has no waypoint with a position")
	}
	return l, nil
}

// readWPL reads rows of index, current, frame, command, seven parameters and autocontinue.
func readWPL(text io.Reader) (*Log, error) {
	m, sawHeader := &Mission{}, false
	err := eachLine(text, func(line string) error {
		if !sawHeader || line[0] == '#' {
			sawHeader = sawHeader || strings.Contains(strings.ToUpper(line), "QGC WPL")
			return nil
		}
		line, _, _ = strings.Cut(strings.ReplaceAll(line, ";", " "), "#")
		if len(strings.Fields(strings.ReplaceAll(line, ", ", ","))) == 1 {
			line = strings.ReplaceAll(line, ",", " ")
		}
		v, err := numbers(line)
		switch {
		case err != nil || len(v) == 0:
			return err
		case len(v) < 11:
			return fmt.Errorf("the row has %d values, and a mission item has 12", len(v))
		case len(m.Items) == maxItems:
			return fmt.Errorf("the mission has more than %d items", maxItems)
		}
		item, err := newItem(int(v[0]), int(v[3]), int(v[2]), v[4:11])
		if v[0] == 0 && m.Items == nil && item.Command != TakeOff && item.Command != VTOLTakeOff {
			m.Home = &item
			return nil
		}
		m.Items = append(m.Items, item)
		return err
	})
	if err != nil {
		return nil, err
	}
	return m.log("qgc-wpl")
}

// planMission is the "mission" of a QGroundControl plan.
type planMission struct {
	CruiseSpeed, HoverSpeed   float64
	VehicleType, FirmwareType float64
	PlannedHomePosition       []float64
	Items                     []planItem
}

type planItem struct {
	Command, Frame, DoJumpID float64 // scripts write 16.0
	Params                   []*float64
	Coordinate               []float64 // the last three parameters, in old plans

	ComplexItemType          string
	TransectStyleComplexItem struct{ Items []planItem } // a survey or a corridor scan

	LoiterCoordinate, LandingApproachCoordinate, LandCoordinate []float64 // a landing pattern
	AltitudesAreRelative                                        bool
}

func (p *planMission) log() (*Log, error) {
	const fixedWing, firstVTOL, lastVTOL, px4 = 1, 19, 25, 12 // MAV_TYPE and MAV_AUTOPILOT
	m := &Mission{Speed: p.HoverSpeed}
	m.FixedWing = p.VehicleType == fixedWing || p.VehicleType >= firstVTOL && p.VehicleType <= lastVTOL
	if m.FixedWing {
		m.Speed = p.CruiseSpeed
	}
	if h := p.PlannedHomePosition; len(h) == 3 {
		m.Home = &Item{Lat: h[0], Lon: h[1], Alt: h[2]}
	}
	for _, written := range p.Items {
		simple := written.simple()
		if simple == nil {
			m.Unflown = append(m.Unflown, written.ComplexItemType)
		}
		for _, s := range simple {
			params := slices.Repeat([]float64{nan}, 7)
			for i, v := range s.Params[:min(7, len(s.Params))] {
				params[i] = *cmp.Or(v, &params[i])
			}
			copy(params[4:], s.Coordinate)
			yaw := params[3]
			item, err := newItem(int(s.DoJumpID), int(s.Command), int(s.Frame), params)
			if err != nil {
				return nil, err
			}
			if item.Command == Waypoint && p.FirmwareType == px4 && !m.FixedWing { // ArduPilot ignores it
				item.Heading = yaw
			}
			m.Items = append(m.Items, item)
		}
	}
	return m.log("qgc-plan")
}

// simple expands an item into its basic commands.
func (i planItem) simple() []planItem {
	approach := slices.Concat(i.LandingApproachCoordinate, i.LoiterCoordinate)
	frame := map[bool]float64{true: 3}[i.AltitudesAreRelative]
	switch {
	case i.ComplexItemType == "":
		return []planItem{i}
	case len(approach) >= 3 && len(i.LandCoordinate) == 3:
		return []planItem{{Command: float64(Waypoint), Frame: frame, Coordinate: approach}, {Command: float64(Land), Frame: frame, Coordinate: i.LandCoordinate}}
	}
	return i.TransectStyleComplexItem.Items
}
