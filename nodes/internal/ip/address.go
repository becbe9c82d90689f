package ip

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio/frame"
	"github.com/emud-testbed/emud/vradio/lowpan"
)

// The global prefix is the documentation prefix, because resolvers prefer it to an IPv4 address. They would prefer
// IPv4 to a unique-local address.
var (
	globalPrefix = netip.MustParsePrefix("2001:db8::/64")
	localPrefix  = netip.MustParsePrefix("fe80::/64")
	v4Prefix     = netip.MustParsePrefix("10.0.0.0/16")
)

func linkLocal(p attach.Peer) netip.Addr {
	return lowpan.Address(localPrefix.Addr(), frame.Extended(p.Extended))
}

// Addresses returns what a node's name resolves to: its IPv6 address, then its IPv4 one.
func Addresses(p attach.Peer) []netip.Addr {
	n := p.Index + 1
	return []netip.Addr{lowpan.Address(globalPrefix.Addr(), frame.Extended(p.Extended)), netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)})}
}

func prefixesOf(p attach.Peer) []netip.Prefix {
	addresses := Addresses(p)
	prefixes := []netip.Prefix{netip.PrefixFrom(linkLocal(p), 64), netip.PrefixFrom(addresses[0], 64), netip.PrefixFrom(addresses[1], v4Prefix.Bits())}
	for _, text := range p.Addresses {
		if prefix, err := netip.ParsePrefix(text); err == nil { // the scenario has checked it
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// mac is an Ethernet address on the veth. It represents an 802.15.4 address, and identifies the next hop of a packet.
type mac [6]byte

const (
	macOfPeer     = 0x02 // the first byte; the last four are 1 + the index of a node, the same in every node
	macOfUnlisted = 0x06 // the first byte for a radio outside the scenario; the last four index addressBook.unlisted

	maxUnlisted = 4096
)

func newMAC(kind byte, n int) (m mac) {
	m[0] = kind
	binary.BigEndian.PutUint32(m[2:], uint32(n))
	return m
}

func peerMAC(index int) mac { return newMAC(macOfPeer, index+1) }

// addressBook translates between IP, Ethernet and 802.15.4 addresses.
type addressBook struct {
	peers    []attach.Peer
	short    bool // whether frames are so small that short addresses must be used
	unlisted []frame.Address
	macs     map[frame.Address]mac
}

func (b *addressBook) linkOf(p attach.Peer) frame.Address {
	if b.short {
		return frame.Short(p.Short)
	}
	return frame.Extended(p.Extended)
}

// link returns the radio address that an Ethernet address represents.
func (b *addressBook) link(m mac) (frame.Address, bool) {
	switch n := int(binary.BigEndian.Uint32(m[2:])); {
	case m[0]&1 != 0:
		return frame.Short(frame.Broadcast), true
	case m[0] == macOfPeer && n >= 1 && n <= len(b.peers):
		return b.linkOf(b.peers[n-1]), true
	case m[0] == macOfUnlisted && n < len(b.unlisted):
		return b.unlisted[n], true
	}
	return frame.Address{}, false
}

// find returns the Ethernet address of a known radio address. For an unknown one it returns an address that belongs
// to no radio. Received frames call only find, never findOrAdd, so forged source addresses use no memory.
func (b *addressBook) find(a frame.Address) (mac, bool) {
	if m, known := b.macs[a]; known {
		return m, true
	}
	i := slices.IndexFunc(b.peers, func(p attach.Peer) bool { return a == frame.Extended(p.Extended) || a == frame.Short(p.Short) })
	if i >= 0 {
		b.macs[a] = peerMAC(i)
	}
	return peerMAC(i), i >= 0
}

// findOrAdd is like find, but assigns an Ethernet address to a radio address that is not in the scenario.
func (b *addressBook) findOrAdd(a frame.Address) mac {
	m, known := b.find(a)
	if !known && len(b.unlisted) < maxUnlisted {
		m, b.unlisted = newMAC(macOfUnlisted, len(b.unlisted)), append(b.unlisted, a)
		b.macs[a] = m
	}
	return m
}

// resolve finds the owner of an IP address, in place of neighbour discovery and ARP and without radio traffic.
func (b *addressBook) resolve(target netip.Addr) (mac, bool) {
	if localPrefix.Contains(target) { // 6LoWPAN derives link-local addresses from the radio's address
		return b.findOrAdd(lowpan.LinkAddress(target)), true
	}
	if aliasPrefix.Contains(target) {
		return b.find(lowpan.LinkAddress(target))
	}
	if v4Prefix.Contains(target) {
		if n := int(binary.BigEndian.Uint16(target.AsSlice()[2:])); n >= 1 && n <= len(b.peers) {
			return peerMAC(n - 1), true
		}
	}
	for _, p := range b.peers {
		if len(p.Addresses) > 0 && slices.ContainsFunc(prefixesOf(p), func(x netip.Prefix) bool { return x.Addr() == target }) {
			return peerMAC(p.Index), true
		}
	}
	if target.Is4() {
		return mac{}, false
	}
	if manual := binary.BigEndian.Uint32(target.AsSlice()[8:]) == 0; manual && !globalPrefix.Contains(target) {
		return mac{}, false // under another prefix, an interface identifier such as ::1 does not identify a radio
	}
	return b.find(lowpan.LinkAddress(target))
}
