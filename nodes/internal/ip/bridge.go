package ip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/emud-testbed/emud/internal/flows"
	"github.com/emud-testbed/emud/internal/record"
	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
	"github.com/emud-testbed/emud/vradio/lowpan"
)

const (
	ethernetBytes = 14
	typeIPv4      = 0x0800
	typeARP       = 0x0806
	typeIPv6      = 0x86dd

	// staleAfter is the age at which queued packets are dropped when a send to their next hop fails.
	staleAfter = time.Second
	// smallFrame is the frame size below which two extended addresses leave too little space for the payload.
	// minFrame is the smallest frame size that works at all.
	smallFrame, minFrame = 100, 62
)

// kernel is the node's side of a bridge.
type kernel interface {
	// write passes an Ethernet frame to the node's kernel.
	write(ethernet []byte)
	// pin makes a neighbour's entry permanent.
	pin(netip.Addr, mac)
	// overflowed is called for each packet that does not fit in the queue, and drained for each that has left it.
	overflowed()
	drained()
}

// bridge carries packets between Ethernet frames and the radio.
type bridge struct {
	port      *attach.Port
	kernel    kernel
	addresses addressBook
	aliases   aliases
	ownMAC    mac
	settings  vradio.Settings
	virtual   *virtualTime // nil in real time
	flows     *flows.Tracker

	queue   []packet // the first is being sent
	encoder lowpan.Encoder
	decoder lowpan.Decoder
	expiry  *vradio.Timer
	seq     uint8
	sent    func(vradio.Result)

	payload, frame, ethernet []byte // scratch
}

type packet struct {
	to    frame.Address
	data  []byte
	since vradio.Time
	hop   *flows.Hop
}

func newBridge(port *attach.Port, k kernel) (*bridge, error) {
	b := &bridge{port: port, kernel: k, ownMAC: peerMAC(port.Index), settings: port.Settings, flows: port.Flows, aliases: aliases{}}
	b.settings.Framing = vradio.IEEE802154
	if b.settings.MaxFrame() < minFrame {
		return nil, fmt.Errorf("ip needs frames of %d bytes or more", minFrame+2)
	}
	b.addresses = addressBook{peers: port.Peers, short: b.settings.MaxFrame() < smallFrame, macs: map[frame.Address]mac{}}
	random := seed.Stream(port.Seed+uint64(port.Restarts), "ip", port.Name)
	b.seq, b.encoder.Tag, b.sent = uint8(random.Uint32()), uint16(random.Uint32()), b.frameDone
	// The timeout is the 60 s of RFC 4944. On a slow PHY it is the time to send the largest packet at a duty cycle of
	// 1%.
	phy := b.settings.PHY
	b.decoder.Timeout = max(time.Minute, time.Duration(100*(1+2*mtu/phy.MaxPSDU))*phy.AirTime(phy.MaxPSDU))
	if node := port.Virtual; node != nil {
		b.virtual = &virtualTime{bridge: b, node: node, ids: random, renamed: map[datagramKey]uint32{},
			tcp: tcpTracker{engine: port.Loop.Engine(), holdPace: node.HoldPace}, fragments: fragmentStore{timeout: 2 * b.decoder.Timeout}}
	}
	return b, nil
}

func (b *bridge) start() error {
	b.expiry = b.port.Loop.Engine().NewTimer(b.expire)
	b.port.Radio.SetHandler(vradio.Handler{Receive: b.fromAir})
	return b.port.Radio.Configure(b.settings)
}

func (b *bridge) stop() {
	b.dropQueue()
	if b.virtual != nil {
		b.virtual.tcp.stop()
	}
	if b.expiry != nil {
		b.expiry.Stop()
	}
}

func (b *bridge) fromKernel(ethernet []byte) {
	if len(ethernet) <= ethernetBytes {
		return
	}
	kind, data := binary.BigEndian.Uint16(ethernet[12:]), ethernet[ethernetBytes:]
	if b.handleLocally(kind, data) {
		return
	}
	if kind == typeIPv4 || kind == typeIPv6 {
		b.virtual.sending(data)
	}
	to, known := b.addresses.link(mac(ethernet))
	hop := b.follow(data, mac(ethernet))
	switch {
	case !known || kind != typeIPv4 && kind != typeIPv6:
		hop.Drop(record.LostUnsendable)
		b.port.Count("unsendable")
	case len(b.queue) >= b.settings.Queue:
		hop.Drop(record.LostQueueFull)
		b.port.Radio.Refuse(b.dataFrame(to, nil))
		b.kernel.overflowed()
	default:
		data = slices.Clone(data)
		to = b.translateSent(data, mac(ethernet), to)
		b.queue = append(b.queue, packet{to, data, b.now(), hop})
		if len(b.queue) == 1 {
			b.beginPacket()
		}
	}
}

