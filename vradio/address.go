package vradio

import (
	"slices"

	"github.com/emud-testbed/emud/vradio/frame"
)

// header holds the fields of a frame that the radio hardware uses.
type header struct {
	valid, broadcast, ack bool
	wantsAck, pending     bool
	hasPAN, hasSrcPAN     bool
	noSeq                 bool
	seq                   uint8
	version               frame.Version
	pan, srcPAN           uint16
	dst, src              frame.Address
}

const radioHeadBroadcast = 0xff

func readHeader(b []byte, framing Framing) header {
	switch framing {
	case Raw:
		return header{valid: true, broadcast: true}
	case RadioHead:
		if len(b) < 4 {
			return header{}
		}
		return header{valid: true, broadcast: b[0] == radioHeadBroadcast, dst: frame.Short(uint16(b[0]))}
	}
	f, err := frame.Parse(b)
	if err != nil {
		return header{}
	}
	h := header{valid: true, ack: f.Type == frame.Ack, pending: f.Pending, seq: f.Seq, noSeq: f.NoSeq, version: f.Version,
		hasPAN: f.HasDstPAN, hasSrcPAN: f.HasSrcPAN, pan: f.DstPAN, srcPAN: f.SrcPAN, dst: f.Dst, src: f.Src}
	h.broadcast = !h.ack && (f.Dst.Mode == frame.NoAddress || f.Dst.IsBroadcast())
	h.wantsAck = f.AckRequest && !h.broadcast && !h.ack
	return h
}

// matchesAddress reports whether a frame is addressed to this radio or is a broadcast.
func (r *Radio) matchesAddress(h *header) bool {
	s := &r.settings
	if s.Framing == RadioHead {
		return h.broadcast || h.valid && h.dst == frame.Short(s.Short&0xff)
	}
	return h.broadcast || h.dst == frame.Short(s.Short) || h.dst == frame.Extended(s.Extended)
}

func (r *Radio) inPAN(h *header) bool {
	return !h.hasPAN || h.pan == r.settings.PAN || h.pan == frame.Broadcast
}

// addressBook finds the radio that a frame is addressed to, so that a loss is counted on the right link even when
// that radio is out of range.
type addressBook struct {
	set map[frame.Address][]*Radio // from settings
	// learned holds the source addresses seen in the frames of programs that filter in software and never set an
	// address on their radio.
	learned map[learnedKey]*Radio
}

type learnedKey struct {
	pan     uint16
	address frame.Address
}

const maxLearned = 1 << 18

func newAddressBook() addressBook {
	return addressBook{map[frame.Address][]*Radio{}, map[learnedKey]*Radio{}}
}

func addressesOf(s *Settings) [2]frame.Address {
	short := s.Short
	if s.Framing == RadioHead {
		short &= 0xff
	}
	return [2]frame.Address{frame.Short(short), frame.Extended(s.Extended)}
}

// update moves a radio from its old addresses, if it had any, to those of its settings.
func (b *addressBook) update(r *Radio, old *Settings) {
	if old != nil {
		if addressesOf(old) == addressesOf(&r.settings) {
			return
		}
		for _, a := range addressesOf(old) {
			b.set[a] = slices.DeleteFunc(b.set[a], func(x *Radio) bool { return x == r })
			if len(b.set[a]) == 0 {
				delete(b.set, a)
			}
		}
	}
	for _, a := range addressesOf(&r.settings) {
		b.set[a] = append(b.set[a], r)
	}
}

func keyOf(pan uint16, a frame.Address) learnedKey {
	if a.Mode == frame.ExtendedAddress {
		pan = 0
	}
	return learnedKey{pan, a}
}

func (b *addressBook) learn(r *Radio, h *header) {
	if !r.settings.Promiscuous || h.src.Mode == frame.NoAddress {
		return
	}
	if len(b.learned) >= maxLearned {
		clear(b.learned)
	}
	b.learned[keyOf(h.srcPAN, h.src)] = r
}

// find returns the addressee of a frame, or nil. Where radios share an address, it prefers one in the frame's
// PAN, then one on the sender's channel.
func (b *addressBook) find(from *Radio, h *header) *Radio {
	if !h.valid || h.broadcast {
		return nil
	}
	if r := b.learned[keyOf(h.pan, h.dst)]; r != nil && r != from {
		return r
	}
	var best *Radio
	bestScore := -1
	for _, r := range b.set[h.dst] {
		score := 0
		if r.inPAN(h) {
			score += 2
		}
		if r.tuning.decodes(from.tuning) {
			score++
		}
		if r != from && score > bestScore {
			best, bestScore = r, score
		}
	}
	return best
}
