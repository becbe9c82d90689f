package loader

import (
	"cmp"
	"errors"
	"fmt"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/library"
)

// image is what the motes of one library share.
type image struct {
	codeOffset int64 // in the shared file
	imports    []uint64
}

// replaced lists the functions of the C library that motes get from the loader instead.
var replaced = map[string]int{
	"exit": routineExit, "_exit": routineExit, "_Exit": routineExit, "quick_exit": routineExit,
	"swapcontext": routineSwapContext,
	// Release 5.0 asks for the main stack at start-up, and does not use the answer. To find it, the C library would
	// read /proc/self/maps, which grows with every mote.
	"pthread_getattr_np": routineSucceed, "pthread_attr_getstack": routineSucceed,
}

// Mote is one copy of a library in the loader.
type Mote struct {
	// Data is the mote's writable memory. The mote may have put anything in it.
	Data []byte

	loader       *Loader
	library      *library.Library
	mapping      []byte // Data and then a page with the moteState
	offset       int64  // of mapping in the shared file
	base, state  uint64 // addresses in the loader
	constructors []uint64
}

// Watched gives the offsets in Mote.Data of the variables that decide whether a batch of ticks continues.
type Watched struct {
	FrameSize, LogLength, RtimerPending int // 32 bits
	RtimerTime, EtimerTime              int // 64 bits
}

// Load makes a new copy of a library. It runs none of its code.
func (l *Loader) Load(lib *library.Library, watched Watched) (*Mote, error) {
	shared, err := l.imageOf(lib)
	if err != nil {
		return nil, err
	}
	m := &Mote{loader: l, library: lib, base: l.nextAddress}
	if m.mapping, m.offset, err = l.share(lib.DataBytes + pageBytes); err != nil {
		return nil, err
	}
	m.Data = m.mapping[:lib.DataBytes]
	data := m.base + uint64(len(lib.Code))
	m.state = data + uint64(lib.DataBytes)
	l.nextAddress = m.state + pageBytes + guardBytes
	m.constructors = lib.Link(m.Data, m.base, shared.imports)
	*(*moteState)(unsafe.Pointer(&m.mapping[lib.DataBytes])) = moteState{
		tick: m.base + lib.Tick, frameSize: data + uint64(watched.FrameSize), logLength: data + uint64(watched.LogLength),
		rtimerPending: data + uint64(watched.RtimerPending), rtimerTime: data + uint64(watched.RtimerTime),
		etimerTime: data + uint64(watched.EtimerTime),
	}
	const flags = unix.MAP_SHARED | unix.MAP_FIXED
	codeAt := l.callC("mmap", m.base, uint64(len(lib.Code)), unix.PROT_READ|unix.PROT_EXEC, flags, l.memoryInLoader, uint64(shared.codeOffset))
	dataAt := l.callC("mmap", data, uint64(len(m.mapping)), unix.PROT_READ|unix.PROT_WRITE, flags, l.memoryInLoader, uint64(m.offset))
	if codeAt != m.base || dataAt != data {
		m.Unload()
		return nil, cmp.Or(l.broken, errors.New("the loader could not map its memory; run fewer motes, or raise vm.max_map_count and `ulimit -v`"))
	}
	return m, nil
}

func (l *Loader) imageOf(lib *library.Library) (*image, error) {
	if l.broken != nil {
		return nil, l.broken
	}
	if known := l.images[lib]; known != nil {
		return known, nil
	}
	l.function("dlerror")      // looking it up after a failure would clear the error
	const nowAndGlobal = 0x102 // RTLD_NOW | RTLD_GLOBAL
	for _, name := range lib.Needed {
		if l.callC("dlopen", l.text(0, name), nowAndGlobal) == 0 {
			return nil, cmp.Or(l.broken, fmt.Errorf("its library needs another one that cannot be loaded (%s); install that", l.linkerError()))
		}
	}
	shared := &image{}
	for _, symbol := range lib.Imports {
		address := l.resolve(symbol)
		if address == 0 && !symbol.Weak {
			return nil, cmp.Or(l.broken, fmt.Errorf("its library needs the symbol %.100q, version %q, which this host's libraries lack; build it again on this host",
				symbol.Name, cmp.Or(symbol.Version, "any")))
		}
		shared.imports = append(shared.imports, address)
	}
	var err error
	if shared.codeOffset, err = l.store(lib.Code); err != nil {
		return nil, err
	}
	l.images[lib] = shared
	return shared, nil
}

