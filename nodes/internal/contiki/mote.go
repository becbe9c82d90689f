package contiki

import (
	"bytes"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/seed"
	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/loader"
	"github.com/emud-testbed/emud/vradio"
)

// pollUS is the time between two ticks of a mote that is busy. It is Cooja's, which Contiki-NG's timeouts assume.
const pollUS = 1000

// Config describes one start of a mote. Exited is called on the engine goroutine.
type Config struct {
	Library    string // a path
	ID         uint16
	Seed       *int32 // nil derives it from the run's seed
	BootDelay  time.Duration
	SerialPort int  // of TCP; 0 for none
	BlankFlash bool // it does not get the flash of the node's last start

	// Exited is called when the mote has crashed or has called exit. place is "" or begins with a space.
	Exited func(status syscall.WaitStatus, place string)
}

// Mote is the attachment, and also runs the node's program.
type Mote struct {
	// The network uses these fields.
	due        vradio.Time // of its next tick, or of the one that has not been collected
	index      int
	queueIndex int    // -1 if it is not in the queue
	pollUS     uint64 // the time to its next tick, if this one leaves it busy
	hasTicked  bool   // its tick has not been collected
	tickAgain  bool   // something has happened since that tick
	frozen     bool
	fault      error  // why that tick did not return
	printed    []byte // to standard output and standard error in that tick

	config   Config
	network  *Network
	port     *attach.Port
	firmware *firmware
	copy     *loader.Mote // nil unless it runs
	variables
	clock clock
	ticks int

	transceiver
	input
	output outputFilter
	server *serialServer // nil without a serial port
}

// New returns the attachment for a node.
func (n *Network) New(port *attach.Port, c Config) (*Mote, error) {
	if phy := port.Settings.PHY; phy.Modulation != vradio.OQPSK {
		return nil, exit.BadInputf("Contiki-NG's motes have the timing of the 2.4 GHz O-QPSK PHY, not of %s; choose a chip such as cc2650", phy.Name)
	}
	return &Mote{config: c, network: n, port: port, index: port.Index, queueIndex: -1, pollUS: pollUS}, nil
}

// Open reads the library, and makes the serial port's socket. Without a serial port, sb may be nil.
func (m *Mote) Open(sb attach.Sandbox) (err error) {
	if m.firmware, err = m.network.firmware.read(m.config.Library); err != nil {
		return err
	}
	if m.config.SerialPort != 0 {
		m.server, err = listen(m, sb)
	}
	return err
}

// Endpoint returns the serial port's number, or "".
func (m *Mote) Endpoint() string {
	if m.config.SerialPort == 0 {
		return ""
	}
	return fmt.Sprint(m.config.SerialPort)
}

// Start loads the mote, and books its first tick.
func (m *Mote) Start() {
	n := m.network
	m.port.Radio.SetMode(vradio.Off)
	if n.failed {
		return
	}
	var err error
	if m.copy, err = n.loader.Load(m.firmware.Library, watched(m.firmware.Library)); err != nil {
		m.end(exit.With(exit.Host, err))
		return
	}
	m.variables, _ = bind(m.firmware.Library, m.copy.Data) // newFirmware has checked the library
	m.clock = clock{boot: n.engine.Now().Add(m.config.BootDelay), drift: m.port.Options.DriftPPM / 1e6}
	err = m.copy.Init()
	if text := n.loader.Output(); len(text) > 0 {
		m.port.Output(text)
	}
	if err != nil {
		m.end(err)
		return
	}
	*m.id, *m.seed, *m.idChanged = int32(m.config.ID), m.randomSeed(), 1
	if m.config.BlankFlash {
		delete(n.flash, m.index)
	}
	for i, kept := range n.flash[m.index] {
		copy(m.flash[i], kept)
	}
	if name := m.firmware.hostFunction; name != "" && m.port.Virtual != nil {
		m.port.Virtual.Unrepeatable(fmt.Sprintf("its mote uses the function %s, whose result comes from the host", name))
	}
	m.startRadio()
	if m.server != nil {
		m.server.start()
	}
	n.book(m, m.clock.boot)
}

