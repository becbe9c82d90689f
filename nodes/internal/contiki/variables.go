package contiki

import (
	"fmt"
	"unsafe"

	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/library"
	"github.com/emud-testbed/emud/nodes/internal/contiki/internal/loader"
)

// variables point into a mote's memory, at the variables through which arch/platform/cooja talks to its simulator.
// They may be used only between ticks.
type variables struct {
	id, seed  *int32
	idChanged *uint8

	timeMS, timeUS               *uint64
	rtimerPending, etimerPending *int32
	rtimerUS, etimerMS           *uint64
	busy                         *int32 // not 0 while it has work, or waits in a loop

	radioOn, receiving    *uint8
	channel               *int32
	outFrame, inFrame     []byte
	outSize, inSize       *int32
	frameStartUS          *uint64
	signalDBm, quality    *int32
	lastDBm, lastQuality  *int32
	log, serial           []byte
	logLength, serialSize *int32
	logFlag, serialFlag   *uint8

	buttonDown, buttonChanged *uint8

	checksPAN bool // it has a MAC that drops the frames of other PANs

	// These may be empty.
	linkAddress []byte
	pan         []byte
	flash       [3][]byte
}

// binder finds variables in a copy of a library's data. It keeps the first error.
type binder struct {
	library *library.Library
	data    []byte
	err     error
}

// optional returns a variable, or nil if the library has none of that name.
func (b *binder) optional(name string) []byte {
	offset, size, found := b.library.Variable(name)
	if !found {
		return nil
	}
	return b.data[offset : offset+size : offset+size]
}

func (b *binder) buffer(name string) []byte {
	memory := b.optional(name)
	if len(memory) == 0 && b.err == nil {
		b.err = fmt.Errorf("has no variable %s; %s", name, library.SupportedReleases)
	}
	return memory
}

func number[T uint8 | int32 | uint64](b *binder, name string) *T {
	memory, size := b.buffer(name), int(unsafe.Sizeof(T(0)))
	offset, _, _ := b.library.Variable(name)
	switch {
	case b.err != nil:
	case len(memory) != size:
		b.err = fmt.Errorf("has a variable %s of size %d, not %d; %s", name, len(memory), size, library.SupportedReleases)
	case offset%size != 0:
		b.err = fmt.Errorf("is damaged: its variable %s is not aligned; build it again", name)
	default:
		return (*T)(unsafe.Pointer(&memory[0]))
	}
	return nil
}

// bind finds all variables in data. Its errors are phrased to follow the name of the library's file.
func bind(lib *library.Library, data []byte) (variables, error) {
	b := &binder{library: lib, data: data}
	v := variables{
		id: number[int32](b, "simMoteID"), seed: number[int32](b, "simRandomSeed"), idChanged: number[uint8](b, "simMoteIDChanged"),

		timeMS: number[uint64](b, "simCurrentTime"), timeUS: number[uint64](b, "simRtimerCurrentTicks"),
		rtimerPending: number[int32](b, "simRtimerPending"), rtimerUS: number[uint64](b, "simRtimerNextExpirationTime"),
		etimerPending: number[int32](b, "simEtimerPending"), etimerMS: number[uint64](b, "simEtimerNextExpirationTime"),
		busy: number[int32](b, "simProcessRunValue"),

		radioOn: number[uint8](b, "simRadioHWOn"), receiving: number[uint8](b, "simReceiving"), channel: number[int32](b, "simRadioChannel"),
		outFrame: b.buffer("simOutDataBuffer"), outSize: number[int32](b, "simOutSize"),
		inFrame: b.buffer("simInDataBuffer"), inSize: number[int32](b, "simInSize"),
		frameStartUS: number[uint64](b, "simLastPacketTimestamp"),
		signalDBm:    number[int32](b, "simSignalStrength"), quality: number[int32](b, "simLQI"),
		lastDBm: number[int32](b, "simLastSignalStrength"), lastQuality: new(int32),

		log: b.buffer("simLoggedData"), logLength: number[int32](b, "simLoggedLength"), logFlag: number[uint8](b, "simLoggedFlag"),
		serial: b.buffer("simSerialReceivingData"), serialSize: number[int32](b, "simSerialReceivingLength"),
		serialFlag: number[uint8](b, "simSerialReceivingFlag"),

		buttonDown: number[uint8](b, "simButtonIsDown"), buttonChanged: number[uint8](b, "simButtonChanged"),

		checksPAN: b.optional("csma_driver") != nil || b.optional("tschmac_driver") != nil,

		pan:         b.optional("mac_pan_id"),
		linkAddress: b.optional("linkaddr_node_addr"),
		flash:       [...][]byte{b.optional("simCFSData"), b.optional("simCFSSize"), b.optional("simEEPROMData")},
	}
	if b.optional("simLastLQI") != nil { // release 4.7 does not have it
		v.lastQuality = number[int32](b, "simLastLQI")
	}
	return v, b.err
}

// watched returns where the variables are that the loader reads. bind must have accepted the library.
func watched(lib *library.Library) loader.Watched {
	at := func(name string) int {
		offset, _, _ := lib.Variable(name)
		return offset
	}
	return loader.Watched{FrameSize: at("simOutSize"), LogLength: at("simLoggedLength"), RtimerPending: at("simRtimerPending"),
		RtimerTime: at("simRtimerNextExpirationTime"), EtimerTime: at("simEtimerNextExpirationTime")}
}

// filled returns the first size bytes of a buffer, whatever the mote has stored in size.
func filled(buffer []byte, size int32) []byte { return buffer[:min(max(int(size), 0), len(buffer))] }
