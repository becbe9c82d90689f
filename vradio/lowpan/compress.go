package lowpan

import (
	"net/netip"
	"slices"

	"github.com/emud-testbed/emud/vradio/frame"
)

// appendIPHC appends the compressed form of an IPv6 packet's header (RFC 6282, 3.1). With more set, the header
// says that a compressed next header follows.
func appendIPHC(b, packet []byte, src, dst frame.Address, contexts []netip.Prefix, more bool) []byte {
	from, to := packet[8:24], packet[24:40]
	dstForms := unicastForms
	if to[0] == 0xff {
		dstForms = multicastForms
	}
	srcForm, srcContext := shortest(from, sourceForms, contexts, interfaceID(src))
	dstForm, dstContext := shortest(to, dstForms, contexts, interfaceID(dst))
	bits := dispatchIPHC<<8 | uint16(srcForm)<<srcFormShift | uint16(dstForm)

	start := len(b)
	b = append(b, 0, 0)
	if srcContext|dstContext != 0 {
		bits |= contextIDBit
		b = append(b, srcContext<<4|dstContext)
	}

	word := be.Uint32(packet)
	ecn, dscp, flow := byte(word>>20)<<6, byte(word>>22)&0x3f, word&0xfffff
	switch {
	case flow == 0 && ecn|dscp == 0:
		bits |= 3 << trafficShift
	case flow == 0:
		bits |= 2 << trafficShift
		b = append(b, ecn|dscp)
	case dscp == 0:
		bits |= 1 << trafficShift
		b = append(b, ecn|byte(flow>>16), byte(flow>>8), byte(flow))
	default:
		b = be.AppendUint32(b, uint32(ecn|dscp)<<24|flow)
	}

	if more {
		bits |= nextHeaderBit
	} else {
		b = append(b, packet[6])
	}
	if code := slices.Index(hopLimits[:], packet[7]); code > 0 {
		bits |= uint16(code) << hopLimitShift
	} else {
		b = append(b, packet[7])
	}
	be.PutUint16(b[start:], bits)
	return dstForm.appendInline(srcForm.appendInline(b, from), to)
}

// hasPlainUDP reports whether UDP follows the IPv6 header with a length that the receiver can work out.
func hasPlainUDP(packet []byte) bool {
	udp := packet[ipv6HeaderSize:]
	return packet[6] == protoUDP && len(udp) >= udpHeaderSize && int(be.Uint16(udp[4:])) == len(udp)
}

// appendUDP appends the compressed form of a UDP header, which keeps its checksum (RFC 6282, 4.3).
func appendUDP(b, udp []byte) []byte {
	switch src, dst := be.Uint16(udp), be.Uint16(udp[2:]); {
	case src>>4 == 0xf0b && dst>>4 == 0xf0b:
		b = append(b, nhcUDP|3, udp[1]<<4|udp[3]&0xf)
	case src>>8 == 0xf0:
		b = append(b, nhcUDP|2, udp[1], udp[2], udp[3])
	case dst>>8 == 0xf0:
		b = append(b, nhcUDP|1, udp[0], udp[1], udp[3])
	default:
		b = append(append(b, nhcUDP), udp[:4]...)
	}
	return append(b, udp[6:8]...)
}
