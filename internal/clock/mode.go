package clock

import "time"

// Mode says how engine time relates to real time. Code outside this package asks it a question, and does not
// test which clock is in use. The zero value is Real.
type Mode struct {
	virtual bool
	pace    float64 // the most virtual seconds per real second; 0 means no limit
}

var (
	// Real makes engine time follow the host's clock.
	Real = Mode{}
	// Virtual advances engine time only when every node is waiting.
	Virtual = Mode{virtual: true}
)

// ModeOf converts the flag of topology.Scenario, whose type is released, to a mode.
func ModeOf(virtual bool) Mode { return Mode{virtual: virtual} }

// ModeNamed returns the mode whose String is name. Any other name gives Real.
func ModeNamed(name string) Mode { return Mode{virtual: name == Virtual.String()} }

// WithPace returns the mode with a limit on the speed of virtual time, as a multiple of real time. 0 means no limit.
// It does not change Real.
func (m Mode) WithPace(pace float64) Mode {
	if m.virtual {
		m.pace = pace
	}
	return m
}

// String returns the value of the scenario key clock.
func (m Mode) String() string {
	if m.virtual {
		return "virtual"
	}
	return "real"
}

// WaitsForNodes reports whether the clock stands still while a node or the daemon works. The engine goroutine may
// then block, and must not leave work to other goroutines if its result affects the run.
func (m Mode) WaitsForNodes() bool { return m.virtual }

// CanBeLate reports whether a busy host delays events, and so changes the results.
func (m Mode) CanBeLate() bool { return !m.virtual }

// FollowsRealTime reports whether the run can take input that has its own clock, such as a live autopilot.
func (m Mode) FollowsRealTime() bool { return !m.virtual }

// CaptureEpoch returns the time stamp of engine time 0 in a capture of a run that starts now. In virtual time it
// is fixed, so that captures repeat.
func (m Mode) CaptureEpoch() time.Time {
	if m.virtual {
		return time.Unix(0, 0)
	}
	return time.Now()
}

// DefaultHangLimit is how long a node may keep virtual time from advancing, unless the scenario says otherwise.
const DefaultHangLimit = 10 * time.Second
