// Package loader runs the libraries of many motes in one process, the loader. emud is a static binary that cannot load
// a library, and a mote that crashes must not end it. A process for each mote would cost two context switches for each
// tick, which is many times what the tick costs.
//
// The loader is a program of two pages that emud generates. It only calls the C functions that emud lists in shared
// memory. The motes' variables are in shared memory too, so emud reads and writes them directly between two ticks.
package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/library"
)

// maxOutputBytes limits what one call can write to standard output and standard error. Further writes fail.
const maxOutputBytes = 1 << 20

// Process is the loader's process, as its starter sees it.
type Process interface {
	Wait() syscall.WaitStatus
	Signal(sig syscall.Signal) error
}

// Config says how to run a loader.
type Config struct {
	// Spawn starts a program with the given standard input, output and error.
	Spawn func(args, env []string, files [3]int) (Process, error)
	// HangLimit is how long one call of a mote may take, in real time.
	HangLimit time.Duration
	// Stopping reports whether a wait should end early.
	Stopping func() bool
}

// Loader is emud's side of a loader. Use it on one goroutine at a time.
type Loader struct {
	Config
	process  Process
	exited   chan struct{}
	status   syscall.WaitStatus // valid when exited is closed
	broken   error              // why it can make no more calls
	slowCall int                // the index of a call in the latest batch that took SlowTick or longer, or -1

	memory, output *os.File
	memoryBytes    int64
	memoryInLoader uint64 // the loader's descriptor of memory
	mapping        []byte
	control        *control

	shared sharedCPU

	functions   map[library.Import]uint64
	images      map[*library.Library]*image
	nextAddress uint64
}

// Start starts a loader. The caller ends its process, and then calls Close.
func Start(c Config) (*Loader, error) {
	l := &Loader{Config: c, exited: make(chan struct{}), functions: map[library.Import]uint64{},
		images: map[*library.Library]*image{}, nextAddress: firstMoteAddress}
	if err := l.start(); err != nil {
		l.Close()
		return nil, fmt.Errorf("start the loader of Contiki-NG motes: %w", err)
	}
	return l, nil
}

func (l *Loader) start() error {
	linker, err := DynamicLinker()
	if err != nil {
		return err
	}
	if err := l.createFiles(); err != nil {
		return err
	}
	null, err := os.Open(os.DevNull)
	if err != nil {
		return err
	}
	defer null.Close()
	l.control.turn, l.control.serve = 1, routineAddress(routineServe)
	// A mote's stack has 8 KiB, which is too little for the dynamic linker to bind a symbol on first use.
	env := []string{"LD_BIND_NOW=1"}
	l.process, err = l.Spawn([]string{linker, "/proc/self/fd/1"}, env, [3]int{int(null.Fd()), int(l.memory.Fd()), int(l.output.Fd())})
	if err != nil {
		return err
	}
	go func() {
		l.status = l.process.Wait()
		close(l.exited)
	}()
	if err := l.await(setupLimit); err != nil {
		return fmt.Errorf("%w: %s", err, bytes.TrimSpace(l.Output()))
	}
	return l.prepare()
}

func (l *Loader) createFiles() error {
	file, err := program()
	if err != nil {
		return err
	}
	// Without the seal, a mote could make emud crash by cutting the file short.
	if l.memory, err = sealedFile("emud-motes", 0, unix.F_SEAL_SHRINK); err != nil {
		return err
	}
	if l.output, err = sealedFile("emud-motes-output", maxOutputBytes, unix.F_SEAL_GROW); err != nil {
		return err
	}
	if _, err := l.store(file); err != nil {
		return err
	}
	if l.mapping, _, err = l.share(controlBytes); err != nil {
		return err
	}
	l.control = (*control)(unsafe.Pointer(&l.mapping[0]))
	return nil
}

// sealedFile makes a file in memory.
func sealedFile(name string, size int64, seal int) (*os.File, error) {
	fd, err := unix.MemfdCreate(name, unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, os.NewSyscallError("memfd_create", err)
	}
	file := os.NewFile(uintptr(fd), name)
	if err = file.Truncate(size); err == nil {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_ADD_SEALS, seal)
	}
	return file, err
}

