// Package sik is a telemetry radio with the SiK firmware: a byte pipe to its pair, which share the air by turns.
package sik

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/serial"
	"github.com/emud-testbed/emud/vradio"
)

// bufferBytes is how much of the program's data waits for the air.
const bufferBytes = 1850

type modem struct {
	port   *attach.Port
	engine *vradio.Engine
	line   serial.Line
	random *rand.Rand

	// A setting is written to params, takes effect in active at a reboot, and survives that in saved.
	factory, saved, params, active params

	escape     *serial.Escape
	commanding bool
	typed      []byte

	buffer    []byte
	lastInput vradio.Time
	control   [][]byte // remote commands and their replies, which go before data
	statusDue byte     // the magic byte of a heartbeat that has not been answered, or 0
	statusSeq uint8

	tdm
}

// New returns a radio with the scenario's settings.
func New(port *attach.Port) (serial.Device, error) {
	if !slices.Contains(port.Radio.Chip().Modulations, vradio.GFSK) {
		return nil, exit.With(exit.BadInput, errors.New("a SiK radio needs a chip with GFSK; set radio.chip to si4432"))
	}
	p, err := factory(port)
	if err != nil {
		return nil, exit.With(exit.BadInput, err)
	}
	m := &modem{port: port, engine: port.Loop.Engine(), random: seed.Stream(port.Seed, "sik", port.Name), factory: p, saved: p}
	for _, peer := range port.Peers[:min(port.Index, len(port.Peers))] {
		if peer.Attach == "sik" { // radios that follow each other in the file start in step
			m.side ^= 1
		}
	}
	return m, nil
}

func (m *modem) PowerUp(line serial.Line) {
	m.line = line
	m.escape = serial.NewEscape(m.engine, m.data, func() {
		m.commanding, m.typed = true, m.typed[:0]
		m.line.Write([]byte("OK\r\n"))
	})
	m.windowTimer, m.sendTimer = m.engine.NewTimer(m.nextWindow), m.engine.NewTimer(m.send)
	m.port.Radio.SetHandler(vradio.Handler{Receive: m.receive})
	m.boot()
}

func (m *modem) boot() {
	m.params, m.active, m.commanding, m.buffer, m.control = m.saved, m.saved, false, nil, nil
	m.line.SetBaud(baudOf(m.active[serialSpeed]))
	m.plan()
}

func (m *modem) PowerDown() {
	m.escape.Stop()
	m.windowTimer.Stop()
	m.sendTimer.Stop()
}

func (m *modem) Room() int {
	if m.params[rtsCTS] == 1 && !m.commanding {
		return bufferBytes - len(m.buffer)
	}
	return bufferBytes
}

func (m *modem) Input(b []byte) {
	for len(b) > 0 && m.commanding {
		m.typeCommand(b[0])
		b = b[1:]
	}
	if len(b) > 0 {
		m.escape.Input(b)
	}
}

func (m *modem) data(b []byte) {
	room := min(bufferBytes-len(m.buffer), len(b))
	for range len(b) - room {
		m.overflows++
		m.port.Count("buffer-full-bytes")
	}
	m.buffer, m.lastInput = append(m.buffer, b[:room]...), m.engine.Now()
	m.wake()
}

func (*modem) Misuse() string { return "" }
