package ip

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio/frame"
	"github.com/emud-testbed/emud/vradio/lowpan"
)

// A node with a stack of its own starts with only a link-local address. Linux refuses to connect to one without a scope,
// and /etc/hosts cannot hold a scope. So the node's name resolves to an alias, and the bridge translates between the
// alias and the link-local address. No alias goes on the air to such a node.

var aliasPrefix = netip.MustParsePrefix("2001:db8:0:fe80::/64")

const (
	protocolUDP            = 17
	echoRequest, echoReply = 128, 129
	atSource, atTarget     = 8, 24 // in an IPv6 header
	// maxConversations limits the translations that a node remembers.
	maxConversations = 1 << 16
)

// Alias returns the address at which ip nodes reach a node's link-local address.
func Alias(p attach.Peer) netip.Addr {
	return lowpan.Address(aliasPrefix.Addr(), frame.Extended(p.Extended))
}

func hasAlias(p attach.Peer) bool { return p.Attach != "" && p.Attach != attachmentName }

// conversation identifies the replies to a packet.
type conversation struct {
	remote   netip.Addr // link-local
	protocol uint8
	local    uint32 // the port, the identifier of a ping, or the identification of a fragment
}

// ends are the two addresses of a conversation.
type ends struct{ local, remote netip.Addr }

// aliases holds the addresses that the kernel used in each translated conversation.
type aliases map[conversation]ends

// conversationOf returns the conversation of a packet that is sent to remote, or received from it.
func conversationOf(h header, remote netip.Addr, sent bool) (conversation, bool) {
	var at int
	switch p := h.payload; {
	case h.offset > 0 && !sent:
		return conversation{remote, protocolFragment, h.id}, true
	case h.offset > 0 || len(p) < 8:
		return conversation{}, false
	case h.protocol == protocolICMPv6 && (sent && p[0] == echoRequest || !sent && p[0] == echoReply):
		at = 4
	case h.protocol != protocolUDP && h.protocol != protocolTCP:
		return conversation{}, false
	case !sent:
		at = 2
	}
	return conversation{remote, h.protocol, uint32(binary.BigEndian.Uint16(h.payload[at:]))}, true
}

func (a aliases) remember(c conversation, e ends) {
	if len(a) >= maxConversations {
		clear(a)
	}
	a[c] = e
}

// translateSent gives link-local addresses to a packet that goes straight to the owner of an alias. It returns the radio
// address to send the packet to.
func (b *bridge) translateSent(p []byte, nextHop mac, to frame.Address) frame.Address {
	h, ok := parseHeader(p)
	if !ok {
		return to
	}
	if localPrefix.Contains(h.to) {
		if c, found := conversationOf(h, h.to, true); found {
			delete(b.aliases, c) // the program uses the link-local address itself
		}
		return to
	}
	i := b.peerOf(nextHop)
	if i < 0 || h.to != Alias(b.port.Peers[i]) {
		return to
	}
	to = frame.Extended(b.port.Peers[i].CurrentExtended())
	remote := lowpan.Address(localPrefix.Addr(), to)
	if c, found := conversationOf(h, remote, true); found {
		b.aliases.remember(c, ends{h.from, h.to})
	}
	readdress(p, linkLocal(b.port.Peer), remote)
	return to
}

// translateReceived gives a reply the addresses that the kernel expects.
func (b *bridge) translateReceived(p []byte) {
	h, ok := parseHeader(p)
	if !ok || len(b.aliases) == 0 || h.to != linkLocal(b.port.Peer) {
		return
	}
	c, found := conversationOf(h, h.from, false)
	if cause, isError := parseHeader(quotedPacket(h)); isError {
		c, found = conversationOf(cause, h.from, true)
	}
	e, translated := b.aliases[c]
	if !found || !translated {
		return
	}
	if h.more {
		b.aliases.remember(conversation{h.from, protocolFragment, h.id}, e)
	}
	readdress(p, e.remote, e.local)
}

// quotedPacket returns the packet that an ICMPv6 error quotes, or nil.
func quotedPacket(h header) []byte {
	if !h.from.Is6() || h.isFragment() || !isICMPError(h) || len(h.payload) < 8+ipv6Bytes || h.payload[8]>>4 != 6 {
		return nil
	}
	return h.payload[8:]
}

// readdress replaces the addresses of an IPv6 packet and of any packet that it quotes, and corrects its checksum.
func readdress(p []byte, from, to netip.Addr) {
	h, _ := parseHeader(p)
	checksumAt, covered := checksumOffsets[h.protocol]
	covered = covered && h.offset == 0 && len(h.payload) >= checksumAt+2
	replace := func(field []byte, a netip.Addr) {
		if covered {
			adjustChecksum(h.payload[checksumAt:], field[:16], a.AsSlice())
		}
		copy(field, a.AsSlice())
	}
	replace(p[atSource:], from)
	replace(p[atTarget:], to)
	if quoted := quotedPacket(h); quoted != nil {
		replace(quoted[atSource:], to)
		replace(quoted[atTarget:], from)
	}
}

var checksumOffsets = map[uint8]int{protocolICMPv6: 2, protocolUDP: 6, protocolTCP: 16}

// adjustChecksum updates a checksum for a change of some 16-bit words.
func adjustChecksum(checksum, before, after []byte) {
	be := binary.BigEndian
	sum := uint32(^be.Uint16(checksum))
	for i := 0; i < len(before); i += 2 { // RFC 1624, equation 3
		sum += uint32(^be.Uint16(before[i:])) + uint32(be.Uint16(after[i:]))
	}
	sum = sum&0xffff + sum>>16
	result := ^uint16(sum + sum>>16)
	if result == 0 { // in UDP, 0 means that there is no checksum
		result = 0xffff
	}
	be.PutUint16(checksum, result)
}

// aliasRoutes returns the route to the aliases, if any node has one.
func aliasRoutes(peers []attach.Peer) []route {
	if !slices.ContainsFunc(peers, hasAlias) {
		return nil
	}
	return []route{{to: aliasPrefix}}
}
