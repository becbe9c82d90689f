package vradio

// warmFrom is the number of radios from which their state no longer fits a core's own cache.
const warmFrom = 2000

// warm reads, and so fetches, the memory that a frame is about to touch at a sender's listed neighbours. The
// processor overlaps these reads, as nothing depends on them. In the work itself it would wait for each in turn.
func (m *Medium) warm(from *Radio, gains []float64) {
	if len(m.radios) < warmFrom || gains == nil {
		return
	}
	var sum uint64
	near, noticed := m.warming[:0], from.ear().noticeMW/from.powerMW
	for i, to := range from.near.list {
		sum += uint64(m.ears[to.id].signals[:1][0].from)
		if gains[i] >= noticed {
			near = append(near, to)
		}
	}
	for _, to := range near {
		r := m.radios[to.id]
		sum += r.key + uint64(len(r.windows)) + r.stats.Received + uint64(r.settings.PAN)
		if to.link != noLink {
			l := &m.links.chunks[to.link>>10][to.link&1023]
			sum += l.unicasts + uint64(l.heard)
		}
	}
	m.warming, m.warmed = near, sum
}
