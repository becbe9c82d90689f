package standin

import (
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strings"

	"github.com/emud-testbed/emud/vradio/frame"
)

// phase is a sub-state of the stand-in's radio. Only the numbers of ready and startingUp are defined by the ot-rfsim protocol.
type phase uint8

const (
	ready phase = iota
	spacing
	assessing
	turning
	sending
	awaitingAck
	receiving
	beforeAck
	acknowledging
	startingUp phase = 14
)

// rfsim imitates these properties of the real node: it times out on an event that is 1 µs late, reports radio
// deadlines separately from its timer, locks onto the first frame that starts, and sends an arbitrary value as the
// delay of a frame.
type rfsim struct {
	conn   net.Conn
	short  uint16
	random *rand.Rand

	now, id, alarm, step uint64
	phase                phase
	threshold            int8
	pending, asleep      bool
	to                   uint16
	left                 int
	seq, ackSeq          uint8
	line                 []byte
	wakes                int

	// The radio takes the stack's channel only at the first event that finds it ready.
	channel, stackChannel byte
	powerDBm              int8
	promiscuous           bool
}

var le = binary.LittleEndian

// RFSim imitates an ot-rfsim node on channel 15 until the connection ends, and returns how many events it received.
// Its CLI has the commands "send SHORT COUNT", "sleep", "ping" (which prints "pong"), "raw HEX", "channel N",
// "txpower DBM", "thread stop" and "promiscuous enable".
func RFSim(conn net.Conn, short uint16, seed uint64) (events int) {
	s := rfsim{conn: conn, short: short, random: rand.New(rand.NewPCG(seed, uint64(short)))}
	s.run()
	return s.wakes
}

func (s *rfsim) emit(kind byte, delay uint64, payload []byte) {
	b := le.AppendUint16(le.AppendUint64(append(le.AppendUint64(nil, delay), kind), s.id), uint16(len(payload)))
	_, _ = s.conn.Write(append(b, payload...))
}

func (s *rfsim) printLine(format string, args ...any) {
	s.emit(2, 0, fmt.Appendf(nil, "%d: %s\n", s.now, fmt.Sprintf(format, args...)))
}

func (s *rfsim) enter(p phase, us uint64) {
	s.phase, s.step = p, 0
	if us > 0 {
		s.step = s.now + us
	}
}

func (s *rfsim) run() {
	s.threshold, s.channel, s.stackChannel = -75, 15, 15
	s.emit(12, 0, le.AppendUint32(nil, uint32(s.short)))
	s.emit(11, 0, binary.BigEndian.AppendUint64(nil, 0xe000+uint64(s.short)))
	s.emit(5, 0, fmt.Appendf(nil, "rloc16=%d", s.short))
	s.emit(5, 0, []byte("role=2"))
	s.emit(19, 0, []byte("booted\n"))
	for {
		s.report()
		var h [19]byte
		if _, err := io.ReadFull(s.conn, h[:]); err != nil {
			return
		}
		payload := make([]byte, le.Uint16(h[17:]))
		if _, err := io.ReadFull(s.conn, payload); err != nil {
			return
		}
		s.now, s.id, s.wakes = s.now+le.Uint64(h[:]), le.Uint64(h[9:]), s.wakes+1
		if s.phase == ready {
			s.channel = s.stackChannel
		}
		s.handle(h[8], payload)
		s.timers()
	}
}

func (s *rfsim) report() {
	state, step, alarm := byte(2), uint64(0), uint64(1_070_000_000_000)
	if s.asleep {
		state = 1
	} else if s.pending {
		state = 3
	}
	if s.step != 0 {
		step = s.step - s.now
	}
	if s.alarm != 0 {
		alarm = s.alarm - s.now
	}
	s.emit(9, step, le.AppendUint64([]byte{s.channel, byte(s.powerDBm), 0x9c, min(state, 2), byte(s.phase), state}, s.now))
	s.emit(0, alarm, nil)
}

func (s *rfsim) transmit(f frame.Frame) uint64 {
	psdu := frame.AppendFCS(f.Append(nil))
	duration := uint64(6+len(psdu)) * 32
	s.emit(6, s.random.Uint64(), append(append(le.AppendUint64([]byte{s.channel, byte(s.powerDBm), 0}, duration), s.channel), psdu...))
	return duration
}

