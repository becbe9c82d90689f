package trace

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strings"

	"github.com/emud-testbed/emud/mobility/internal/mavlink"
)

// sample writes one flight in one format. Fix i is at i seconds past 10:00 on 31 January 2024, latitude 50 + i/10000,
// longitude -3 and altitude 100 + i, heading east where the format can say so.
type sample struct {
	name, format string
	head, tail   string
	record       func(i int) string
	timed, turns bool
}

func (s sample) file(fixes int) string {
	text := s.head
	for i := range fixes {
		text += s.record(i)
	}
	return text + s.tail
}

func latOf(i int) float64 { return 50 + float64(i)/1e4 }

func pack(values ...any) string {
	var b []byte
	for _, v := range values {
		b, _ = binary.Append(b, binary.LittleEndian, v)
	}
	return string(b)
}

func ulogMessage(kind byte, body string) string { return pack(uint16(len(body)), kind) + body }

func fmtRecord(id, length byte, name, format, columns string) string {
	pad := func(s string, n int) string { return s + strings.Repeat("\x00", n-len(s)) }
	return dataFlashSync + pack(byte(fmtType), id, length) + pad(name, 4) + pad(format, 16) + pad(columns, 64)
}

func tlogFrame(i int, system uint8, id uint32, payload string) string {
	b := binary.BigEndian.AppendUint64(nil, uint64(1706695200+i)*1e6)
	return string(mavlink.Frame{System: system, Component: 1, ID: id, Payload: []byte(payload)}.Append(b, 1+i%2, uint8(i)))
}

func tlogPosition(i int, system uint8) string {
	return tlogFrame(i, system, mavlink.IDGlobalPositionInt,
		pack(uint32(0), int32(5e8+1000*i), int32(-3e7), int32(1000*(100+i)), int32(1000*i), [3]int16{}, uint16(9000)))
}

func sentence(body string) string {
	sum := byte(0)
	for i := range len(body) {
		sum ^= body[i]
	}
	return fmt.Sprintf("$%s*%02X\n", body, sum)
}

