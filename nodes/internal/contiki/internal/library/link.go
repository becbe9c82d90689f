package library

import (
	"debug/elf"
	"encoding/binary"
	"fmt"
)

// Import is a function or a variable that a library takes from other libraries.
type Import struct {
	Name, Version string
	Weak          bool // it may be missing
}

// relocation sets a pointer in the writable memory to the sum of an addend and an address.
type relocation struct {
	offset int
	addend uint64
	target int // an index of Imports, or one of the constants below
}

const (
	targetBase     = -1 // the address at which the copy is loaded
	targetAbsolute = -2 // zero

	pointerBytes = 8
	relaBytes    = 24
	sectionRELR  = elf.SectionType(19)
)

var byteOrder = binary.LittleEndian

func (l *Library) readRelocations(symbols []elf.Symbol) error {
	imports := map[int]int{} // from the index of a symbol to that of its Import
	for _, section := range l.file.Sections {
		if section.Flags&elf.SHF_ALLOC == 0 || section.Type != elf.SHT_RELA && section.Type != sectionRELR { //nolint:misspell // a name from ELF
			continue
		}
		table, err := section.Data()
		switch {
		case err != nil:
			err = damaged("it is cut short")
		case section.Type == sectionRELR:
			err = l.readPacked(table)
		default:
			err = l.readTable(table, symbols, imports)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readTable reads relocations with addends, as the System V ABI for AMD64 defines them.
func (l *Library) readTable(table []byte, symbols []elf.Symbol, imports map[int]int) error {
	for ; len(table) >= relaBytes; table = table[relaBytes:] {
		address, info, addend := byteOrder.Uint64(table), byteOrder.Uint64(table[8:]), byteOrder.Uint64(table[16:])
		kind, index := elf.R_X86_64(elf.R_TYPE64(info)), int(elf.R_SYM64(info))-1
		target := targetBase
		switch {
		case kind == elf.R_X86_64_NONE:
			continue
		case kind == elf.R_X86_64_RELATIVE:
		case kind != elf.R_X86_64_64 && kind != elf.R_X86_64_GLOB_DAT && kind != elf.R_X86_64_JMP_SLOT:
			return fmt.Errorf("needs a relocation (%v) that emud does not support; build it with Contiki-NG's own options", kind)
		case index < 0 || index >= len(symbols):
			return damaged("a relocation names no symbol")
		case elf.ST_TYPE(symbols[index].Info) == elf.STT_GNU_IFUNC && symbols[index].Section != elf.SHN_UNDEF:
			return fmt.Errorf("has the indirect function %.60q, which emud does not support; remove its ifunc or target_clones attribute", symbols[index].Name)
		case symbols[index].Section == elf.SHN_UNDEF:
			target = l.importOf(symbols[index], index, imports)
		case symbols[index].Section == elf.SHN_ABS:
			target, addend = targetAbsolute, addend+symbols[index].Value
		default:
			addend += symbols[index].Value
		}
		if err := l.addRelocation(address, addend, target); err != nil {
			return err
		}
	}
	return nil
}

func (l *Library) importOf(s elf.Symbol, index int, imports map[int]int) int {
	if _, known := imports[index]; !known {
		imports[index] = len(l.Imports)
		l.Imports = append(l.Imports, Import{Name: s.Name, Version: s.Version, Weak: elf.ST_BIND(s.Info) == elf.STB_WEAK})
	}
	return imports[index]
}

// readPacked reads Elf64_Relr entries, which some distributions' linkers write by default. An even entry is an
// address, and an odd one is a bitmap of the 63 pointers that follow. Each addend is at its address.
func (l *Library) readPacked(table []byte) error {
	var next uint64
	for ; len(table) >= pointerBytes; table = table[pointerBytes:] {
		entry := byteOrder.Uint64(table)
		bitmap, count := entry>>1, uint64(63)
		if entry&1 == 0 {
			next, bitmap, count = entry, 1, 1
		}
		for i := range count {
			if bitmap>>i&1 == 0 {
				continue
			}
			address := next + i*pointerBytes
			var addend [pointerBytes]byte
			copy(addend[:], l.data[min(address-uint64(len(l.Code)), uint64(len(l.data))):])
			if err := l.addRelocation(address, byteOrder.Uint64(addend[:]), targetBase); err != nil {
				return err
			}
		}
		next += count * pointerBytes
	}
	return nil
}

func (l *Library) addRelocation(address, addend uint64, target int) error {
	if !l.inData(address, pointerBytes) {
		return fmt.Errorf("has a relocation outside its data, at %#x; compile all its files with -fPIC", address)
	}
	if len(l.relocations) >= l.DataBytes/pointerBytes {
		return damaged("it has more relocations than pointers")
	}
	l.relocations = append(l.relocations, relocation{int(address) - len(l.Code), addend, target})
	return nil
}

// Link fills data, which is DataBytes of zeros, for a copy whose code is at base. imports holds the address of each
// of the Imports. It returns the addresses of the constructors, in the order in which they must be called.
func (l *Library) Link(data []byte, base uint64, imports []uint64) (constructors []uint64) {
	copy(data, l.data)
	for _, r := range l.relocations {
		value := r.addend
		if r.target == targetBase {
			value += base
		} else if r.target != targetAbsolute {
			value += imports[r.target]
		}
		byteOrder.PutUint64(data[r.offset:], value)
	}
	for _, s := range l.file.Sections {
		if s.Type != elf.SHT_INIT_ARRAY || !l.inData(s.Addr, s.Size) {
			continue
		}
		table := data[int(s.Addr)-len(l.Code):][:s.Size]
		for ; len(table) >= pointerBytes; table = table[pointerBytes:] {
			constructors = append(constructors, byteOrder.Uint64(table))
		}
		break
	}
	return constructors
}
