package openthread

import (
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
)

// The node filters frames itself. Its radio needs its addresses only so that the record can name it as the addressee.

func (l *link) learnExtendedAddress(f *frame.Frame) {
	if f.Src.Mode == frame.ExtendedAddress {
		l.choices.Extended = f.Src.Value
	}
}

// learnShortAddress takes the address from the frame that the node acknowledges. A router may never send from its own.
func (l *link) learnShortAddress(ackSeq uint8) {
	if l.heard.seq != ackSeq || l.heard.to.Mode != frame.ShortAddress {
		return
	}
	s := l.port.Radio.Settings()
	s.Short, s.PAN = uint16(l.heard.to.Value), l.heard.pan
	_ = l.port.Radio.Configure(s) // every address is valid
}

// noteAcknowledger is called with the radio that has acknowledged the node's last frame.
func (l *link) noteAcknowledger(r *vradio.Radio) {
	switch {
	case l.waitingTo.Mode == frame.ShortAddress:
		l.knownShort = l.waitingTo
	case !l.waitingSecured: // MLE has its own security
		l.lastMLEPeer = r
	}
}

// addressee returns the parent for a child's first frame to the parent's short address, and otherwise nil. The child
// learns that address from an encrypted message, so the medium does not know it yet. But the child has just attached, by
// MLE messages to the parent's extended address.
func (l *link) addressee(f *frame.Frame) *vradio.Radio {
	const childIDMask = 0x1ff // of an RLOC16, whose other bits are the parent's
	isPoll := f.Type == frame.Command && f.AckRequest
	isToParent := f.Src.Mode == frame.ShortAddress && f.Dst.Value == f.Src.Value&^childIDMask
	if f.Dst.Mode == frame.ShortAddress && f.Dst != l.knownShort && (isPoll || isToParent) {
		return l.lastMLEPeer
	}
	return nil
}