func zipped(name, text string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	f, _ := w.Create(name) // memory does not fail
	_, _ = f.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

func lines(format string) func(int) string {
	return func(i int) string {
		return strings.NewReplacer("I", fmt.Sprint(i), "LAT", fmt.Sprintf("%.4f", latOf(i)), "ALT", fmt.Sprint(100+i)).Replace(format)
	}
}

var samples = []sample{
	{name: "ulog", format: "ulog", timed: true, turns: true,
		head: ulogMagic + "\x01" + pack(uint64(0)) + ulogMessage('F', "pair:uint8_t[2] a;") +
			ulogMessage('F', "vehicle_global_position:uint64_t timestamp;pair[2] nested;double lat;double lon;float alt;uint8_t[4] _padding0;") +
			ulogMessage('F', "vehicle_attitude:uint64_t timestamp;float[4] q;") +
			ulogMessage('A', "\x00\x01\x00vehicle_global_position") + ulogMessage('A', "\x00\x02\x00vehicle_attitude"),
		record: func(i int) string {
			return ulogMessage('D', pack(uint16(2), uint64(i)*1e6, [4]float32{math.Sqrt2 / 2, 0, 0, math.Sqrt2 / 2})) +
				ulogMessage('D', pack(uint16(1), uint64(i+50)*1e6, uint32(0), latOf(i), -3.0, float32(100+i)))
		}},
	{name: "dataflash", format: "dataflash-bin", timed: true, turns: true,
		head: fmtRecord(fmtType, fmtLength, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns") +
			fmtRecord(9, 25, "GPS", "QBBLLe", "TimeUS,I,Status,Lat,Lng,Alt") + fmtRecord(7, 9, "ATT", "ccC", "Roll,Pitch,Yaw"),
		record: func(i int) string {
			gps := func(instance byte) string {
				return dataFlashSync + pack(byte(9), uint64(i)*1e6, instance, byte(3), int32(5e8+1000*i), int32(-3e7), int32(100*(100+i)))
			}
			return dataFlashSync + pack(byte(7), [3]int16{0, 0, 9000}) + gps(0) + gps(1)
		}},
	{name: "tlog", format: "tlog", timed: true, turns: true,
		record: func(i int) string { return tlogFrame(i, 1, 74, "\xfe\xfd other") + tlogPosition(i, 1) }},
	{name: "dataflash text", format: "dataflash-text", timed: true, turns: true,
		head:   "ArduCopter V4\nFMT, 9, 25, POS, QLLf, TimeUS,Lat,Lng,Alt\nFMT, 7, 9, ATT, ccC, Roll,Pitch,Yaw\n",
		record: lines("ATT, 0, 0, 90\nPOS, I000000, LAT, -3, ALT\n")},
	{name: "nmea over midnight", format: "nmea", timed: true, head: "banner\n",
		record: func(i int) string {
			return sentence(fmt.Sprintf("GNGGA,%s,%.4f,N,00300.0,W,1,08,1.0,%d,M,47,M,,", []string{"235959", "000000", "000001.00"}[i%3], 5000+0.006*float64(i), 100+i))
		}},
	{name: "csv", format: "csv", timed: true, turns: true, head: "time,lat,lon,alt,heading\n", record: lines("I,LAT,-3,ALT,90\n")},
	{name: "gpx", format: "gpx", timed: true, head: "<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?>\n<gpx><wpt lat=\"1\" lon=\"1\"/><trk><trkseg>\n",
		record: lines("<trkpt lat=\"LAT\" lon=\"-3\"><ele>ALT</ele><time>2024-01-31T10:00:0IZ</time></trkpt>\n"), tail: "</trkseg></trk></gpx>"},
	{name: "kml track", format: "kml", timed: true, head: "<kml><TimeStamp><when>2001-01-01</when></TimeStamp><gx:Track>\n",
		record: lines("<when>2024-01-31T10:00:0IZ</when><gx:coord>-3 LAT ALT</gx:coord>\n"), tail: "</gx:Track></kml>"},
	{name: "kml line", format: "kml", head: "<kml><Point><coordinates>1,1</coordinates></Point><LineString><coordinates>\n",
		record: lines("-3,LAT,ALT <!-- I -->\n"), tail: "</coordinates></LineString></kml>"},
	{name: "geojson", format: "geojson", timed: true,
		head:   `{"properties": {"coordTimes": [1706695200000, 1706695201000, 1706695202000]}, "type": "Feature", "geometry": {"coordinates": [[]`,
		record: lines(",\n[[-3, LAT, ALT]]"), tail: `], "type": "MultiLineString"}}`},
	{name: "srt", format: "dji-srt", timed: true, turns: true,
		record: lines("I\n00:00:0I,000 --> 00:00:09,000\nGPS (-3, LAT, 15), HOME (1, 1, 5m), H ALTm, F.PRY (0°, 0°, 90°)\n\n")},
	{name: "srt with latitude first", format: "dji-srt", timed: true, record: lines("I\n00:00:0I,000 --> 00:00:09,000\nGPS(LAT,-3,0.0M) BAROMETER:ALTM\n\n")},
	{name: "srt in brackets", format: "dji-srt", timed: true,
		record: lines("I\n00:00:0I,000 --> 00:00:09,000\n[latitude : LAT] [longtitude : -3] [rel_alt: ALT abs_alt: 7]\n\n")},
	{name: "wpl", format: "qgc-wpl", head: "QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t1\t1\t5\t1\n", record: lines("1I\t0\t3\t16\t0\t0\t0\t0\tLAT\t-3\tALT\t1\n")},
	{name: "plan", format: "qgc-plan", head: `{"mission": {"items": [{"command": 530, "params": [0, null]}`, tail: "]}}",
		record: lines(",\n" + `{"command": 16, "frame": 3, "params": [0, 0, 0, null, LAT, -3, ALT]}`)},
	{name: "litchi", format: "litchi-mission-csv", head: "latitude,longitude,altitude(m),curvesize(m)\n", record: lines("LAT,-3,ALT,0\n")},
}
