package script

import (
	"time"

	"github.com/dop251/goja"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/mobility"
)

// Mote is a mote as a script sees it. A script can hold one that is not in the simulation yet, or not any longer.
type Mote struct {
	ID       int // 0 until a new mote gets one
	Type     int // an index of the file's types
	LastLine string

	object *goja.Object
}

// Message is a line of a mote's output, or one that the script has generated.
type Message struct {
	Mote *Mote
	Text string
}

// World is the simulation that a script controls. A Runner calls it only while the caller of Deliver or TimeOut waits,
// but from another goroutine. As in Cooja, Add and Remove take effect when the script next yields.
type World interface {
	Now() time.Duration
	// Stopping reports whether the run is being ended from outside.
	Stopping() bool
	Motes() []*Mote
	Add(m *Mote) error
	Remove(m *Mote)
	Position(m *Mote) mobility.Vec
	Place(m *Mote, position mobility.Vec)
	// Type sends a line to a mote's serial port.
	Type(m *Mote, line string)
	// Press presses or releases a mote's button. With a hold time, it releases it after that time.
	Press(m *Mote, down bool, hold time.Duration)
	// Generate has a message delivered after a delay.
	Generate(message Message, delay time.Duration) error
	// SetSpeedLimit limits the speed as a multiple of real time. 0 removes the limit.
	SetSpeedLimit(limit float64)
	Log(text string)
	Warn(text string)
}

// Config is what a script needs besides its World.
type Config struct {
	File   *csc.File
	Seed   int64
	Random *Random   // the simulation's generator
	Epoch  time.Time // the date at time 0
	// HangLimit is the real time for which the script may compute without letting simulated time advance.
	HangLimit time.Duration
}

// Outcome says how a script has ended.
type Outcome int

// The outcomes. Only the first two are verdicts.
const (
	Passed Outcome = iota + 1
	Failed
	NoVerdict // the script has returned, thrown an error or hung
	Refused   // the script needs something that emud does not support
)

// Result is the end of a script.
type Result struct {
	Outcome Outcome
	Where   string // the file and the line
	Detail  string
}