func (b *bridge) dataFrame(to frame.Address, payload []byte) []byte {
	f := frame.NewData(b.settings.PAN, b.addresses.linkOf(b.port.Peer), to, b.seq, payload)
	b.frame = f.Append(b.frame[:0])
	return b.frame
}

func (b *bridge) beginPacket() {
	p := b.queue[0]
	payloadBytes := b.settings.MaxFrame() - len(b.dataFrame(p.to, nil))
	if b.encoder.Load(p.data, b.addresses.linkOf(b.port.Peer), p.to, payloadBytes) != nil {
		p.hop.Drop(record.LostUnsendable)
		b.port.Count("unsendable")
		b.endPacket()
		return
	}
	p.hop.Begin()
	b.sendFrame()
}

func (b *bridge) sendFrame() {
	b.seq++
	b.payload = b.encoder.Next(b.payload[:0])
	status := b.port.Radio.Send(vradio.Request{Frame: b.dataFrame(b.queue[0].to, b.payload), Distinct: true, Done: b.sent})
	if status != vradio.OK {
		b.queue[0].hop.Sent(status)
		b.port.Count("radio-off")
		b.endPacket()
	}
}

// frameDone sends the next fragment or the next packet. If a fragment was lost, the rest of its packet is useless and
// is dropped.
func (b *bridge) frameDone(r vradio.Result) {
	switch {
	case len(b.queue) == 0:
	case r.Status == vradio.OK && b.encoder.More():
		b.sendFrame()
	case r.Status == vradio.OK:
		b.queue[0].hop.Sent(r.Status)
		b.endPacket()
	default:
		b.queue[0].hop.Sent(r.Status)
		b.dropStale(b.queue[0].to)
		b.endPacket()
	}
}

// dropStale drops the old packets for a next hop after a failed send. Otherwise a link that recovers would deliver a
// long backlog, and a dead link would delay packets for other nodes.
func (b *bridge) dropStale(to frame.Address) {
	fresh := slices.DeleteFunc(b.queue[1:], func(p packet) bool {
		stale := p.to == to && b.now().Sub(p.since) > staleAfter
		if stale {
			p.hop.Drop(record.LostStale)
			b.port.Radio.Discard(b.dataFrame(to, nil))
			b.port.Count("stale")
		}
		return stale
	})
	b.queue = b.queue[:1+len(fresh)]
}

func (b *bridge) now() vradio.Time { return b.port.Loop.Engine().Now() }

func (b *bridge) endPacket() {
	b.kernel.drained()
	b.queue = slices.Delete(b.queue, 0, 1)
	if len(b.queue) > 0 {
		b.beginPacket()
	}
}

func (b *bridge) fromAir(r *vradio.Reception) {
	f, err := frame.Parse(r.Frame())
	if err != nil || f.Type != frame.Data || f.Secured {
		b.port.Count("foreign")
		return
	}
	data, err := b.decoder.Decode(f.Payload, f.Src, f.Dst, b.now().Elapsed())
	b.arrived(r, data)
	b.translateReceived(data)
	switch {
	case errors.Is(err, lowpan.ErrNotLowpan):
		b.port.Count("foreign")
	case err != nil:
		b.port.Count("malformed")
	case data == nil:
		b.expire()
		b.expiry.After(b.decoder.Timeout)
	case isRedirect(data):
		b.port.Count("foreign")
	case b.virtual != nil:
		b.virtual.receiving(data, func(p []byte) { b.deliver(f, p) })
	default:
		b.deliver(f, data)
	}
}

func (b *bridge) expire() {
	for range b.decoder.Expire(b.now().Elapsed()) {
		b.port.Count("reassembly-timeout")
	}
}

func (b *bridge) deliver(f frame.Frame, data []byte) {
	to, kind := b.ownMAC, uint16(typeIPv6)
	if data[0]>>4 == 4 {
		kind = typeIPv4
		if f.Dst.IsBroadcast() {
			to = mac{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
		}
	} else if data[24] == 0xff {
		to = mac{0x33, 0x33, data[36], data[37], data[38], data[39]}
	}
	from, _ := b.addresses.find(f.Src)
	b.writeToKernel(to, from, kind, data)
	b.port.Loop.Handed()
}

func (b *bridge) writeToKernel(to, from mac, kind uint16, data []byte) {
	b.ethernet = append(append(b.ethernet[:0], to[:]...), from[:]...)
	b.ethernet = append(binary.BigEndian.AppendUint16(b.ethernet, kind), data...)
	b.kernel.write(b.ethernet)
}
