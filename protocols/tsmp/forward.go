package tsmp

import "slices"

// The limits of a node's queues, in records. Each kind has more room than the one before, so that a busy relay can
// still queue its own readings, and can always ask the manager for another cell.
const (
	maxRelayed  = 200
	maxOwn      = maxRelayed + maxReadings
	maxSchedule = maxOwn + 200
	maxAnswers  = 200 // for each child
)

// collect receives the records of a child or a MAV. The sender keeps those that the ACK does not count.
func (n *node) collect(slot, channel int, from uint16) bool {
	h, ok := n.receive(n.at(slot), n.micro(guard), channel, data)
	if !ok || h.from != from {
		return false
	}
	accepted := 0
	for _, r := range unpack(h.words) {
		if r.isRequest() {
			n.route[r.parent] = from
		}
		if !n.forward(r) {
			break
		}
		accepted++
	}
	n.acknowledge(h, slot, channel, accepted)
	return true
}

// acknowledge answers a message that was due in a slot, and hands over the manager's answers that wait for its sender.
// If the ACK is lost, the node that asked repeats its request.
func (n *node) acknowledge(h receivedMessage, slot, channel, accepted int) {
	waiting := n.down[h.from]
	count := min(len(waiting), recordsInAck)
	n.down[h.from] = waiting[count:]
	a := acknowledgement{n.at(slot) - h.start, accepted, n.gradient, waiting[:count]}
	n.send(h.start+n.micro(ackDelay), channel, h.from, ack, a.words()...)
}

// forward sends a record on its way to the base. It returns false if the queue is full.
func (n *node) forward(r record) bool {
	switch {
	case n.sink != nil:
		n.deliver(r)
		return true
	case slices.Contains(n.up, r):
		return true
	case len(n.up) >= n.queueLimit(r):
		return false
	}
	position := slices.IndexFunc(n.up, record.isData) // records for the manager go before data
	if r.isData() || position < 0 {
		position = len(n.up)
	}
	n.up = slices.Insert(n.up, position, r)
	return true
}

func (n *node) queueLimit(r record) int {
	switch {
	case !r.isData():
		return maxSchedule
	case r.node == n.self.Short:
		return maxOwn
	default:
		return maxRelayed
	}
}

// deliver handles a record that has reached the base.
func (n *node) deliver(r record) {
	switch {
	case r.kind == reading:
		n.sink.timeReading(r, n.radio.Now(), n.number)
		fallthrough
	case r.kind == mavData:
		n.sink.countRecord(r, n.number)
		n.sink.reportRecords(n.radio)
	case r.isRequest():
		n.passDown(n.sink.answer(r, n.number))
	case r.kind == release:
		n.sink.release(r.linkID)
	}
}

// passDown sends the manager's answer back along the path of the request: to the link's parent, and from there to the
// node that asked.
func (n *node) passDown(answer record) {
	next, known := n.route[answer.parent]
	if answer.parent == n.self.Short {
		next, known = answer.node, true
		n.install(answer)
	}
	if known && len(n.down[next]) < maxAnswers && !slices.Contains(n.down[next], answer) {
		n.down[next] = append(n.down[next], answer)
	}
}
