package dssrca

import (
	"math"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// What the UAV and the sink tell each other, by the first byte of a message of the transport.
const (
	cargoTelemetry = 1 + iota
	cargoReadings
	cargoMission
	cargoPing
)

const (
	telemetryBytes = 70                 // as in the paper's section 4
	leastReadings  = 1 + 1 + macPayload // the block that holds one message of any length
)

// telemetry returns the UAV's place and speed, in the 32 bytes of the paper's section 3.4.2, and padding.
func telemetry(p sdk.Pose) []byte {
	b := []byte{cargoTelemetry}
	for _, x := range []float64{p.Position.X, p.Position.Y, p.Velocity.X, p.Velocity.Y} {
		b = be.AppendUint64(b, math.Float64bits(x))
	}
	return append(b, make([]byte, telemetryBytes-len(b))...)
}

// packReadings fills a block with the first messages, each after its length, and returns the rest.
func packReadings(messages []message, size int) (block []byte, rest []message) {
	block = []byte{cargoReadings}
	for ; len(messages) > 0; messages = messages[1:] {
		n := messageHeader + len(messages[0].payload)
		if len(block)+1+n > size {
			break
		}
		block = messages[0].append(append(block, byte(n)))
	}
	return block, messages
}

func unpackReadings(block []byte) (messages []message, ok bool) {
	if len(block) == 0 || block[0] != cargoReadings {
		return nil, false
	}
	for b := block[1:]; len(b) > 0; {
		end := 1 + int(b[0])
		if end > len(b) {
			return nil, false
		}
		m, ok := parseMessage(b[1:end])
		if !ok || !m.isData() {
			return nil, false
		}
		messages, b = append(messages, m), b[end:]
	}
	return messages, true
}
