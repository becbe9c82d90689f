package cooja

import (
	"fmt"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology"
	"github.com/emud-testbed/emud/vradio"
)

// nthMove returns a move of a list that repeats after its last move, with its time from the start of the run. A list
// whose moves are all at time 0 does not repeat.
func nthMove(plugin csc.Mobility, n int) (move csc.Move, exists bool) {
	count := len(plugin.Moves)
	period := plugin.Moves[count-1].At
	move = plugin.Moves[n%count]
	move.At += time.Duration(n/count) * period
	return move, n < count || period > 0
}

// hasRoute reports whether the command line has given a node a route, which takes precedence over the file's moves.
func hasRoute(n topology.Node) bool {
	_, fixed := n.Radio.Path.(mobility.Fixed)
	return !fixed
}

// followMoves plays the moves of a Mobility plugin.
func (d *driver) followMoves(plugin csc.Mobility) {
	var timer *vradio.Timer
	next := 0
	timer = d.engine.NewTimer(func() {
		for move, exists := nthMove(plugin, next); exists; move, exists = nthMove(plugin, next) {
			if move.At > d.Now() {
				timer.Set(vradio.Time(move.At))
				break
			}
			next++
			if move.Mote < len(d.motes) {
				m := d.motes[move.Mote]
				d.Place(m, mobility.Vec{X: move.X, Y: move.Y, Z: d.Position(m).Z})
				d.applyChanges()
			}
		}
	})
	timer.Set(0)
}

// plannedMove is a move as an event of a scenario.
type plannedMove struct {
	line     int
	at       time.Duration
	node     string
	position mobility.Vec
}

// plannedMoves returns the moves of the file's own motes until the end of the run, and a warning if some are left out.
func (s *Simulation) plannedMoves() (moves []plannedMove, warning string) {
	const maxMoves = 200_000
	routed := map[string]bool{}
	for _, n := range s.Scenario.Nodes {
		routed[n.Name] = hasRoute(n)
	}
	end, count := s.Scenario.Duration, 0
	for _, plugin := range s.file.Mobility {
		for n := 0; ; n++ {
			move, exists := nthMove(plugin, n)
			if !exists || end > 0 && move.At > end {
				break
			}
			count++
			if end == 0 && n == len(plugin.Moves) || count > maxMoves {
				warning = fmt.Sprintf("the events follow the Mobility plugin only until %v; use --set duration to end the run by then", move.At)
				break
			}
			if move.Mote >= len(s.file.Motes) {
				continue
			}
			if m := s.file.Motes[move.Mote]; !routed[nodeName(m.ID)] {
				moves = append(moves, plannedMove{plugin.Line, move.At, nodeName(m.ID), mobility.Vec{X: move.X, Y: move.Y, Z: m.Position.Z}})
			}
		}
	}
	return moves, warning
}
