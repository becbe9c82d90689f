package library

import (
	"bytes"
	"cmp"
	"debug/elf"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const buildForCooja = "build it with `make TARGET=cooja`, and run build/cooja/NAME.cooja"

// notELF says what a file is instead.
func notELF(content []byte) error {
	begins := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(p string) bool { return bytes.HasPrefix(content, []byte(p)) })
	}
	switch {
	case len(content) == 0:
		return errors.New("is empty; " + buildForCooja)
	case begins("\xcf\xfa\xed\xfe", "\xca\xfe\xba\xbe"):
		return errors.New("was built on macOS; build it again on Linux")
	case begins("MZ"):
		return errors.New("was built on Windows; build it again on Linux")
	case bytes.Contains(content[:min(len(content), 1024)], []byte("<simconf")):
		return errors.New("is a Cooja simulation file, not a mote; give it to `emud run` in place of a scenario")
	}
	return errors.New("is not a compiled library; " + buildForCooja)
}

func checkTarget(file *elf.File) error {
	switch {
	case file.Machine == elf.EM_MSP430:
		return errors.New("is firmware for an MSP430 board such as Sky or Z1, and emud does not emulate microcontrollers; " + buildForCooja)
	case file.Machine != elf.EM_X86_64 && file.Type == elf.ET_EXEC:
		return fmt.Errorf("is firmware or a program for another processor (%s); %s", processor(file), buildForCooja)
	case file.Machine != elf.EM_X86_64 || file.Class != elf.ELFCLASS64 || file.Data != elf.ELFDATA2LSB:
		return fmt.Errorf("is built for another processor (%s), and motes run on 64-bit x86 only; build it again on this host", processor(file))
	case file.Type == elf.ET_EXEC || slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }):
		return errors.New("is a program, such as a TARGET=native build, and not a library; " + buildForCooja)
	case file.Type != elf.ET_DYN:
		return errors.New("is not a shared library; " + buildForCooja)
	case len(file.Sections) == 0:
		return errors.New("has no section headers; use the file as the linker wrote it")
	}
	for _, s := range file.Sections {
		if s.Flags&elf.SHF_COMPRESSED != 0 && !strings.HasPrefix(s.Name, ".debug") {
			return damaged("one of its tables is compressed")
		}
	}
	return nil
}

func processor(file *elf.File) string {
	names := map[elf.Machine]string{elf.EM_AARCH64: "arm64", elf.EM_386: "32-bit x86", elf.EM_X86_64: "x32"}
	return cmp.Or(names[file.Machine], strings.TrimPrefix(file.Machine.String(), "EM_"))
}

// findEntryPoints finds the functions that a simulator calls. Before release 4.9 they are Java native methods, whose
// names include a class that the build chose. They do not use their arguments.
func (l *Library) findEntryPoints(symbols []elf.Symbol) error {
	prefixes := []string{"cooja_"}
	for _, s := range symbols {
		if strings.HasPrefix(s.Name, "Java_") && strings.Contains(s.Name, "_cooja_corecomm_") && strings.HasSuffix(s.Name, "_tick") {
			prefixes = append(prefixes, strings.TrimSuffix(s.Name, "tick"))
		}
	}
	for _, prefix := range prefixes {
		init, hasInit := l.symbols[prefix+"init"]
		tick, hasTick := l.symbols[prefix+"tick"]
		if hasInit && hasTick {
			l.Init, l.Tick = init.Value, tick.Value
			return nil
		}
	}
	if _, isMote := l.symbols["simMoteID"]; isMote {
		return errors.New("has no functions cooja_init and cooja_tick; " + SupportedReleases)
	}
	return errors.New("is a library, but not a Contiki-NG mote: it has no function cooja_tick; " + buildForCooja)
}

// SupportedReleases ends the error for a mote whose interface differs.
const SupportedReleases = "it is from a release of Contiki that emud does not support, so build it with Contiki-NG 4.8, 4.9 or 5.0"
