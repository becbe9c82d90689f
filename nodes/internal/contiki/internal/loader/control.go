package loader

import "unsafe"

// The layout of the loader's address space, and of the shared file that backs it. Fixed addresses keep the machine
// code short, and make the pointers that a mote prints the same in every run.
const (
	pageBytes = 4096

	programAddress = 0x400000
	programBytes   = 2 * pageBytes // at the start of the shared file
	// dlsymSlot is where the dynamic linker stores the address of dlsym.
	dlsymSlot = programAddress + pageBytes - 8

	controlAddress = 0x100000000000
	controlBytes   = (int(unsafe.Sizeof(control{})) + pageBytes - 1) &^ (pageBytes - 1)

	firstMoteAddress = controlAddress + 1<<30
	// guardBytes of unmapped addresses lie between two motes, so that running off the end of an array is a crash.
	guardBytes = 16 << 20

	// MaxTicks is the largest number of ticks in a batch.
	MaxTicks = 256
)

// control is the memory through which emud and the loader take turns. The machine code uses the same declaration.
type control struct {
	// turn is a futex. It is 1 while the loader works, and 0 while emud does.
	turn uint32
	_    uint32

	count uint64 // the number of calls to make
	done  uint64 // the number of calls that have returned
	stop  uint64 // not 0 if the batch must end at the next call that has mayStop

	// If a call does not return, faulted is 1. signal is 0 if the function called exit, and detail is then its status.
	// Otherwise detail is the address that could not be accessed.
	faulted, signal, detail, pc uint64

	dlsym, setstate uint64 // functions of the C library
	serve, stack    uint64 // where the loader continues after a fault

	calls [MaxTicks]call

	arguments   [pageBytes]byte // strings and structures that a call points to
	spareRandom randomState
	signalStack [64 << 10]byte
}

// call is a call of a C function.
type call struct {
	function  uint64
	arguments [6]uint64
	result    uint64
	mayStop   uint64
}

// randomState has the size that makes rand give the same numbers as in a process of its own.
type randomState [128]byte

// moteState follows a mote's data in memory. Its first fields are addresses.
type moteState struct {
	tick                      uint64
	frameSize, logLength      uint64
	rtimerPending, rtimerTime uint64
	etimerTime                uint64

	random randomState
	// registers holds R12 to R15 between ticks. Before release 5.0, a mote switches stacks without saving them.
	registers [4]uint64
}

// The routines of the machine code, in the order in which they are in the program.
const (
	routineStart = iota
	routineServe
	routineTick
	routineFault
	routineExit
	routineSwapContext
	routineSucceed
	routineCount

	routineBytes = 512 // the space for each
	// routineEnd follows the last instruction of each routine.
	routineEnd = 0x646e652064756d65
)

func routineAddress(routine int) uint64 {
	return programAddress + pageBytes + uint64(routine)*routineBytes
}
