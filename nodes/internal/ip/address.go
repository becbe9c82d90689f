package ip

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio/frame"
	"github.com/emud-testbed/emud/vradio/lowpan"
)

// Resolvers rank a unique-local address under an IPv4 one, and the documentation prefix above it.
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
	own := Addresses(p)
	prefixes := []netip.Prefix{netip.PrefixFrom(linkLocal(p), 64), netip.PrefixFrom(own[0], 64), netip.PrefixFrom(own[1], v4Prefix.Bits())}
	for _, text := range p.Addresses {
		if prefix, err := netip.ParsePrefix(text); err == nil { // the scenario has checked it
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// mac is an Ethernet address on the veth. It stands for an 802.15.4 address, and tells the next hop of a packet.
type mac [6]byte

const (
	macOfPeer     = 0x02 // the first byte; the last four are 1 + the index of a node, the same in every node
	macOfStranger = 0x06 // or an index of strangers

	maxStrangers = 4096
)

func newMAC(kind byte, n int) (m mac) {
	m[0] = kind
	binary.BigEndian.PutUint32(m[2:], uint32(n))
	return m
}

func peerMAC(index int) mac { return newMAC(macOfPeer, index+1) }

// book translates between IP, Ethernet and 802.15.4 addresses.
type book struct {
	peers     []attach.Peer
	short     bool // whether frames are so small that short addresses must do
	strangers []frame.Address
	macs      map[frame.Address]mac
}

func (b *book) linkOf(p attach.Peer) frame.Address {
	if b.short {
		return frame.Short(p.Short)
	}
	return frame.Extended(p.Extended)
}

// link returns the radio address that an Ethernet address stands for.
func (b *book) link(m mac) (frame.Address, bool) {
	switch n := int(binary.BigEndian.Uint32(m[2:])); {
	case m[0]&1 != 0:
		return frame.Short(frame.Broadcast), true
	case m[0] == macOfPeer && n >= 1 && n <= len(b.peers):
		return b.linkOf(b.peers[n-1]), true
	case m[0] == macOfStranger && n < len(b.strangers):
		return b.strangers[n], true
	}
	return frame.Address{}, false
}

// mac returns the Ethernet address of a radio address, and whether it is that of a node.
func (b *book) mac(a frame.Address) (m mac, isPeer bool) {
	m, known := b.macs[a]
	if !known {
		i := slices.IndexFunc(b.peers, func(p attach.Peer) bool { return a == frame.Extended(p.Extended) || a == frame.Short(p.Short) })
		if m = peerMAC(i); i < 0 {
			if len(b.strangers) == maxStrangers {
				return peerMAC(-1), false
			}
			m, b.strangers = newMAC(macOfStranger, len(b.strangers)), append(b.strangers, a)
		}
		b.macs[a] = m
	}
	return m, m[0] == macOfPeer
}

// resolve does without the air what neighbour discovery and ARP would do on it.
func (b *book) resolve(target netip.Addr) (mac, bool) {
	if localPrefix.Contains(target) { // 6LoWPAN makes these from the radio's address
		m, _ := b.mac(lowpan.LinkAddress(target))
		return m, true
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
	if target.Is6() && target.As16()[8] == 0 && !globalPrefix.Contains(target) {
		return mac{}, false // a made-up identifier, such as ::1, says nothing of a radio under another prefix
	}
	if target.Is6() {
		return b.mac(lowpan.LinkAddress(target))
	}
	return mac{}, false
}

type route struct {
	to  netip.Prefix
	via netip.Addr
}

// routes turns the scenario's routes into one for each family that both ends have.
func routes(port *attach.Port) ([]route, error) {
	all := []route{{to: netip.MustParsePrefix("224.0.0.0/4")}, {to: netip.MustParsePrefix("255.255.255.255/32")}}
	named := func(name string) int {
		return slices.IndexFunc(port.Peers, func(p attach.Peer) bool { return p.Name == name })
	}
	for _, r := range port.Options.Routes {
		var targets []netip.Prefix
		var hops []netip.Addr
		if prefix, err := netip.ParsePrefix(r.To); err == nil {
			targets = append(targets, prefix)
		} else if a, err := netip.ParseAddr(r.To); err == nil {
			targets = append(targets, netip.PrefixFrom(a, a.BitLen()))
		} else if i := named(r.To); i >= 0 {
			for _, p := range prefixesOf(port.Peers[i])[1:] {
				targets = append(targets, netip.PrefixFrom(p.Addr(), p.Addr().BitLen()))
			}
		} else { // default: two halves outrank the link's own prefix, so that the other nodes are meant too
			for _, text := range []string{"::/0", "2001:db8::/65", "2001:db8:0:0:8000::/65", "0.0.0.0/0", "10.0.0.0/17", "10.0.128.0/17"} {
				targets = append(targets, netip.MustParsePrefix(text))
			}
		}
		if a, err := netip.ParseAddr(r.Via); err == nil {
			hops = append(hops, a)
		} else if i := named(r.Via); i >= 0 {
			hops = append(hops, linkLocal(port.Peers[i]), Addresses(port.Peers[i])[1])
		}
		before := len(all)
		for _, via := range hops {
			if via.Is4() {
				all = append(all, route{to: netip.PrefixFrom(via, 32)}) // or a route before might hide it
			}
			for _, to := range targets {
				if to.Addr().Is4() == via.Is4() && to != netip.PrefixFrom(via, via.BitLen()) {
					all = append(all, route{to, via})
				}
			}
		}
		if !slices.ContainsFunc(all[before:], func(x route) bool { return x.via.IsValid() }) {
			return nil, fmt.Errorf("the route to %s via %s has no address family in common; name both by node", r.To, r.Via)
		}
	}
	return all, nil
}
