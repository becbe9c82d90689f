package standin

import (
	"encoding/binary"
	"flag"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/vradio/frame"
	"github.com/emud-testbed/emud/vradio/lowpan"
)

// riot imitates these properties of a 6LoWPAN host on RIOT's native board: it derives its address from its process ID
// unless it has --eui64, changes its channel and PAN without sending, acknowledges before it checks the FCS, sends a
// frame five times without an ACK, and refuses a default route once it has a global address. It answers pings, and
// answers any UDP datagram with its board's name.
type riot struct {
	console
	conn        net.Conn
	address     frame.Address
	channel     byte
	pan         uint16
	promiscuous bool
	seq         uint8
	acks        chan struct{}
	packets     chan []byte // to be sent

	global, router netip.Addr
	decoder        lowpan.Decoder
	replies        int
}

const (
	protocolUDP, protocolICMPv6 = 17, 58
	echoRequest, echoReply      = 128, 129
	routerSolicitation          = 133
)

var linkLocalPrefix = netip.MustParseAddr("fe80::")

func runRIOT(args []string) (err error) {
	flags := flag.NewFlagSet("riot", flag.ContinueOnError)
	hub := flags.String("z", "", "the address of the hub")
	eui64 := flags.String("eui64", "", "its extended address")
	if err := flags.Parse(args); err != nil {
		return err
	}
	r := &riot{address: frame.Extended(0xaa<<56 | uint64(os.Getpid())), channel: 26, pan: 0x23,
		acks: make(chan struct{}, 1), packets: make(chan []byte, 16)}
	if *eui64 != "" {
		r.address = frame.Extended(number("0x" + strings.ReplaceAll(*eui64, ":", "")))
	}
	if r.conn, err = net.Dial("udp", *hub); err != nil {
		return err
	}
	r.queue(r.linkLocal(), netip.MustParseAddr("ff02::2"), protocolICMPv6, []byte{routerSolicitation, 7: 0})
	go r.transmit()
	return r.serve(r.command, r.receive)
}

func (r *riot) linkLocal() netip.Addr { return lowpan.Address(linkLocalPrefix, r.address) }

func (r *riot) command(words []string) {
	switch line := strings.Join(words, " "); {
	case words[0] == "ping":
		r.ping(words[1:])
	case strings.HasPrefix(line, "nib route add") && !r.global.IsValid():
		r.router, _ = netip.ParseAddr(words[len(words)-1])
	case words[0] != "ifconfig" || len(words) < 3:
	case words[2] == "promisc":
		r.promiscuous = true
	case words[2] == "add" && len(words) == 4:
		prefix, _ := netip.ParsePrefix(words[3])
		r.global = prefix.Addr()
	case len(words) == 5 && words[3] == "channel":
		r.channel = byte(number(words[4]))
		fmt.Println("success")
	case len(words) == 5 && words[3] == "pan_id":
		r.pan = uint16(number(words[4]))
		fmt.Println("success")
	}
}

func (r *riot) ping(args []string) {
	flags := flag.NewFlagSet("ping", flag.ContinueOnError)
	count := flags.Int("c", 3, "the number of requests")
	intervalMS := flags.Int("i", 1000, "the time between them")
	_ = flags.Parse(args) // it prints its errors
	to, err := netip.ParseAddr(flags.Arg(0))
	if err != nil {
		fmt.Println(err)
		return
	}
	r.replies = 0
	for i := range *count {
		r.queue(r.linkLocal(), to, protocolICMPv6, []byte{echoRequest, 7: byte(i)})
		r.pause(time.Duration(*intervalMS) * time.Millisecond)
	}
	fmt.Printf("%d packets transmitted, %d packets received\n", *count, r.replies)
}

