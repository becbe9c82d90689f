package attach

// InputWatcher is an attachment that takes hints from the commands that are typed at its program's console.
type InputWatcher interface {
	// Typed is called on the engine goroutine with each line, without its newline, once the line has been written.
	Typed(line string)
}

// Chooser is an attachment whose program chooses its own channel and addresses, whatever the scenario says.
type Chooser interface {
	// Choices returns what the program is known to have chosen.
	Choices() Choices
}

// Choices are the radio settings that a program has chosen. The zero value says that none is known.
type Choices struct {
	Channel  int    // the latest one, from 11 to 26, or 0
	Extended uint64 // or 0
	// PAN is valid if HasPAN is set. A stack that cannot talk to other stacks need not report it.
	PAN    uint16
	HasPAN bool
	// Fix says how a user changes the program's channel.
	Fix string

	usedChannels uint32
}

// SetChannel notes that the program has moved to a channel.
func (c *Choices) SetChannel(channel int) {
	c.Channel = channel
	c.usedChannels |= 1 << channel
}

// HasUsed reports whether the program has ever been on a channel.
func (c *Choices) HasUsed(channel int) bool { return channel >= 0 && c.usedChannels&(1<<channel) != 0 }

// ThreadChannelFix is the Fix of the attachments for OpenThread.
const ThreadChannelFix = "OpenThread takes its channel from its dataset"
