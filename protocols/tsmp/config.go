// Package tsmp implements the dual-mode TDMA network of Mehta, Kerkez, Glaser and Pister (Sensors, 2012): a TSMP mesh
// that opens burst paths for micro air vehicles (MAVs).
//
// Start with [Node], a stationary node or the base station, and [MAV]. For either, call Flags, parse the flag set, call
// Check, and then call Run with the node's radio. `emud node tsmp-node` and `tsmp-mav` do exactly this. Every exported
// name is meant for use outside emud too. docs/protocols/tsmp.md describes the protocol.
package tsmp

import (
	"errors"
	"flag"
	"fmt"
	"time"
)

// Limits of the flags.
const (
	maxSlots       = 10000
	maxReadings    = 100
	maxParents     = 8
	latestSlowdown = 10000 * time.Hour
)

// network holds the settings that must be the same on all nodes.
type network struct {
	slot                      time.Duration
	slots                     int
	meshChannels, mavChannels int
}

func (c *network) flags(f *flag.FlagSet) {
	f.DurationVar(&c.slot, "slot", 10*time.Millisecond, "the length of a slot; longer slots give a busy host more time to respond")
	f.IntVar(&c.slots, "slots", 100, "the number of slots in a frame")
	f.IntVar(&c.meshChannels, "mesh-channels", 6, "the number of channels of the stationary mesh")
	f.IntVar(&c.mavChannels, "mav-channels", 10, "the number of channels reserved for MAVs")
}

func (c *network) check() error {
	switch {
	case c.slot < 10*time.Millisecond || c.slot > 200*time.Millisecond:
		return errors.New("--slot must be 10ms to 200ms")
	case c.slots < firstCell+4 || c.slots > maxSlots:
		return fmt.Errorf("--slots must be %d to %d", firstCell+4, maxSlots)
	case min(c.meshChannels, c.mavChannels) < 1 || max(c.meshChannels, c.mavChannels, c.meshChannels+c.mavChannels) > len(hopping):
		return errors.New("--mesh-channels and --mav-channels must be 1 or more, and 16 or fewer together")
	}
	return nil
}

// Node holds the settings of a stationary node, or of the base station, which also runs the network manager.
type Node struct {
	network
	base, carried     bool
	every, readings   int
	parents, maxCells int
	slowAfter         time.Duration
	slowSlots         int
	countUnheard      bool
	flagSet           *flag.FlagSet
}

// Flags declares the program's flags, and sets their defaults.
func (c *Node) Flags(f *flag.FlagSet) {
	c.flags(f)
	c.flagSet = f
	f.BoolVar(&c.base, "base", false, "act as the base station and the network manager")
	f.BoolVar(&c.carried, "carried", false, "stay inactive until a MAV drops this node; give the node the same mobility as the MAV")
	f.IntVar(&c.every, "every", 60, "the number of frames between readings; 0 for none")
	f.IntVar(&c.readings, "readings", 1, "the number of readings that the node takes each time")
	f.IntVar(&c.parents, "parents", 2, "the number of parents that the node tries to have; 1 gives a tree")
	f.IntVar(&c.maxCells, "max-cells", 8, "the largest number of cells to one parent; 1 allows no extra cells; on the base, a limit for all nodes")
	f.BoolVar(&c.countUnheard, "count-unheard", true, "send fewer ADVs while ADVs collide; false gives the paper's rule, which counts only the neighbours that were heard")
	f.DurationVar(&c.slowAfter, "slow-after", 0, "on the base: lengthen the frame to --slow-slots at this time")
	f.IntVar(&c.slowSlots, "slow-slots", 0, "on the base: the number of slots in a frame after --slow-after")
}

// given reports whether a flag was on the command line.
func (c *Node) given(name string) (found bool) {
	c.flagSet.Visit(func(f *flag.Flag) { found = found || f.Name == name })
	return found
}

// Check returns an error if a setting is invalid.
func (c *Node) Check() error {
	slows := c.slowAfter != 0 || c.slowSlots != 0
	switch {
	case c.every < 0 || c.base && c.carried:
		return errors.New("--every cannot be below 0, and a base cannot be carried")
	case c.readings < 1 || c.readings > maxReadings:
		return fmt.Errorf("--readings must be 1 to %d; for no readings, give --every 0", maxReadings)
	case c.parents < 1 || c.parents > maxParents:
		return fmt.Errorf("--parents must be 1 to %d", maxParents)
	case c.maxCells < 1:
		return errors.New("--max-cells must be 1 or more")
	case slows && !c.base:
		return errors.New("give --slow-after and --slow-slots only to the base; the other nodes learn them from ADVs")
	case slows && (c.slowAfter <= 0 || c.slowAfter > latestSlowdown):
		return fmt.Errorf("--slow-after must be above 0 and at most %v; for a frame that is long from the start, give --slots", latestSlowdown)
	case slows && (c.slowSlots <= c.slots || c.slowSlots > maxSlots):
		return fmt.Errorf("--slow-slots must be more than --slots (%d), and at most %d", c.slots, maxSlots)
	}
	return c.check()
}

// MAV holds the settings of a micro air vehicle.
type MAV struct {
	network
	mode, drops string
	dropBelow   float64
	after       time.Duration
}

// modes maps each --mode to the value that a request message carries. In listen mode no request is sent.
var modes = map[string]int{"listen": -1, "low": 0, "burst": 1, "two-path": 2}

// Flags declares the program's flags, and sets their defaults.
func (c *MAV) Flags(f *flag.FlagSet) {
	c.flags(f)
	f.StringVar(&c.mode, "mode", "low", "listen, low, burst or two-path")
	f.DurationVar(&c.after, "after", 0, "begin to send, and to count ADVs, at this time")
	f.StringVar(&c.drops, "drops", "", "the `group` of the relays that it carries")
	f.Float64Var(&c.dropBelow, "drop-below", -85, "drop a relay when the signal of every mesh node is below this level, in dBm")
}

// Check returns an error if a setting is invalid.
func (c *MAV) Check() error {
	if _, ok := modes[c.mode]; !ok {
		return fmt.Errorf("--mode %q: give listen, low, burst or two-path", c.mode)
	}
	return c.check()
}
