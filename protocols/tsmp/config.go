// Package tsmp is the dual-mode TDMA network of Mehta, Kerkez, Glaser and Pister (Sensors, 2012): a TSMP mesh that
// opens burst paths for micro air vehicles. docs/protocols/tsmp.md describes it.
package tsmp

import (
	"errors"
	"flag"
	"fmt"
	"time"
)

// network holds what all nodes must agree on.
type network struct {
	slot                      time.Duration
	slots                     int
	meshChannels, mavChannels int
}

func (c *network) flags(f *flag.FlagSet) {
	f.DurationVar(&c.slot, "slot", 10*time.Millisecond, "the length of a slot; a longer one leaves a busy host more time")
	f.IntVar(&c.slots, "slots", 100, "slots in a frame")
	f.IntVar(&c.meshChannels, "mesh-channels", 6, "channels of the stationary mesh")
	f.IntVar(&c.mavChannels, "mav-channels", 10, "channels reserved for MAVs")
}

func (c *network) check() error {
	switch {
	case c.slot < 10*time.Millisecond || c.slot > 200*time.Millisecond:
		return errors.New("--slot must be 10ms to 200ms")
	case c.slots < firstCell+4 || c.slots > 10000:
		return fmt.Errorf("--slots must be %d to 10000", firstCell+4)
	case min(c.meshChannels, c.mavChannels) < 1 || max(c.meshChannels, c.mavChannels, c.meshChannels+c.mavChannels) > len(hopping):
		return errors.New("--mesh-channels and --mav-channels must be 1 or more, and 16 or fewer together")
	}
	return nil
}

// Node is a stationary node, or the base station with the network's manager.
type Node struct {
	network
	base, carried bool
	every         int
}

// Flags declares the program's flags.
func (c *Node) Flags(f *flag.FlagSet) {
	c.flags(f)
	f.BoolVar(&c.base, "base", false, "be the base station and the manager")
	f.BoolVar(&c.carried, "carried", false, "ride along until a MAV drops it; give it the MAV's mobility")
	f.IntVar(&c.every, "every", 60, "frames between its readings; 0 for none")
}

// Check refuses settings that make no sense.
func (c *Node) Check() error {
	if c.every < 0 || c.base && c.carried {
		return errors.New("--every cannot be below 0, and a base cannot be carried")
	}
	return c.check()
}

// MAV is a micro air vehicle.
type MAV struct {
	network
	mode, drops string
	dropBelow   float64
	after       time.Duration
}

// modes gives the word of a request for each --mode.
var modes = map[string]int{"listen": -1, "low": 0, "burst": 1, "two-path": 2}

// Flags declares the program's flags.
func (c *MAV) Flags(f *flag.FlagSet) {
	c.flags(f)
	f.StringVar(&c.mode, "mode", "low", "listen, low, burst or two-path")
	f.DurationVar(&c.after, "after", 0, "begin to send, and to count ADVs, at this time")
	f.StringVar(&c.drops, "drops", "", "the `group` of the relays that it carries")
	f.Float64Var(&c.dropBelow, "drop-below", -85, "drop a relay when the mesh is weaker than so many dBm")
}

// Check refuses settings that make no sense.
func (c *MAV) Check() error {
	if _, ok := modes[c.mode]; !ok {
		return fmt.Errorf("--mode %q: give listen, low, burst or two-path", c.mode)
	}
	return c.check()
}