func (l *Loader) resolve(symbol library.Import) uint64 {
	if routine, found := replaced[symbol.Name]; found {
		return routineAddress(routine)
	}
	if symbol.Version == "" {
		return l.function(symbol.Name)
	}
	if l.functions[symbol] == 0 {
		l.functions[symbol] = l.callC("dlvsym", 0, l.text(0, symbol.Name), l.text(1, symbol.Version))
	}
	return l.functions[symbol]
}

// Init runs the library's constructors and its Init function. Its errors are as for Loader.Tick.
func (m *Mote) Init() error {
	l := m.loader
	l.callC("initstate", 1, m.state+uint64(unsafe.Offsetof(moteState{}.random)), uint64(len(randomState{})))
	for _, function := range append(m.constructors, m.base+m.library.Init) {
		l.control.calls[0] = call{function: function}
		if _, err := l.run(1, l.HangLimit); err != nil || l.control.faulted != 0 {
			return m.explain(err)
		}
	}
	return nil
}

// Unload frees the mote's memory, after which Data must not be used.
func (m *Mote) Unload() {
	l := m.loader
	// The C library writes to the current state of rand when it is given another.
	l.callC("initstate", 1, controlAddress+uint64(unsafe.Offsetof(control{}.spareRandom)), uint64(len(randomState{})))
	l.callC("munmap", m.base, m.state+pageBytes-m.base)
	_ = unix.Fallocate(int(l.memory.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, m.offset, int64(len(m.mapping))) // it only saves memory
	_ = unix.Munmap(m.mapping)
	m.Data, m.mapping = nil, nil
}

// Tick is one turn of a mote in a batch. A batch may hold the ticks of several instants, in the order of time. It ends
// early, after the last tick of an instant, if a mote has done something that could change a later tick: it has begun
// a frame, has printed, or has set a timer that is due before the end of the batch.
type Tick struct {
	Mote *Mote
	// EndsInstant says that the next tick is at a later instant.
	EndsInstant bool
	// FrameSize is the size of the frame that the mote is sending already, or 0.
	FrameSize int32
	// RtimerLimit is the last value of the rtimer's clock in the batch. EtimerDue is the value that the etimer's clock
	// changes to during the batch, or one that it never has.
	RtimerLimit, EtimerDue uint64
}

// Tick runs a batch, and returns how many of its ticks were completed. An error is about the tick after those. If it
// is not an *Exit, no mote can continue.
func (l *Loader) Tick(batch []Tick) (done int, err error) {
	l.chooseCPU()
	for i, t := range batch {
		c := &l.control.calls[i]
		*c = call{function: routineAddress(routineTick), arguments: [6]uint64{t.Mote.state, t.RtimerLimit, t.EtimerDue, uint64(t.FrameSize)}}
		if t.EndsInstant {
			c.mayStop = 1
		}
	}
	if done, err = l.run(len(batch), l.HangLimit); err != nil || l.control.faulted != 0 {
		return done, batch[done].Mote.explain(err)
	}
	return done, nil
}

// Slow returns the index of a tick in the latest batch that took SlowTick or longer, if there was one.
func (l *Loader) Slow() (index int, found bool) { return l.slowCall, l.slowCall >= 0 }

// explain returns the error for a call of this mote that did not return. err is the result of run.
func (m *Mote) explain(err error) error {
	if hung, ok := errors.AsType[*hang](err); ok {
		return fmt.Errorf("its mote hangs%s: it has not returned control for %v of real time. A mote's clock stands still while it runs, "+
			"so a loop that waits must call watchdog_periodic; if it only computes for that long, raise hang_limit", m.place(hung.pc), hung.limit)
	}
	if errors.Is(err, ErrStopping) {
		return err
	}
	if err != nil {
		return fmt.Errorf("its mote could not run: %w", err)
	}
	c := m.loader.control
	signal := syscall.Signal(c.signal & 0x7f)
	if signal == 0 {
		return &Exit{Status: syscall.WaitStatus(c.detail&0xff) << 8}
	}
	exit := &Exit{Status: syscall.WaitStatus(signal), Place: m.place(c.pc)}
	if signal == unix.SIGSEGV || signal == unix.SIGBUS {
		exit.Place += fmt.Sprintf(", on an access to address %#x", c.detail)
	}
	return exit
}

// place describes an address of code, as " in receive (server.c:42)".
func (m *Mote) place(pc uint64) string {
	if place := m.library.Place(pc - m.base); place != "" {
		return " in " + place
	}
	if pc < pageBytes {
		return ""
	}
	return " outside its own code, such as in a function of the C library"
}
