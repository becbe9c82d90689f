package topology

import (
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/nodes"
)

// fileKind tells programs from shared libraries, which crash at once if they are run.
type fileKind int

const (
	notLibrary fileKind = iota
	moteLibrary
	otherLibrary
)

// fileKinds remembers the kind of each file, because many nodes run the same one.
type fileKinds map[string]fileKind

// libraryError returns an error if the command of a node that is no mote begins with a library. dir is the scenario's
// folder.
func (kinds *fileKinds) libraryError(p *nodes.Process, dir string) error {
	if p == nil || isMote(p) {
		return nil
	}
	name := programOf(p.Command)
	path := name
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, name)
	}
	if p.Image != "" || !strings.Contains(name, "/") && filepath.Ext(name) != ".cooja" {
		return nil
	}
	kind, known := (*kinds)[path]
	if !known {
		kind = kindOfFile(path)
		if *kinds == nil {
			*kinds = fileKinds{}
		}
		(*kinds)[path] = kind
	}
	switch kind {
	case moteLibrary:
		return fmt.Errorf("%s is a library for Contiki-NG's cooja target, which runs only as a mote; write `radio: {attach: %s}`", name, moteAttachment)
	case otherLibrary:
		return fmt.Errorf("%s is a shared library and not a program; run the program that uses it", name)
	}
	return nil
}

// programOf returns the first word of a command, or "".
func programOf(c nodes.Command) string {
	if len(c.Argv) > 0 {
		return c.Argv[0]
	}
	words := strings.Fields(c.Shell)
	if len(words) > 1 && words[0] == "exec" {
		words = words[1:]
	}
	if len(words) == 0 || strings.ContainsAny(words[0], "=$") { // only the shell knows what these mean
		return ""
	}
	return strings.Trim(words[0], `'"`)
}

// kindOfFile goes by a file's content. For a file that has not been built yet, it goes by the name.
func kindOfFile(path string) fileKind {
	info, err := os.Stat(path)
	switch {
	case err != nil && filepath.Ext(path) == ".cooja":
		return moteLibrary
	case err != nil || !info.Mode().IsRegular():
		return notLibrary
	}
	file, err := elf.Open(path)
	if err != nil {
		return notLibrary
	}
	defer file.Close()
	if file.Type != elf.ET_DYN || slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		return notLibrary
	}
	// A static position-independent program has no interpreter either, but it has an entry point and needs no library.
	needed, _ := file.ImportedLibraries()
	if file.Entry != 0 && len(needed) == 0 {
		return notLibrary
	}
	symbols, _ := file.DynamicSymbols()
	if filepath.Ext(path) == ".cooja" || slices.ContainsFunc(symbols, func(s elf.Symbol) bool { return s.Name == "simInDataBuffer" }) {
		return moteLibrary
	}
	return otherLibrary
}
