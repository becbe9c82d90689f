package ip

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/emud-testbed/emud/vradio/lowpan"
)

// ipv6 returns a packet with a correct checksum.
func ipv6(from, to netip.Addr, protocol uint8, message []byte) []byte {
	message = slices.Clone(message)
	checksum := message[checksumOffsets[protocol]:]
	binary.BigEndian.PutUint16(checksum, 0)
	binary.BigEndian.PutUint16(checksum, lowpan.Checksum(from, to, protocol, message))
	return slices.Concat([]byte{0x60, 0, 0, 0, 0, byte(len(message)), protocol, 64}, from.AsSlice(), to.AsSlice(), message)
}

func TestAliasIsLinkLocalOnTheAir(t *testing.T) {
	for protocol, messages := range map[uint8][2][]byte{
		protocolUDP:    {{0x30, 1, 0, 53, 0, 8, 7: 0}, {0, 53, 0x30, 1, 0, 8, 7: 0}},
		protocolTCP:    {{0x30, 1, 0, 80, 19: 0}, {0, 80, 0x30, 1, 19: 0}},
		protocolICMPv6: {{echoRequest, 4: 7, 7: 1}, {echoReply, 4: 7, 7: 1}},
	} {
		air, a, b := newPair(t)
		alias, localA, localB := Alias(b.port.Peer), linkLocal(a.port.Peer), linkLocal(b.port.Peer)
		expect := func(what string, from, to *node, sent, want []byte) {
			t.Helper()
			nextHop := peerMAC(to.port.Index)
			from.fromKernel(append(nextHop[:], ethernet(typeIPv6, sent)[len(nextHop):]...))
			air.Pass(time.Second)
			if len(to.got) != 1 || !bytes.Equal(to.got[0][ethernetBytes:], want) {
				t.Errorf("protocol %d: %s arrived as %x, want %x", protocol, what, to.got, want)
			}
			to.got = nil
		}
		request, reply := ipv6(localA, localB, protocol, messages[0]), ipv6(localB, localA, protocol, messages[1])
		aliased := ipv6(addressA, alias, protocol, messages[0])
		expect("the request", a, b, aliased, request)
		expect("the reply", b, a, reply, ipv6(alias, addressA, protocol, messages[1]))

		// The quoted packet keeps the checksum that it had on the air.
		unreachable := []byte{1, 4, 7: 0}
		expect("an error", b, a, ipv6(localB, localA, protocolICMPv6, slices.Concat(unreachable, request)),
			ipv6(alias, addressA, protocolICMPv6, slices.Concat(unreachable, aliased[:ipv6Bytes], request[ipv6Bytes:])))

		expect("a request with a scope", a, b, request, request)
		expect("its reply", b, a, reply, reply)
	}
}

func TestReaddressKeepsChecksumsCorrect(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for range 2000 {
		var b [4*16 + 20]byte
		_, _ = random.Read(b[:])
		address := func(i int) netip.Addr { return netip.AddrFrom16([16]byte(b[16*i:])) }
		p := ipv6(address(0), address(1), protocolTCP, b[64:])
		readdress(p, address(2), address(3))
		if lowpan.Checksum(address(2), address(3), protocolTCP, p[ipv6Bytes:]) != 0 {
			t.Fatalf("%x has a wrong checksum", p)
		}
	}
}
