package dssrca

import (
	"fmt"
	"io"

	"github.com/emud-testbed/emud/nodes/sdk"
)

// sink is the base station. It has only the reliable stack.
type sink struct {
	*station
	link *link
	csv  io.Writer
	err  error

	readings, readingBytes, telemetry int
}

func (c *Node) runSink(radio *sdk.Node, csv io.Writer) error {
	uav, err := lookup(radio, "--uav", c.peer)
	if err != nil {
		return err
	}
	s := &sink{station: newStation(radio), csv: csv}
	s.link = &link{conn: newConn(c.transport, s.deliver, func([]byte) {}), radio: s.station, peer: uav}
	s.tune(c.backhaul)
	pings, mission := newTicker(c.ping, s.Now()+c.ping), c.mission
	for s.err == nil {
		if pings.tick(s.Now()) && s.link.state == established && s.link.idle() {
			s.link.out.send(low, []byte{contentPing})
		}
		if mission > 0 && s.link.wantsMore() {
			block := make([]byte, min(mission, c.block))
			block[0], mission = contentMission, mission-len(block)
			s.link.out.send(high, block)
		}
		if err := s.link.start(); err != nil {
			return err
		}
		switch ev := s.wait(min(pings.due, s.link.wake())); ev.Kind {
		case sdk.Sent:
			s.link.sent(ev.ID)
		case sdk.Received:
			if f, from, ok := parse(ev.Frame); !ok || from != uav || !s.link.handleFrame(f) {
				s.ignored++
			}
		case sdk.End:
			s.report()
			return nil
		}
	}
	return s.err
}

func (s *sink) deliver(data []byte) {
	if data[0] == contentTelemetry && len(data) >= minTelemetryBytes {
		s.telemetry++
		s.reportTotals()
		return
	}
	messages, ok := unpackReadings(data)
	if !ok {
		s.ignored++
		return
	}
	var rows []byte
	for _, m := range messages {
		rows = fmt.Appendf(rows, "%.3f,%d,%d,%d,%x\n", s.Now().Seconds(), m.sensor, m.dataType, m.stamp, m.payload)
		s.readings, s.readingBytes = s.readings+1, s.readingBytes+len(m.payload)
	}
	s.reportTotals()
	if _, err := s.csv.Write(rows); err != nil {
		s.err = err
	}
}

// reportTotals is called whenever a total changes, so that the totals survive a restart.
func (s *sink) reportTotals() {
	s.Metric("sink_readings", float64(s.readings))
	s.Metric("sink_bytes", float64(s.readingBytes))
	s.Metric("sink_telemetry", float64(s.telemetry))
}

func (s *sink) report() {
	s.reportTotals()
	s.link.report()
	s.count("ignored", s.ignored)
}
