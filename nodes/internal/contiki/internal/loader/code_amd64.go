package loader

import (
	"bytes"
	"unsafe"
)

//go:noescape
func locateRoutines(starts *[routineCount]*byte)

// machineCode returns the routines of code_amd64.s, each at its place.
func machineCode() ([]byte, error) {
	var starts [routineCount]*byte
	locateRoutines(&starts)
	code := make([]byte, routineCount*routineBytes)
	for i, start := range starts {
		routine, _, _ := bytes.Cut(unsafe.Slice(start, routineBytes), byteOrder.AppendUint64(nil, routineEnd))
		copy(code[i*routineBytes:], routine)
	}
	return code, nil
}