// store appends whole pages to the shared file, and returns their offset.
func (l *Loader) store(pages []byte) (offset int64, err error) {
	offset = l.memoryBytes
	l.memoryBytes += int64(len(pages))
	_, err = l.memory.WriteAt(pages, offset)
	return offset, err
}

// share appends whole pages of zeros to the shared file, and maps them into emud.
func (l *Loader) share(size int) (mapping []byte, offset int64, err error) {
	offset = l.memoryBytes
	l.memoryBytes += int64(size)
	if err := l.memory.Truncate(l.memoryBytes); err != nil {
		return nil, 0, err
	}
	mapping, err = unix.Mmap(int(l.memory.Fd()), offset, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	return mapping, offset, os.NewSyscallError("mmap", err)
}

// prepare sets up the loader's descriptors and signal handlers.
func (l *Loader) prepare() error {
	const stdout, stderr = 1, 2
	l.control.setstate = l.function("setstate")
	l.memoryInLoader = l.callC("dup", stdout)
	l.callC("dup2", stderr, stdout)
	stream := l.callC("fdopen", stdout, l.text(0, "w"))
	l.callC("setbuf", stream, 0)
	l.callC("memcpy", l.function("stdout"), l.words(stream), 8)
	l.callC("prctl", unix.PR_SET_NAME, l.text(0, "emud-motes"))

	const onStack, withInfo, noDefer = 0x08000000, 4, 0x40000000 // SA_ONSTACK, SA_SIGINFO, SA_NODEFER
	l.callC("sigaltstack", l.words(controlAddress+uint64(unsafe.Offsetof(l.control.signalStack)), 0, uint64(len(l.control.signalStack))), 0)
	var action [19]uint64 // the C library's struct sigaction
	action[0], action[17] = routineAddress(routineFault), onStack|withInfo|noDefer
	for _, sig := range []syscall.Signal{unix.SIGSEGV, unix.SIGBUS, unix.SIGILL, unix.SIGFPE, unix.SIGABRT, unix.SIGTRAP, unix.SIGSYS, hangSignal} {
		l.callC("sigaction", uint64(sig), l.words(action[:]...), 0)
	}
	return l.broken
}

// Output returns what has been written to standard output and standard error since the last call.
func (l *Loader) Output() []byte {
	size, err := l.output.Seek(0, io.SeekCurrent) // the loader shares this position
	if err != nil || size == 0 {
		return nil
	}
	text := make([]byte, min(size, maxOutputBytes))
	n, _ := l.output.ReadAt(text, 0)
	_, _ = l.output.Seek(0, io.SeekStart)
	return text[:n]
}

// Close frees the loader's memory. Its motes must have been unloaded.
func (l *Loader) Close() {
	l.broken = errors.New("the loader is closed")
	l.ShareCPU(false)
	if l.mapping != nil {
		_ = unix.Munmap(l.mapping)
	}
	_ = l.memory.Close()
	_ = l.output.Close()
	l.mapping, l.control = nil, nil
}

// argumentsAddress is where the loader sees control.arguments.
const argumentsAddress = controlAddress + uint64(unsafe.Offsetof(control{}.arguments))

// text stores a C string in one of three slots, and returns its address.
func (l *Loader) text(slot int, s string) uint64 {
	const slotBytes = pageBytes / 4
	at := (1 + slot) * slotBytes
	copy(l.control.arguments[at:], s[:min(len(s), slotBytes-1)]+"\x00")
	return argumentsAddress + uint64(at)
}

// words stores a C structure, and returns its address.
func (l *Loader) words(values ...uint64) uint64 {
	encode(l.control.arguments[:], values)
	return argumentsAddress
}

// linkerError returns the dynamic linker's latest error.
func (l *Loader) linkerError() string {
	const most = 500
	if message := l.callC("dlerror"); message != 0 {
		l.callC("strncpy", argumentsAddress, message, most)
		text, _, _ := strings.Cut(string(l.control.arguments[:most]), "\x00")
		return text
	}
	return "no reason is known"
}