// queue adds the IPv6 header and the checksum to a message.
func (r *riot) queue(from, to netip.Addr, protocol byte, message []byte) {
	checksum := message[2:]
	if protocol == protocolUDP {
		checksum = message[6:]
	}
	binary.BigEndian.PutUint16(checksum, 0)
	binary.BigEndian.PutUint16(checksum, lowpan.Checksum(from, to, protocol, message))
	select {
	case r.packets <- slices.Concat([]byte{0x60, 5: byte(len(message)), protocol, 255}, from.AsSlice(), to.AsSlice(), message):
	default:
	}
}

func (r *riot) write(f frame.Frame) {
	psdu := frame.AppendFCS(f.Append(nil))
	header := [32]byte{'E', 'X', 2, 1, r.channel, 7: 1, 8: 255, 31: byte(len(psdu))}
	_, _ = r.conn.Write(append(header[:], psdu...))
}

func (r *riot) transmit() {
	for packet := range r.packets {
		r.mu.Lock()
		r.sendPacket(packet)
		r.mu.Unlock()
	}
}

func (r *riot) sendPacket(packet []byte) {
	const copies, room = 5, 102
	nextHop := netip.AddrFrom16([16]byte(packet[24:]))
	if nextHop.IsGlobalUnicast() {
		nextHop = r.router
	}
	var encoder lowpan.Encoder
	if !nextHop.IsValid() || encoder.Load(packet, r.address, lowpan.LinkAddress(nextHop), room) != nil {
		return
	}
	for encoder.More() {
		r.seq++
		f := frame.NewData(r.pan, r.address, lowpan.LinkAddress(nextHop), r.seq, encoder.Next(nil))
		for range copies {
			r.write(f)
			if !f.AckRequest || r.awaitAck() {
				break
			}
		}
	}
}

func (r *riot) awaitAck() bool {
	r.mu.Unlock()
	defer r.mu.Lock()
	select {
	case <-r.acks:
		return true
	case <-time.After(3 * time.Millisecond):
		return false
	}
}

func (r *riot) receive() error {
	b := make([]byte, 256)
	size, err := r.conn.Read(b)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil || size < 32+5 || b[3] != 1 || b[4] != r.channel {
		return nil //nolint:nilerr // RIOT lives on without a hub
	}
	psdu := b[32:size]
	switch f, err := frame.Parse(psdu[:len(psdu)-2]); {
	case err != nil:
		return err
	case r.promiscuous:
		fmt.Println("sniffed a frame to", f.Dst)
	case f.Type == frame.Ack:
		select {
		case r.acks <- struct{}{}:
		default:
		}
	case (f.DstPAN == r.pan || f.DstPAN == frame.Broadcast) && (f.Dst == r.address || f.Dst.IsBroadcast()):
		if f.AckRequest {
			r.write(frame.Frame{Type: frame.Ack, Seq: f.Seq})
		}
		if packet, _ := r.decoder.Decode(f.Payload, f.Src, f.Dst, 0); packet != nil && frame.CheckFCS(psdu) {
			r.handlePacket(slices.Clone(packet))
		}
	}
	return nil
}

func (r *riot) handlePacket(p []byte) {
	from, to := netip.AddrFrom16([16]byte(p[8:])), netip.AddrFrom16([16]byte(p[24:]))
	protocol, message, own := p[6], p[40:], to
	if to.IsMulticast() {
		own = r.linkLocal()
	}
	switch {
	case own != r.linkLocal() && own != r.global, from == own, len(message) < 8, lowpan.Checksum(from, to, protocol, message) != 0:
	case protocol == protocolUDP:
		const board = "native64\n"
		r.queue(own, from, protocol, slices.Concat(message[2:4], message[:2], []byte{0, 8 + byte(len(board)), 0, 0}, []byte(board)))
	case protocol == protocolICMPv6 && message[0] == echoRequest:
		message[0] = echoReply
		r.queue(own, from, protocol, message)
	case protocol == protocolICMPv6 && message[0] == echoReply:
		r.replies++
		fmt.Println(len(message), "bytes from", from)
	}
}
