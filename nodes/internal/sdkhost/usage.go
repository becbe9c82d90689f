package sdkhost

import (
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/sdkwire"
	"github.com/emud-testbed/emud/vradio"
)

// usage follows which powers and channels the program uses.
type usage struct {
	used                  attach.Usage
	plannedDBm, plannedHz float64
}

// Usage compares what the program has used with Config.Planned.
func (s *Session) Usage() attach.Usage { return s.used }

// noteOperation records the settings of a send, a window or sampling.
func (s *Session) noteOperation(c *sdkwire.Command) {
	if c.Type == sdkwire.Timer || c.Type == sdkwire.Window && !c.Receive {
		return // measuring the energy on a channel, as a scan does, is not using it
	}
	settings := s.Radio.Settings()
	if c.Retune {
		settings.Channel, settings.FrequencyHz = c.Channel, 0
	}
	if c.Type != sdkwire.Send {
		s.noteListening(&settings)
		return
	}
	if c.Repower {
		settings.PowerDBm = c.Value
	}
	s.used.SendDBm.Note(settings.PowerDBm, s.plannedDBm)
	s.used.CentreHz.Note(settings.Hz(), s.plannedHz)
}

// noteWait records the settings with which the radio listens while the program waits.
func (s *Session) noteWait() {
	if s.Radio.Mode() == vradio.Listen && !s.ended {
		settings := s.Radio.Settings()
		s.noteListening(&settings)
	}
}

func (s *Session) noteListening(settings *vradio.Settings) {
	s.used.ListenDBm.Note(settings.PowerDBm, s.plannedDBm)
	s.used.CentreHz.Note(settings.Hz(), s.plannedHz)
}
