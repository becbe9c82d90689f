//go:build amd64

package library

import (
	"bytes"
	"debug/elf"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/emud-testbed/emud/internal/standin/mote"
)

var built []byte

func standIn(tb testing.TB) []byte {
	tb.Helper()
	if built == nil {
		var err error
		if built, err = os.ReadFile(mote.Build(tb, "-g")); err != nil {
			tb.Fatal(err)
		}
	}
	return bytes.Clone(built)
}

// withHeader returns the stand-in with another type and machine.
func withHeader(tb testing.TB, kind elf.Type, machine elf.Machine) []byte {
	file := standIn(tb)
	byteOrder.PutUint16(file[16:], uint16(kind))
	byteOrder.PutUint16(file[18:], uint16(machine))
	return file
}

func TestOtherFilesAreNamed(t *testing.T) {
	without := func(names ...string) []byte {
		file := standIn(t)
		for _, name := range names {
			file = bytes.ReplaceAll(file, []byte(name), []byte(strings.ToUpper(name)))
		}
		return file
	}
	program, err := os.ReadFile("/bin/sh")
	if err != nil {
		t.Fatal(err)
	}
	for want, file := range map[string][]byte{
		"is empty":                             nil,
		"is not a compiled library":            []byte("#include \"contiki.h\"\n"),
		"is a Cooja simulation file":           []byte("<?xml version=\"1.0\"?>\n<simconf version=\"2023090101\">"),
		"was built on macOS":                   []byte("\xcf\xfa\xed\xfe\x0c\x00\x00\x01"),
		"such as a TARGET=native build":        program,
		"MSP430 board such as Sky or Z1":       withHeader(t, elf.ET_EXEC, elf.EM_MSP430),
		"program for another processor (ARM)":  withHeader(t, elf.ET_EXEC, elf.EM_ARM),
		"built for another processor (arm64)":  withHeader(t, elf.ET_DYN, elf.EM_AARCH64),
		"is not a shared library":              withHeader(t, elf.ET_REL, elf.EM_X86_64),
		"a release of Contiki that emud does":  without("cooja_tick"),
		"a library, but not a Contiki-NG mote": without("cooja_tick", "simMoteID"),
		"cut short":                            standIn(t)[:5000],
		"is linked against musl":               bytes.ReplaceAll(standIn(t), []byte("libc.so.6"), []byte("libc.so\x00\x00")),
		"is built with a sanitizer (libasan)":  bytes.ReplaceAll(standIn(t), []byte("libc.so.6"), []byte("libasan\x00\x00")),
	} {
		if _, err := Parse(file); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOnlyRegularFilesAreRead(t *testing.T) {
	dir := t.TempDir()
	if err := syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{"pipe": "not a regular file", ".": "not a regular file", "missing": "no such file"} {
		if _, err := Read(filepath.Join(dir, name)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}

func TestPlaceNamesTheFunctionAndTheLine(t *testing.T) {
	l, err := Parse(standIn(t))
	if err != nil {
		t.Fatal(err)
	}
	before, _, _ := strings.Cut(mote.Source, "void crash_here")
	want := fmt.Sprintf("crash_here (<stdin>:%d)", 1+strings.Count(before, "\n"))
	if got := l.Place(l.symbols["crash_here"].Value + 1); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// use does with a file all that a run does. Nothing may panic.
func use(t *testing.T, file []byte) {
	l, err := Parse(file)
	if err != nil {
		return
	}
	if len(l.Code)%PageBytes != 0 || l.DataBytes%PageBytes != 0 || l.Tick >= uint64(len(l.Code)) {
		t.Fatalf("%d bytes of code and %d of data, with the tick at %d", len(l.Code), l.DataBytes, l.Tick)
	}
	data := make([]byte, l.DataBytes)
	l.Link(data, 1<<40, make([]uint64, len(l.Imports)))
	for name := range l.symbols {
		if offset, size, _ := l.Variable(name); offset < 0 || offset+size > len(data) {
			t.Fatalf("%s has %d bytes at %d", name, size, offset)
		}
	}
	l.Place(l.Tick)
}

func TestDamagedFilesDoNotPanic(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		file := standIn(t)
		for range 4 {
			at := random.IntN(4096) // the tables are at the start, and the section headers at the end
			if random.IntN(3) == 0 {
				at = len(file) - 1 - at
			}
			file[at] = byte(random.Uint32())
		}
		use(t, file)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(standIn(f))
	f.Fuzz(use)
}
