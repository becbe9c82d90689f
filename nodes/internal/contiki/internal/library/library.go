// Package library reads the shared library that Contiki-NG builds for TARGET=cooja, and links copies of it. The
// system's dynamic linker loads a file only once in a process, and every mote needs its own variables.
package library

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"syscall"
)

const (
	// PageBytes is the size of a memory page on x86-64.
	PageBytes = 4096
	// A mote with debugging information has about 1 MiB in its file, and 300 KiB in memory.
	maxFileBytes   = 256 << 20
	maxMemoryBytes = 64 << 20
)

// Library is the content of a mote's file. Addresses are relative to where a copy is loaded.
type Library struct {
	// Code is the read-only memory, which all copies share. It is a whole number of pages, and the data follows it.
	Code []byte
	// DataBytes is the size of the writable memory, in whole pages.
	DataBytes int
	// Needed names the shared libraries that define the Imports.
	Needed  []string
	Imports []Import
	// Init is called once, after the constructors. Tick lets the mote run until it waits.
	Init, Tick uint64

	file        *elf.File
	data        []byte // the start of the writable memory; the rest is zeros
	relocations []relocation
	symbols     map[string]elf.Symbol
}

// Read reads and checks a library. Its errors are phrased to follow the file's name.
func Read(path string) (*Library, error) {
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot be opened (%w); give the path of build/cooja/NAME.cooja from the scenario's folder", errors.Unwrap(err))
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot be read: %w", err)
	case !info.Mode().IsRegular():
		return nil, errors.New("is not a regular file; give the path of build/cooja/NAME.cooja")
	case info.Size() > maxFileBytes:
		return nil, fmt.Errorf("is larger than the limit of %d MiB", maxFileBytes>>20)
	}
	content := make([]byte, info.Size())
	if _, err := io.ReadFull(file, content); err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	return Parse(content)
}

// Parse is Read for the bytes of a file, which the library keeps.
func Parse(content []byte) (l *Library, err error) {
	defer func() {
		if recover() != nil { // package debug/elf does not promise to survive a malformed file
			l, err = nil, damaged("its ELF structure is invalid")
		}
	}()
	if !bytes.HasPrefix(content, []byte(elf.ELFMAG)) {
		return nil, notELF(content)
	}
	file, err := elf.NewFile(bytes.NewReader(content))
	if err != nil {
		return nil, damaged("its ELF headers are invalid, or it is cut short")
	}
	if err := checkTarget(file); err != nil {
		return nil, err
	}
	l = &Library{file: file, symbols: map[string]elf.Symbol{}}
	symbols, err := file.DynamicSymbols()
	if err != nil && !errors.Is(err, elf.ErrNoSymbols) {
		return nil, damaged("its symbol table is invalid")
	}
	all, _ := file.Symbols() // a stripped file has none
	for _, s := range all {
		if elf.ST_TYPE(s.Info) == elf.STT_OBJECT && elf.ST_BIND(s.Info) == elf.STB_LOCAL {
			l.symbols[s.Name] = s
		}
	}
	for _, s := range symbols {
		if s.Section != elf.SHN_UNDEF {
			l.symbols[s.Name] = s
		}
	}
	if err := l.findEntryPoints(symbols); err != nil {
		return nil, err
	}
	if err := l.readSegments(); err != nil {
		return nil, err
	}
	if err := l.readNeeded(); err != nil {
		return nil, err
	}
	if err := l.readRelocations(symbols); err != nil {
		return nil, err
	}
	return l, nil
}

func damaged(how string) error { return fmt.Errorf("is damaged: %s; build it again", how) }

func wholePages(size uint64) uint64 { return (size + PageBytes - 1) &^ (PageBytes - 1) }

// readSegments builds the memory image.
func (l *Library) readSegments() error {
	var segments []*elf.Prog
	codeEnd, dataStart, dataEnd, fileEnd := uint64(0), uint64(maxMemoryBytes), uint64(0), uint64(0)
	for _, p := range l.file.Progs {
		switch {
		case p.Type == elf.PT_TLS:
			return errors.New("has thread-local variables, which motes cannot keep apart; remove _Thread_local or __thread from its code")
		case p.Type != elf.PT_LOAD:
			continue
		case p.Vaddr > maxMemoryBytes || p.Memsz > maxMemoryBytes-p.Vaddr:
			return fmt.Errorf("needs more memory than the limit of %d MiB for a mote; make its buffers smaller", maxMemoryBytes>>20)
		case p.Filesz > p.Memsz || len(segments) == 16:
			return damaged("its segments are invalid")
		case p.Flags&elf.PF_W == 0:
			codeEnd = max(codeEnd, p.Vaddr+p.Memsz)
		default:
			dataStart, dataEnd = min(dataStart, p.Vaddr&^(PageBytes-1)), max(dataEnd, p.Vaddr+p.Memsz)
		}
		segments = append(segments, p)
		fileEnd = max(fileEnd, p.Vaddr+p.Filesz)
	}
	if dataEnd <= dataStart || codeEnd > dataStart || l.Init >= codeEnd || l.Tick >= codeEnd {
		return errors.New("does not have its code first and its data on later pages; link it with Contiki-NG's own options")
	}
	image := make([]byte, max(fileEnd, dataStart))
	for _, p := range segments {
		if _, err := io.ReadFull(p.Open(), image[p.Vaddr:p.Vaddr+p.Filesz]); err != nil {
			return damaged("it is cut short")
		}
	}
	l.Code, l.data, l.DataBytes = image[:dataStart], image[dataStart:], int(wholePages(dataEnd)-dataStart)
	return nil
}

func (l *Library) readNeeded() (err error) {
	if l.Needed, err = l.file.ImportedLibraries(); err != nil {
		return damaged("its list of needed libraries is invalid")
	}
	for _, name := range l.Needed {
		base, _, _ := strings.Cut(name, ".so")
		switch {
		case slices.Contains([]string{"libasan", "libtsan", "liblsan", "libhwasan"}, base):
			return fmt.Errorf("is built with a sanitizer (%s), which must be loaded before all other code; build it without -fsanitize", base)
		case strings.HasPrefix(base, "libc.musl") || name == "libc.so":
			return errors.New("is linked against musl, and motes need the GNU C library; build it on a system such as Debian")
		}
	}
	return nil
}

// Variable returns where a variable is in the writable memory. A stripped file names only its global variables.
func (l *Library) Variable(name string) (offset, size int, found bool) {
	s, found := l.symbols[name]
	if !found || !l.inData(s.Value, s.Size) {
		return 0, 0, false
	}
	return int(s.Value) - len(l.Code), int(s.Size), true
}

func (l *Library) inData(address, size uint64) bool {
	offset := address - uint64(len(l.Code))
	return offset < uint64(l.DataBytes) && size <= uint64(l.DataBytes)-offset
}
