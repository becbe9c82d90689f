package loader

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strings"
)

var byteOrder = binary.LittleEndian

// program returns the loader as an ELF executable of two pages. The first has the tables with which the dynamic linker
// loads the C library and finds dlsym. The second has the machine code.
func program() ([]byte, error) {
	code, err := machineCode()
	if err != nil {
		return nil, err
	}
	// Before version 2.34 of the GNU C library, dlsym is in libdl.
	const names = "\x00dlsym\x00libc.so.6\x00libdl.so.2\x00"
	name := func(s string) uint64 { return uint64(strings.Index(names, s)) }
	const dynamicAt, symbolsAt, relocationsAt, namesAt = 512, 1024, 1536, 2048
	entry := func(tag elf.DynTag, value uint64) elf.Dyn64 { return elf.Dyn64{Tag: int64(tag), Val: value} }
	dynamic := []elf.Dyn64{
		entry(elf.DT_NEEDED, name("libc.so.6")), entry(elf.DT_NEEDED, name("libdl.so.2")),
		entry(elf.DT_STRTAB, programAddress+namesAt), entry(elf.DT_STRSZ, uint64(len(names))),
		entry(elf.DT_SYMTAB, programAddress+symbolsAt), entry(elf.DT_SYMENT, elf.Sym64Size),
		entry(elf.DT_RELA, programAddress+relocationsAt), entry(elf.DT_RELASZ, 24), entry(elf.DT_RELAENT, 24), //nolint:misspell // a name from ELF
		entry(elf.DT_NULL, 0),
	}
	segment := func(kind elf.ProgType, flags elf.ProgFlag, offset, size uint64) elf.Prog64 {
		return elf.Prog64{Type: uint32(kind), Flags: uint32(flags), Off: offset, Vaddr: programAddress + offset, Filesz: size, Memsz: size, Align: 8}
	}
	segments := []elf.Prog64{
		segment(elf.PT_LOAD, elf.PF_R|elf.PF_W, 0, pageBytes),
		segment(elf.PT_LOAD, elf.PF_R|elf.PF_X, pageBytes, pageBytes),
		segment(elf.PT_DYNAMIC, elf.PF_R|elf.PF_W, dynamicAt, uint64(binary.Size(dynamic))),
		segment(elf.PT_GNU_STACK, elf.PF_R|elf.PF_W, 0, 0),
	}
	segments[0].Align, segments[1].Align = pageBytes, pageBytes
	const headerBytes, segmentBytes = 64, 56
	header := elf.Header64{
		Ident: [elf.EI_NIDENT]byte{0x7f, 'E', 'L', 'F', byte(elf.ELFCLASS64), byte(elf.ELFDATA2LSB), byte(elf.EV_CURRENT)},
		Type:  uint16(elf.ET_EXEC), Machine: uint16(elf.EM_X86_64), Version: uint32(elf.EV_CURRENT), Entry: routineAddress(routineStart),
		Phoff: headerBytes, Ehsize: headerBytes, Phentsize: segmentBytes, Phnum: uint16(len(segments)),
	}
	file := make([]byte, programBytes)
	encode(file, header)
	encode(file[headerBytes:], segments)
	encode(file[dynamicAt:], dynamic)
	encode(file[symbolsAt:], []elf.Sym64{{}, {Name: uint32(name("dlsym")), Info: elf.ST_INFO(elf.STB_GLOBAL, elf.STT_FUNC)}})
	encode(file[relocationsAt:], elf.Rela64{Off: dlsymSlot, Info: elf.R_INFO(1, uint32(elf.R_X86_64_GLOB_DAT))})
	copy(file[namesAt:], names)
	copy(file[pageBytes:], code)
	return file, nil
}

// encode writes a value of fixed size, which must fit.
func encode[T any](into []byte, value T) { _, _ = binary.Encode(into, byteOrder, value) }

// DynamicLinker returns the path of the program that starts the loader, or why this host cannot run motes.
func DynamicLinker() (string, error) {
	if _, err := machineCode(); err != nil {
		return "", err
	}
	const usual = "/lib64/ld-linux-x86-64.so.2"
	// The shell's comes first, because NixOS keeps its dynamic linker elsewhere and has a stub at the usual path.
	for _, path := range []string{interpreterOf("/bin/sh"), usual} {
		if _, err := os.Stat(path); err == nil && strings.Contains(path, "ld-linux-x86-64") {
			return path, nil
		}
	}
	return "", errors.New("motes of Contiki-NG need the GNU C library, and " + usual + " is missing; use a system such as Debian")
}

// interpreterOf returns the dynamic linker that a program names, or "".
func interpreterOf(path string) string {
	file, err := elf.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	for _, p := range file.Progs {
		if p.Type == elf.PT_INTERP {
			name, _ := io.ReadAll(p.Open())
			return strings.TrimRight(string(name), "\x00")
		}
	}
	return ""
}
