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
	inPAN        uint16 // the PAN that the radio has followed
	knowsPAN     bool
	tunedTo      int32 // the value of the mote's variable that the radio has followed
	sending      bool
	sendingUntil vradio.Time
	arriving     uint64 // the ID of the transmission that it receives, or 0
	arrivalEnd   vradio.Time
	onSent       func(vradio.Result)

	warnedOfChannel, warnedOfPAN bool
}

func (m *Mote) startRadio() {
	radio := m.port.Radio
	s := radio.Settings()
	// The mote filters and acknowledges in software. The addresses tell the record whom a frame was for.
	s.Framing, s.Promiscuous, s.KeepDuplicates, s.AutoAck = vradio.IEEE802154, true, true, false
	s.PAN, s.CheckPAN, s.Short, s.Extended = PAN, false, m.config.ID, Extended(m.config.ID)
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
	if len(m.pan) == 2 {
		m.followPAN(binary.LittleEndian.Uint16(m.pan))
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

// followPAN tells the radio the mote's PAN, so that the record shows which frames the mote drops. TSCH has the
// broadcast PAN until it has joined a network.
func (m *Mote) followPAN(pan uint16) {
	if m.knowsPAN && pan == m.inPAN {
		return
	}
	m.inPAN, m.knowsPAN = pan, true
	s := m.port.Radio.Settings()
	s.CheckPAN = m.checksPAN && pan != frame.Broadcast
	if pan != frame.Broadcast {
		s.PAN = pan
	}
	_ = m.port.Radio.Configure(s) // a PAN cannot be invalid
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
	if len(m.pan) != 2 { // in a stripped library, only the frames tell the PAN
		if f, err := frame.Parse(raw); err == nil && f.HasDstPAN && f.DstPAN != frame.Broadcast {
			m.followPAN(f.DstPAN)
		}
	}
	m.endReception()
	engine, phy := m.network.engine, radio.Settings().PHY
	m.sending, m.sendingUntil = true, engine.Now().Add(phy.AirTime(len(raw)))
	// With At, a frame that cannot go now is dropped. The mote would stand still while its frame waited in a queue.
	status := radio.Send(vradio.Request{Frame: raw, Access: vradio.Instant, At: engine.Now(), IgnoreAck: true, Done: m.onSent})
	if status != vradio.OK {
		m.sent(vradio.Result{Status: status})
	}
}

func (m *Mote) sent(r vradio.Result) {
	switch r.Status {
	case vradio.OK:
		m.endSending()
		return
	case vradio.DutyLimited:
		m.port.Count("duty-limited")
		m.port.Warn("frames of its mote, which may include ACKs, were dropped because a mote cannot wait for the radio's duty_cycle; " +
			"raise duty_cycle, or make the mote send less")
	case vradio.Invalid:
		s := m.port.Radio.Settings()
		m.port.Count("too-long")
		m.port.Warn(fmt.Sprintf("its mote sent frames of more than the %d bytes that the PHY carries, and they were dropped; lower COOJA_RADIO_CONF_BUFSIZE", s.MaxFrame()))
	}
	if m.copy != nil { // the mote cannot see that its frame was dropped, so sending takes as long as usual
		m.network.engine.At(m.sendingUntil, m.endSending)
	}
}

func (m *Mote) endSending() {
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
		m.dropFrame(r)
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

// frameLost also gets the frames of other PANs. The mote drops those itself, so it still receives them.
func (m *Mote) frameLost(r *vradio.Reception) {
	if r.Outcome != vradio.OtherPAN {
		m.dropFrame(r)
		return
	}
	if r.To == m.port.Radio && !m.warnedOfPAN {
		m.warnedOfPAN = true
		m.port.Warn(fmt.Sprintf("its mote is in PAN %#04[1]x, and dropped frames that node %[2]q sent to it in another PAN; "+
			"put that node in the same PAN, with radio: {pan: %#04[1]x} or, if it is a mote, with IEEE802154_CONF_PANID", m.inPAN, r.From.Name()))
	}
	m.frameReceived(r)
}

func (m *Mote) dropFrame(r *vradio.Reception) {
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
