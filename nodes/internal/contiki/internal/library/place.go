package library

import (
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"path"
)

// Place describes an address in the code, as "receive (server.c:42)", with as much as the file tells. It returns "" if
// the address is outside the code.
func (l *Library) Place(address uint64) (place string) {
	if address >= uint64(len(l.Code)) {
		return ""
	}
	place = fmt.Sprintf("its code at %#x", address)
	defer func() { _ = recover() }() // malformed debugging information only makes the description shorter
	symbols, _ := l.file.Symbols()
	exported, _ := l.file.DynamicSymbols()
	for _, s := range append(symbols, exported...) {
		if elf.ST_TYPE(s.Info) == elf.STT_FUNC && address-s.Value < s.Size {
			place = fmt.Sprintf("%.100s", s.Name)
			break
		}
	}
	if line, found := l.sourceLine(address); found {
		place += fmt.Sprintf(" (%.100s:%d)", path.Base(line.File.Name), line.Line)
	}
	return place
}

func (l *Library) sourceLine(address uint64) (line dwarf.LineEntry, found bool) {
	for _, s := range l.file.Sections {
		if s.Size > maxFileBytes { // the size after decompression
			return line, false
		}
	}
	data, err := l.file.DWARF()
	if err != nil {
		return line, false
	}
	unit, err := data.Reader().SeekPC(address)
	if err != nil {
		return line, false
	}
	lines, err := data.LineReader(unit)
	if err != nil || lines == nil {
		return line, false
	}
	// LineReader.SeekPC needs the sequences in the order of their addresses, which they are not after optimisation.
	var next dwarf.LineEntry
	for line.EndSequence = true; lines.Next(&next) == nil; line = next {
		if !line.EndSequence && line.Address <= address && address < next.Address {
			return line, line.File != nil
		}
	}
	return line, false
}
