package attach

// Tuner is an attachment whose program starts with the scenario's power and channel, and may replace them.
type Tuner interface {
	// Usage returns what the program has used so far.
	Usage() Usage
}

// Usage compares the settings that a program has used with the scenario's.
type Usage struct {
	// SendDBm is the power of the frames that the program sent. ListenDBm is the power that was set while the radio
	// listened, which is that of its ACKs.
	SendDBm, ListenDBm Used
	// CentreHz is the frequency on which the radio sent or listened.
	CentreHz Used
}

// Add includes the usage of a later start of the program.
func (u *Usage) Add(later Usage) {
	u.SendDBm.add(later.SendDBm)
	u.ListenDBm.add(later.ListenDBm)
	u.CentreHz.add(later.CentreHz)
}

// Used summarises the values that one setting has had.
type Used struct {
	Any       bool // there was a value
	Planned   bool // one of them was the scenario's
	Low, High float64
}

// Note records a value. planned is the scenario's.
func (u *Used) Note(value, planned float64) {
	u.add(Used{Any: true, Planned: value == planned, Low: value, High: value})
}

func (u *Used) add(other Used) {
	switch {
	case !u.Any:
		*u = other
	case other.Any:
		u.Planned, u.Low, u.High = u.Planned || other.Planned, min(u.Low, other.Low), max(u.High, other.High)
	}
}

// Replaced reports whether the setting was used, but never with the scenario's value.
func (u Used) Replaced() bool { return u.Any && !u.Planned }
