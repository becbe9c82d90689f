package dssrca

import "time"

// connState is where a connection is in its handshake.
type connState uint8

const (
	listening connState = iota
	synSent
	established
)

// conn is one end of the reliable transport. It knows no radio: its owner asks it for the next segment whenever
// the air is free, and tells it when that has left.
type conn struct {
	out sender
	in  receiver

	state  connState
	opener bool
	id     uint16
	synDue time.Duration
	owed   segment // the answer that is due, if it has a kind
}

func newConn(t transport, deliver, confirm func([]byte)) *conn {
	return &conn{
		out: sender{estimator: estimator{ubound: t.ubound}, size: t.window, retries: t.retries, confirm: confirm},
		in:  receiver{deliver: deliver},
	}
}

// open begins a connection, whose id must differ from that of the one before.
func (c *conn) open(id uint16) {
	c.state, c.opener, c.id, c.synDue = synSent, true, id, 0
}

func (c *conn) establish(id uint16, peerWindow int) {
	c.state, c.id = established, id
	c.in.size, c.in.lower, c.in.window = peerWindow, 0, nil
	c.out.rewind()
}

// receive takes a segment from the peer, and reports whether it had a place in the connection.
func (c *conn) receive(s segment, now time.Duration) bool {
	ours := c.state != listening && s.conn == c.id
	switch {
	case s.kind == kindSyn && !c.opener:
		if !ours {
			c.establish(s.conn, int(s.number))
		}
		c.owed = segment{kind: kindSynAck, conn: c.id, number: uint16(c.out.size)}
	case s.kind == kindSyn:
		return false
	case !ours:
		if s.kind != kindReset && !c.opener { // an opener's next SYN does as much
			c.owed = segment{kind: kindReset, conn: s.conn}
		}
		return false
	case s.kind == kindReset && c.opener:
		c.open(c.id + 1)
	case s.kind == kindSynAck && c.opener:
		if c.state == synSent {
			c.establish(c.id, int(s.number))
		}
	case c.state != established: // it has overtaken a SYN-ACK that was lost
	case s.kind == kindAck:
		c.out.acknowledge(s.number, s.missing, now)
	case (s.kind == kindData || s.kind == kindSkip) && c.in.take(s.number, s.data):
		c.owed = c.in.ack()
		c.owed.conn = c.id
	default:
		return false
	}
	return true
}

// next returns the segment to transmit now, if there is one.
func (c *conn) next(now time.Duration) (s segment, ok bool) {
	switch {
	case c.owed.kind != 0:
		s, c.owed = c.owed, segment{}
		return s, true
	case c.state == synSent && c.synDue <= now:
		c.synDue = now + c.out.ubound
		return segment{kind: kindSyn, conn: c.id, number: uint16(c.out.size)}, true
	case c.state == established:
		s, ok = c.out.next(now)
		s.conn = c.id
	}
	return s, ok
}

// deadline returns when next will have a segment, if it has none now and nothing arrives.
func (c *conn) deadline() time.Duration {
	if c.state == synSent {
		return c.synDue
	}
	return c.out.deadline()
}

// hungry reports whether no message waits for the window. Bulk data that is given only then starves nothing else.
func (c *conn) hungry() bool { return len(c.out.queue) == 0 && len(c.out.window) < c.out.size }

// idle reports whether all that was given has been acknowledged, and no answer is due.
func (c *conn) idle() bool { return len(c.out.queue)+len(c.out.window) == 0 && c.owed.kind == 0 }
