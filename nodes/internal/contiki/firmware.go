package contiki

import (
	"os"
	"slices"
	"sync"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/library"
	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/loader"
)

// firmware is a library that has the interface of a mote.
type firmware struct {
	*library.Library
	file os.FileInfo
	// writesFiles says that it can print without going through its serial port.
	writesFiles bool
	// hostFunction names a function that it uses and whose result depends on the host, or is "".
	hostFunction string
}

var (
	// Contiki-NG redirects only printf, puts and putchar to the serial port.
	outputFunctions = []string{"printf", "puts", "putchar", "vprintf", "fprintf", "vfprintf", "dprintf", "fputs", "fputc", "putc", "fwrite", "write",
		"__printf_chk", "__vprintf_chk", "__fprintf_chk", "__vfprintf_chk"}
	hostFunctions = []string{"time", "clock", "gettimeofday", "clock_gettime", "getrandom", "getentropy", "arc4random", "getpid"}
)

func newFirmware(lib *library.Library) (*firmware, error) {
	if _, err := bind(lib, make([]byte, lib.DataBytes)); err != nil {
		return nil, err
	}
	f := &firmware{Library: lib}
	for _, symbol := range lib.Imports {
		f.writesFiles = f.writesFiles || slices.Contains(outputFunctions, symbol.Name)
		if slices.Contains(hostFunctions, symbol.Name) {
			f.hostFunction = symbol.Name
		}
	}
	return f, nil
}

// firmwareCache reads each file once, unless it changes. Any goroutine may use it.
type firmwareCache struct {
	mu     sync.Mutex
	byPath map[string]*firmware
}

func (c *firmwareCache) read(path string) (*firmware, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	file, err := os.Stat(path)
	if known := c.byPath[path]; known != nil && err == nil && known.file != nil &&
		os.SameFile(file, known.file) && file.ModTime().Equal(known.file.ModTime()) && file.Size() == known.file.Size() {
		return known, nil
	}
	var f *firmware
	lib, err := library.Read(path)
	if err == nil {
		f, err = newFirmware(lib)
	}
	if err != nil {
		return nil, exit.BadInputf("%s %w", path, err)
	}
	if c.byPath == nil {
		c.byPath = map[string]*firmware{}
	}
	f.file, c.byPath[path] = file, f
	return f, nil
}

// Check returns why the library at path cannot run as a mote, or nil.
func Check(path string) error {
	_, err := new(firmwareCache).read(path)
	return err
}

// Supported returns why this host cannot run motes, or nil.
func Supported() error {
	_, err := loader.DynamicLinker()
	return exit.With(exit.Host, err)
}
