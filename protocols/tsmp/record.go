package tsmp

// recordKind is the type of a record.
type recordKind uint8

// The kinds of records. The first two are data, and the others are for the schedule.
const (
	reading     recordKind = iota
	mavData                // from a MAV in low-throughput mode
	joinRequest            // for the first cell of a node that has neither parents nor children
	cellRequest            // for a cell to another parent, or for an extra cell
	release                // a cell is not in use any more
	grant                  // the manager's answer to a request
	refusal                // the manager's answer to a request
)

// record is the unit that the mesh forwards.
type record struct {
	kind recordKind
	// For data, only node, frame and value are set: the source, the frame in which it made the record, and a number.
	linkID
	value  uint16 // in a grant, the slot
	offset uint8  // in a grant, the channel offset
}

// linkID names one cell from a node to a parent. Messages can be repeated, and can overtake each other on different
// paths. The frame in which the node began to ask for the cell tells an old message from a new one.
type linkID struct{ node, parent, frame uint16 }

const (
	wordsInRecord = 5
	recordsInData = 9
	recordsInAck  = 2
)

func (r record) isData() bool { return r.kind <= mavData }

func (r record) isRequest() bool { return r.kind == joinRequest || r.kind == cellRequest }

func (r record) cell() cell { return cell{int(r.value), int(r.offset)} }

func pack(records ...record) (words []uint16) {
	for _, r := range records {
		words = append(words, uint16(r.kind)|uint16(r.offset)<<8, r.node, r.parent, r.frame, r.value)
	}
	return words
}

func unpack(words []uint16) (records []record) {
	for w := words; len(w) >= wordsInRecord; w = w[wordsInRecord:] {
		records = append(records, record{recordKind(w[0]), linkID{w[1], w[2], w[3]}, w[4], uint8(w[0] >> 8)})
	}
	return records
}
