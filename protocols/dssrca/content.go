package dssrca

import (
	"math"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// The kinds of content that the UAV and the sink exchange. The kind is the first byte of a transport message.
const (
	contentTelemetry = 1 + iota
	contentReadings
	contentMission
	contentPing
)

const (
	telemetryBytes    = 70 // as in the paper's section 4
	minTelemetryBytes = 1 + 32
	minReadingsBlock  = 1 + 1 + macPayload // the smallest block that can hold a message of any length
)

// telemetry returns the UAV's position and velocity in the 32 bytes of the paper's section 3.4.2, followed by padding.
func telemetry(p sdk.Pose, size int) []byte {
	b := []byte{contentTelemetry}
	for _, x := range []float64{p.Position.X, p.Position.Y, p.Velocity.X, p.Velocity.Y} {
		b = be.AppendUint64(b, math.Float64bits(x))
	}
	return append(b, make([]byte, size-len(b))...)
}

// packReadings puts as many messages as fit into one block, each preceded by its length, and returns the remaining
// ones.
func packReadings(messages []message, size int) (block []byte, rest []message) {
	block = []byte{contentReadings}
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
	if len(block) == 0 || block[0] != contentReadings {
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