// randomSeed returns the mote's seed. Contiki-NG uses its low 16 bits, so the ID is added to keep those distinct.
func (m *Mote) randomSeed() int32 {
	if m.config.Seed != nil {
		return *m.config.Seed
	}
	return int32(seed.Mix(seed.Mix(m.port.Seed)+uint64(m.port.Restarts))>>34) + int32(m.config.ID)
}

// wake books a tick at the present instant.
func (m *Mote) wake() {
	if m.copy != nil && m.ticks > 0 {
		m.network.book(m, m.network.engine.Now())
	}
}

// prepare sets the mote's variables for its next tick. The tick may then be postponed, and prepared again.
func (m *Mote) prepare() {
	us := m.clock.reading(m.due)
	*m.timeUS, *m.timeMS = us, us/1000
	if *m.rtimerPending != 0 && *m.rtimerUS < us {
		*m.rtimerUS = us // it fires only on equality, and a hardware timer would fire late
	}
	m.senseChannel()
	m.deliverInput()
}

// collect acts on the result of a tick.
func (m *Mote) collect() {
	m.ticks++
	m.collectOutput()
	if m.copy == nil { // the output has made something stop the node
		return
	}
	if m.fault != nil {
		m.end(m.fault)
		return
	}
	m.followRadio()
	m.network.book(m, m.nextTick())
	m.tickAgain, m.pollUS = false, pollUS
}

// nextTick returns when the mote needs to run next, by the rules of Cooja.
func (m *Mote) nextTick() vradio.Time {
	if m.tickAgain {
		return m.network.engine.Now()
	}
	now, next := m.clock.reading(m.due), uint64(maxTimeUS+1)
	switch {
	case *m.busy != 0 || m.hasInput():
		next = now + m.pollUS
	case *m.etimerPending == 0 || *m.etimerMS > maxTimeUS/1000:
	case *m.etimerMS*1000 <= now:
		next = now + pollUS
	default:
		next = *m.etimerMS * 1000
	}
	switch {
	case *m.rtimerPending == 0:
	case *m.rtimerUS > now:
		next = min(next, *m.rtimerUS)
	case *m.busy == 0 && !m.sending: // it was set for a time that has come already
		next = now + 1
	}
	return m.clock.instant(next)
}

// end stops a mote that could not complete a call.
func (m *Mote) end(err error) {
	m.Halt()
	if ended, ok := errors.AsType[*loader.Exit](err); ok {
		m.config.Exited(ended.Status, ended.Place)
		return
	}
	m.network.failed = true
	if !errors.Is(err, loader.ErrStopping) {
		m.port.Fail(err)
	}
}

// Freeze stops or continues the mote's ticks. Its clock keeps running.
func (m *Mote) Freeze(frozen bool) {
	if frozen && !m.hasTicked {
		m.network.cancel(m)
	}
	m.frozen = frozen
	if m.copy != nil {
		m.network.book(m, max(m.network.engine.Now(), m.clock.boot))
	}
}

// Halt ends the mote like a power cut. Its file system and its EEPROM are kept for the node's next start.
func (m *Mote) Halt() {
	if m.copy == nil {
		return
	}
	m.network.cancel(m)
	var flash [3][]byte
	for i, memory := range m.flash {
		flash[i] = bytes.Clone(memory)
	}
	m.network.flash[m.index] = flash
	m.copy.Unload()
	m.copy, m.variables = nil, variables{}
	m.port.Radio.SetHandler(vradio.Handler{})
	m.port.Radio.SetMode(vradio.Off)
}

// Close frees everything.
func (m *Mote) Close() {
	m.Halt()
	if m.server != nil {
		m.server.close()
	}
}
