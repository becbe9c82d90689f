package openthread

import (
	"time"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// probeInterval is the shortest time between two probes on one channel.
const probeInterval = time.Second

// follower keeps the radio on the node's channel, which the node never reports.
//
// That is the channel of its last frame, unless it sent the frame on another channel to scan or to announce. Such frames
// are recognised by their destination, the broadcast PAN. The node can also move without sending, as when a pending
// dataset takes effect. So it is handed the frames of all channels, and picks its own. An ACK shows where it is.
type follower struct {
	home      int
	homeTimer *vradio.Timer
	choices   attach.Choices

	guesses  [lastChannel + 1]guess // by channel
	probeSeq uint8
}

// guess is the last frame from a channel other than the radio's that asked the node for an ACK.
type guess struct {
	open        bool
	seq         uint8
	nextProbeAt vradio.Time
}

func (l *link) setHome(channel int) {
	l.home = channel
	l.choices.SetChannel(channel)
}

func (l *link) moveTo(channel int) {
	l.setHome(channel)
	l.returnToHomeChannel()
}

func (l *link) returnToHomeChannel() {
	radio := l.port.Radio
	if s := radio.Settings(); radio.Room() == s.Queue { // otherwise the last queued frame sets the channel
		s.Channel = l.home
		_ = radio.Configure(s) // every O-QPSK chip has the channels from 11 to 26
	}
}

// fromOtherChannel hands the node a frame that it discards unless it has moved.
func (l *link) fromOtherChannel(r *vradio.Reception) {
	f, err := frame.Parse(r.Frame())
	if err != nil || r.Channel < firstChannel || r.Channel > lastChannel {
		return
	}
	g := &l.guesses[r.Channel]
	switch {
	case f.Type == frame.Ack && len(l.waiting) > 0:
		return
	case f.AckRequest:
		g.open, g.seq = true, f.Seq
	case r.Broadcast && f.DstPAN != frame.Broadcast && l.choices.Extended != 0 && l.engine.Now() >= g.nextProbeAt:
		l.probe(r.Channel)
	}
	l.handOver(r.Channel, r.PSDU)
}

// probe hands the node an empty frame, which it acknowledges if it is on the channel. The frame never goes on the air.
func (l *link) probe(channel int) {
	l.probeSeq++
	l.guesses[channel] = guess{true, l.probeSeq, l.engine.Now().Add(probeInterval)}
	f := frame.NewData(frame.Broadcast, frame.Short(noShortAddress), frame.Extended(l.choices.Extended), l.probeSeq, nil)
	l.handOver(channel, frame.AppendFCS(f.Append(nil)))
}

// answersGuess reports whether an ACK is for a frame that the radio did not receive. Such an ACK does not go on the air,
// so that the record agrees with itself. The sender's next attempt finds the radio on the right channel.
func (l *link) answersGuess(channel int, seq uint8) bool {
	g := &l.guesses[channel]
	answers := g.open && g.seq == seq && seq != l.heard.seq || channel != l.port.Radio.Settings().Channel
	g.open = g.open && !answers
	return answers
}
