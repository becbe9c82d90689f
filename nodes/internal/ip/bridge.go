package ip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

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

	// maxQueuedBytes keeps a link that comes back from delivering a long stale backlog. It is about a second of
	// O-QPSK, and holds TCP's first window.
	maxQueuedBytes = 11 * mtu
	// smallFrame is the size under which two extended addresses leave too little room.
	smallFrame, minFrame = 100, 62
)

// bridge carries packets between Ethernet frames and the radio.
type bridge struct {
	port     *attach.Port
	toKernel func(ethernet []byte)
	book     book
	own      mac
	settings vradio.Settings

	queue   []packet // the first is being sent
	queued  int      // bytes
	encoder lowpan.Encoder
	decoder lowpan.Decoder
	expiry  *vradio.Timer
	seq     uint8
	sent    func(vradio.Result)

	payload, frame, ethernet []byte // scratch
}

type packet struct {
	to   frame.Address
	data []byte
}

func newBridge(port *attach.Port, toKernel func([]byte)) (*bridge, error) {
	b := &bridge{port: port, toKernel: toKernel, own: peerMAC(port.Index), settings: port.Settings}
	if b.settings.Framing = vradio.IEEE802154; b.settings.MaxFrame() < minFrame {
		return nil, fmt.Errorf("ip needs frames of %d bytes or more", minFrame+2)
	}
	b.book = book{peers: port.Peers, short: b.settings.MaxFrame() < smallFrame, macs: map[frame.Address]mac{}}
	random := seed.Stream(port.Seed+uint64(port.Life), "ip", port.Name)
	b.seq, b.encoder.Tag, b.sent = uint8(random.Uint32()), uint16(random.Uint32()), b.frameDone
	// RFC 4944's 60 s, or on a slow PHY what the largest packet takes when each frame is sent eight times.
	phy := b.settings.PHY
	b.decoder.Timeout = max(time.Minute, time.Duration(8*(1+2*mtu/phy.MaxPSDU))*phy.AirTime(phy.MaxPSDU))
	return b, nil
}

func (b *bridge) start() error {
	b.expiry = b.port.Loop.Engine().NewTimer(b.expire)
	b.port.Radio.SetHandler(vradio.Handler{Receive: b.fromAir})
	return b.port.Radio.Configure(b.settings)
}

func (b *bridge) stop() {
	if b.queue = nil; b.expiry != nil {
		b.expiry.Stop()
	}
}

func (b *bridge) fromKernel(ethernet []byte) {
	if len(ethernet) <= ethernetBytes {
		return
	}
	kind, data := binary.BigEndian.Uint16(ethernet[12:]), ethernet[ethernetBytes:]
	if b.keepsLocal(kind, data) {
		return
	}
	to, known := b.book.link(mac(ethernet))
	switch {
	case !known || kind != typeIPv4 && kind != typeIPv6:
		b.port.Count("unsendable")
	case len(b.queue) >= b.settings.Queue || b.queued+len(data) > maxQueuedBytes:
		b.port.Radio.Refuse(b.dataFrame(to, nil))
	default:
		b.queue, b.queued = append(b.queue, packet{to, slices.Clone(data)}), b.queued+len(data)
		if len(b.queue) == 1 {
			b.beginPacket()
		}
	}
}

func (b *bridge) dataFrame(to frame.Address, payload []byte) []byte {
	f := frame.NewData(b.settings.PAN, b.book.linkOf(b.port.Peer), to, b.seq, payload)
	b.frame = f.Append(b.frame[:0])
	return b.frame
}

func (b *bridge) beginPacket() {
	p := b.queue[0]
	room := b.settings.MaxFrame() - len(b.dataFrame(p.to, nil))
	if b.encoder.Load(p.data, b.book.linkOf(b.port.Peer), p.to, room) != nil {
		b.port.Count("unsendable")
		b.endPacket()
		return
	}
	b.sendFrame()
}

func (b *bridge) sendFrame() {
	b.seq++
	b.payload = b.encoder.Next(b.payload[:0])
	if b.port.Radio.Send(vradio.Request{Frame: b.dataFrame(b.queue[0].to, b.payload), Done: b.sent}) != vradio.OK {
		b.port.Count("radio-off")
		b.endPacket()
	}
}

// frameDone goes on with the packet. The rest of one that has lost a fragment would be of no use.
func (b *bridge) frameDone(r vradio.Result) {
	switch {
	case len(b.queue) == 0:
	case r.Status == vradio.OK && b.encoder.More():
		b.sendFrame()
	default:
		b.endPacket()
	}
}

func (b *bridge) endPacket() {
	b.queued -= len(b.queue[0].data)
	if b.queue = slices.Delete(b.queue, 0, 1); len(b.queue) > 0 {
		b.beginPacket()
	}
}

func (b *bridge) fromAir(r *vradio.Reception) {
	f, err := frame.Parse(r.Frame())
	if err != nil || f.Type != frame.Data || f.Secured {
		b.port.Count("foreign")
		return
	}
	data, err := b.decoder.Decode(f.Payload, f.Src, f.Dst, b.port.Loop.Engine().Now().Elapsed())
	switch {
	case errors.Is(err, lowpan.ErrNotLowpan):
		b.port.Count("foreign")
	case err != nil:
		b.port.Count("malformed")
	case data == nil:
		b.expiry.After(b.decoder.Timeout + 1)
	default:
		b.deliver(f, data)
	}
}

func (b *bridge) expire() {
	for range b.decoder.Expire(b.port.Loop.Engine().Now().Elapsed()) {
		b.port.Count("reassembly-timeout")
	}
}

func (b *bridge) deliver(f frame.Frame, data []byte) {
	to, kind := b.own, uint16(typeIPv6)
	if data[0]>>4 == 4 {
		if kind = typeIPv4; f.Dst.IsBroadcast() {
			to = mac{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
		}
	} else if data[24] == 0xff {
		to = mac{0x33, 0x33, data[36], data[37], data[38], data[39]}
	}
	from, _ := b.book.mac(f.Src)
	b.hand(to, from, kind, data)
	b.port.Loop.Handed()
}

func (b *bridge) hand(to, from mac, kind uint16, data []byte) {
	b.ethernet = append(append(b.ethernet[:0], to[:]...), from[:]...)
	b.ethernet = append(binary.BigEndian.AppendUint16(b.ethernet, kind), data...)
	b.toKernel(b.ethernet)
}
