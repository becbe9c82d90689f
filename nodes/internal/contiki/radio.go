package contiki

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/vradio"
	"github.com/emud-testbed/emud/vradio/frame"
	"github.com/emud-testbed/emud/vradio/lowpan"
)

const (
	// PAN is Contiki-NG's default PAN identifier.
	PAN = 0xabcd
	// idleDBm is what a mote measures on a quiet channel, as in Cooja. The chip's own noise is left out, because the
	// mote's CCA threshold is fixed at -95 dBm.
	idleDBm = -100
	// turnaroundUS is aTurnaroundTime of IEEE 802.15.4. CSMA sends its ACK one tick after the frame. After the usual
	// millisecond, the sender would have given up if it is not a mote.
	turnaroundUS = 192
	// bootTicks is the number of ticks after which Contiki-NG's main function has begun.
	bootTicks = 2
)

// Extended returns the extended address that Contiki-NG derives from a mote's ID.
func Extended(id uint16) uint64 { return uint64(id) * 0x0001000100010001 }

// Addresses returns a mote's link-local address.
func Addresses(p attach.Peer) []netip.Addr {
	return []netip.Addr{lowpan.Address(netip.MustParseAddr("fe80::"), frame.Extended(p.Extended))}
}

// transceiver is the state of a mote's radio.
type transceiver struct {
	tunedTo    int32 // the value of the mote's variable that the radio has followed
	sending    bool
	arriving   uint64 // the ID of the transmission that it receives, or 0
	arrivalEnd vradio.Time
	onSent     func(vradio.Result)

	warnedOfChannel bool
}

func (m *Mote) startRadio() {
	radio := m.port.Radio
	s := radio.Settings()
	// The mote filters and acknowledges in software. The addresses tell the record whom a frame was for.
	s.Framing, s.Promiscuous, s.KeepDuplicates, s.AutoAck = vradio.IEEE802154, true, true, false
	s.PAN, s.Short, s.Extended = PAN, m.config.ID, Extended(m.config.ID)
	_ = radio.Configure(s) // none of these can be invalid
	*m.channel, m.tunedTo, m.onSent = int32(s.Channel), int32(s.Channel), m.sent
	radio.SetHandler(vradio.Handler{Start: m.frameStarted, Receive: m.frameReceived, Lost: m.frameLost})
}

// senseChannel gives the mote the signal strength for its CCA.
func (m *Mote) senseChannel() {
	if m.arriving != 0 && m.due > m.arrivalEnd { // the link has a delay
		m.endReception()
	}
	if m.arriving == 0 {
		*m.signalDBm = int32(math.Round(max(m.port.Radio.SignalDBm(), idleDBm)))
	}
}

// followRadio makes the radio do what the mote has asked for in its tick.
func (m *Mote) followRadio() {
	radio := m.port.Radio
	if m.ticks == bootTicks {
		m.followAddress()
	}
	if *m.channel != m.tunedTo {
		m.tune(*m.channel)
	}
	mode := vradio.Listen
	if *m.radioOn == 0 && *m.outSize <= 0 {
		mode, *m.inSize = vradio.Sleep, 0
		m.endReception()
	}
	if mode != radio.Mode() {
		radio.SetMode(mode)
	}
	if *m.outSize > 0 && !m.sending {
		m.transmit(filled(m.outFrame, *m.outSize))
	}
}

// followAddress takes the address that the mote has chosen, which differs from the usual one in a build without IPv6.
func (m *Mote) followAddress() {
	s := m.port.Radio.Settings()
	switch len(m.linkAddress) {
	case 2:
		s.Short = binary.BigEndian.Uint16(m.linkAddress)
	case 8:
		s.Extended = binary.BigEndian.Uint64(m.linkAddress)
	}
	_ = m.port.Radio.Configure(s) // an address cannot be invalid
}

func (m *Mote) tune(channel int32) {
	s := m.port.Radio.Settings()
	before := s.Channel
	m.tunedTo, s.Channel, s.FrequencyHz = channel, int(channel), 0
	err := m.port.Radio.Configure(s)
	switch {
	case err == nil && s.Channel != before:
		m.endReception()
	case err != nil && !m.warnedOfChannel:
		m.warnedOfChannel = true
		m.port.Warn(fmt.Sprintf("its mote chose channel %d, which the radio does not have, so the radio stayed on channel %d; use %d to %d",
			channel, before, s.PHY.FirstChannel, s.PHY.LastChannel))
	}
}

// transmit puts a frame on the air. The mote has done its own CCA and turnaround, and waits for the ACK itself.
func (m *Mote) transmit(raw []byte) {
	radio := m.port.Radio
	if f, err := frame.Parse(raw); err == nil && f.HasDstPAN && f.DstPAN != frame.Broadcast && f.DstPAN != radio.Settings().PAN {
		s := radio.Settings()
		s.PAN = f.DstPAN
		_ = radio.Configure(s) // a PAN cannot be invalid
	}
	m.endReception()
	m.sending = true
	status := radio.Send(vradio.Request{Frame: raw, Access: vradio.Instant, IgnoreAck: true, Done: m.onSent})
	if status == vradio.OK {
		return
	}
	if status == vradio.Invalid {
		s := radio.Settings()
		m.port.Count("too-long")
		m.port.Warn(fmt.Sprintf("its mote sent frames of more than the %d bytes that the PHY carries, and they were dropped; lower COOJA_RADIO_CONF_BUFSIZE", s.MaxFrame()))
	}
	// The mote cannot see that its radio has failed, so sending takes as long as usual.
	engine, phy := m.network.engine, radio.Settings().PHY
	engine.At(engine.Now().Add(phy.AirTime(len(raw))), func() { m.sent(vradio.Result{}) })
}

func (m *Mote) sent(vradio.Result) {
	if m.copy != nil {
		m.sending, *m.outSize = false, 0
		m.wake()
	}
}

func (m *Mote) frameStarted(r *vradio.Reception) {
	m.arriving, m.arrivalEnd = r.ID, r.End
	*m.receiving, *m.frameStartUS = 1, m.clock.reading(r.Start)
	m.describe(r)
	// An idle mote would only copy the signal strength, which describe has done.
	if *m.busy != 0 {
		m.wake()
	}
}

func (m *Mote) describe(r *vradio.Reception) {
	dBm, quality := int32(math.Round(r.RSSIDBm)), int32(r.LQI)
	*m.signalDBm, *m.lastDBm, *m.quality, *m.lastQuality = dBm, dBm, quality, quality
}

func (m *Mote) frameReceived(r *vradio.Reception) {
	raw := r.Frame()
	delayed := r.End < m.network.engine.Now() && *m.radioOn != 0 && !m.sending
	if r.ID != m.arriving && !delayed || len(raw) > len(m.inFrame) {
		m.frameLost(r)
		return
	}
	m.endReception()
	m.describe(r)
	*m.inSize = int32(copy(m.inFrame, raw))
	if r.To == m.port.Radio && !r.Ack {
		m.pollUS = turnaroundUS
	}
	m.wake()
}

func (m *Mote) frameLost(r *vradio.Reception) {
	if r.ID != m.arriving {
		return
	}
	m.endReception()
	*m.inSize = 0
	if *m.busy != 0 {
		m.wake()
	}
}

func (m *Mote) endReception() { m.arriving, *m.receiving = 0, 0 }
