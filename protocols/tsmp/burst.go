package tsmp

import (
	"time"
)

// path is one route from a MAV to the base. It is valid for one frame.
type path struct {
	top           int // the depth of the node that the MAV sends to
	index, number int // this path's index, and the number of paths in the burst
}

func (p path) words() []uint16 { return []uint16{uint16(p.top), uint16(p.index), uint16(p.number)} }

// period returns the number of half slots between two packets of a path. Nodes that send at the same time are that many
// hops apart, and each needs its own channel.
func (s *station) period(p path) int {
	channels := max(1, s.mavChannels/p.number)
	return max(2, (p.top+channels)/channels)
}

// burstChannel returns the channel on which the node at a depth receives.
func (s *station) burstChannel(p path, depth int) int {
	return s.mavChannel(depth/s.period(p)*p.number + p.index)
}

func (s *station) burstSlots() int { return 2 * (s.slots - firstCell - 1) }

func (s *station) burstTime(half int) time.Duration {
	return s.at(firstCell) + time.Duration(half)*s.micro(halfSlot)
}

// receives reports whether the node at a depth receives a packet in a half slot. A burst ends early enough for its last
// packet to reach the base within the frame.
func (s *station) receives(p path, depth, half int) bool {
	sent := half - (p.top - depth) - p.index
	return sent >= 0 && sent%s.period(p) == 0 && half+depth < s.burstSlots()
}

// notifyTime returns the time at which the node at a depth is notified of a path. Each of two paths has its own time.
func (s *station) notifyTime(depth, index int) time.Duration {
	return s.at(notifySlot) + s.micro((maxDepth-1-depth)*halfSlot+index*halfSlot/2)
}

func (s *station) sendNotify(p path, to uint16, depth int) {
	s.send(s.notifyTime(depth, p.index), s.mavChannel(int(to)), to, notify, p.words()...)
}

// forwardModeSwitch returns the burst paths that go through the node in this frame, and notifies its preferred parent.
func (n *node) forwardModeSwitch(g mavGrant) (paths []path) {
	depth := int(n.depth)
	if depth >= maxDepth { // the notification has no slot for it
		return nil
	}
	if g.paths > 0 {
		paths = append(paths, path{depth, 0, g.paths})
	}
	for index := 0; index < 2 && (len(paths) == 0 || n.config.base && paths[0].number == 2); index++ {
		h, ok := n.receive(n.notifyTime(depth, index), n.micro(2*fineGuard), n.mavChannel(int(n.self.Short)), notify)
		if ok && int(h.words[0]) >= depth && h.words[0] < maxDepth && h.words[1] < h.words[2] && h.words[2] <= 2 {
			paths = append(paths, path{int(h.words[0]), int(h.words[1]), int(h.words[2])})
		}
	}
	if len(paths) > 0 && !n.config.base {
		n.sendNotify(paths[0], n.preferredParent().address, depth-1)
	}
	return paths
}

// burst suspends the mesh schedule for the rest of the frame, and forwards each packet in the half slot after it
// arrives.
func (n *node) burst(paths []path) {
	depth := int(n.depth)
	for half := 0; half < n.burstSlots() && !n.ended; half++ {
		for _, p := range paths {
			if !n.receives(p, depth, half) {
				continue
			}
			switch ev, ok := n.receiveFrame(n.burstTime(half), n.micro(fineGuard), n.burstChannel(p, depth)); {
			case !ok || len(ev.Frame) != burstBytes:
			case n.config.base:
				n.sink.countBurstPacket(n.number, half)
			default:
				n.sendFrame(n.burstTime(half+1), n.burstChannel(p, depth-1), ev.Frame)
			}
		}
	}
}