func (s *rfsim) finish(how string) {
	s.printLine("%s", how)
	s.pending, s.left = false, s.left-1
	if s.left > 0 {
		s.alarm = s.now + 1 + s.random.Uint64N(60_000)
	}
	s.enter(spacing, 640)
}

func (s *rfsim) handle(kind byte, p []byte) {
	switch {
	case kind == 2:
		for _, c := range p {
			s.line = append(s.line, c)
			if c == '\n' {
				s.command(string(s.line))
				s.line = nil
			}
		}
	case kind == 17 && p[0] == 1:
		s.threshold = int8(p[1])
	case kind == 8 && s.phase == assessing && int8(p[1]) < s.threshold:
		s.enter(turning, 40)
	case kind == 8 && s.phase == assessing:
		s.finish(fmt.Sprintf("busy at %d dBm", int8(p[1])))
	case kind == 7 && s.phase == sending && s.to == frame.Broadcast:
		s.finish("sent")
	case kind == 7 && s.phase == sending:
		s.enter(awaitingAck, 392)
	case kind == 6 && p[0] == s.channel && !s.asleep && (s.phase <= spacing || s.phase == awaitingAck):
		s.enter(receiving, le.Uint64(p[3:])+1)
	case kind == 10 && s.phase == receiving:
		s.received(int8(p[1]), p[2] == 0, p[12:len(p)-2])
	}
}

func (s *rfsim) received(dBm int8, intact bool, raw []byte) {
	f, _ := frame.Parse(raw)
	s.enter(spacing, 40)
	switch {
	case s.pending && intact && f.Type == frame.Ack && f.Seq == s.seq:
		s.finish("acked")
	case s.pending:
		s.finish("no ack")
	case s.promiscuous:
		s.printLine("sniffed %d bytes", len(raw))
	case f.Dst != frame.Short(s.short) && !f.Dst.IsBroadcast():
	case !intact:
		s.printLine("bad FCS")
	default:
		s.printLine("from %v at %d dBm", f.Src, dBm)
		if f.AckRequest {
			s.ackSeq = f.Seq
			s.enter(beforeAck, 192)
		}
	}
}

func (s *rfsim) timers() {
	if s.step != 0 && s.now >= s.step {
		switch s.phase {
		case turning:
			s.seq++
			s.enter(sending, s.transmit(frame.NewData(pan, frame.Short(s.short), frame.Short(s.to), s.seq, make([]byte, 39)))+1)
		case beforeAck:
			s.enter(acknowledging, s.transmit(frame.Frame{Type: frame.Ack, Seq: s.ackSeq}))
		case awaitingAck:
			s.finish("no ack")
		case assessing, sending, receiving:
			s.finish("timed out waiting for the medium")
		default:
			s.enter(ready, 0)
		}
	}
	if s.alarm == 0 || s.now < s.alarm {
		return
	}
	s.alarm = s.now + 320
	if s.phase == ready {
		s.alarm, s.pending = 0, true
		s.emit(8, 0, le.AppendUint64([]byte{s.channel, 0xaa, 0xaa}, 128))
		s.enter(assessing, 129)
	}
}

func (s *rfsim) command(line string) {
	name, arguments, _ := strings.Cut(line, " ")
	switch strings.TrimSpace(name) {
	case "send":
		_, _ = fmt.Sscan(arguments, &s.to, &s.left)
		s.alarm = s.now + 1000
	case "sleep":
		s.asleep = true
	case "channel":
		_, _ = fmt.Sscan(arguments, &s.stackChannel)
	case "txpower":
		_, _ = fmt.Sscan(arguments, &s.powerDBm)
	case "thread":
		s.emit(5, 0, []byte("role=0"))
	case "promiscuous":
		s.promiscuous = true
		if s.asleep {
			s.asleep = false
			s.enter(startingUp, 40)
		}
	case "ping":
		s.printLine("pong")
	case "raw":
		var b []byte
		_, _ = fmt.Sscanf(arguments, "%x", &b)
		_, _ = s.conn.Write(b)
	}
}
