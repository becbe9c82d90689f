package dssrca

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/nodes/sdk"
)

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

var segmentLayouts = map[string]segment{
	"01 1234 0007":           {kind: kindSyn, conn: 0x1234, number: 7},
	"02 1234 0020":           {kind: kindSynAck, conn: 0x1234, number: 32},
	"03 1234 0102 6869":      {kind: kindData, conn: 0x1234, number: 0x102, data: []byte("hi")},
	"04 1234 0102":           {kind: kindSkip, conn: 0x1234, number: 0x102},
	"05 1234 0002":           {kind: kindAck, conn: 0x1234, number: 2},
	"05 1234 0002 ffff 0001": {kind: kindAck, conn: 0x1234, number: 2, missing: []uint16{0xffff, 1}},
	"06 1234 0000":           {kind: kindReset, conn: 0x1234},
}

var messageLayouts = map[string]message{
	"0102 01 030405 aabb":     {0x102, typeSample, 0x30405, []byte{0xaa, 0xbb}},
	"0002 fe 000009 03e8":     {2, typeRequest, 9, speedPayload(10)},
	"0003 ff 000009 00004650": {3, typeSleep, 9, sleepPayload(18 * time.Second)},
}

func TestLayouts(t *testing.T) {
	for text, s := range segmentLayouts {
		want := unhex(t, text)
		if got, ok := parseSegment(want); !bytes.Equal(s.append(nil), want) || !ok || !reflect.DeepEqual(got, s) {
			t.Errorf("segment %s: wrote % x, read %+v", text, s.append(nil), got)
		}
	}
	for text, m := range messageLayouts {
		want := unhex(t, text)
		if got, ok := parseMessage(want); !bytes.Equal(m.append(nil), want) || !ok || !reflect.DeepEqual(got, m) {
			t.Errorf("message %s: wrote % x, read %+v", text, m.append(nil), got)
		}
	}
	block, _ := packReadings([]message{{1, typeSample, 2, []byte{3}}, {4, typeFiller, 5, []byte{6, 7}}}, maxBlock)
	if !bytes.Equal(block, unhex(t, "02 07 0001 01 000002 03 08 0004 00 000005 0607")) {
		t.Errorf("readings % x", block)
	}
	got := telemetry(sdk.Pose{Position: sdk.Vec{X: 1, Y: 2}, Velocity: sdk.Vec{X: -2}}, telemetryBytes)
	if !bytes.Equal(got, unhex(t, "01 3ff0000000000000 4000000000000000 c000000000000000 0000000000000000"+strings.Repeat("00", 37))) {
		t.Errorf("telemetry % x", got)
	}
}

func TestDatagram(t *testing.T) {
	// The checksum was computed independently of this code, as RFC 1071 describes.
	want := unhex(t, "60000000 000a 11 40 fe80000000000000000000fffe000001 fe80000000000000000000fffe000002 f0b1 f0b1 000a bb08 6869")
	if got := datagram(1, 2, []byte("hi")); !bytes.Equal(got, want) {
		t.Fatalf("got % x", got)
	}
	if payload, ok := parseDatagram(1, 2, want); !ok || string(payload) != "hi" {
		t.Errorf("read %q, %v", payload, ok)
	}
	for bit := 8 * 8; bit < 8*len(want); bit++ {
		damaged := bytes.Clone(want)
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, ok := parseDatagram(1, 2, damaged); ok {
			t.Errorf("bit %d was flipped and the datagram was accepted", bit)
		}
	}
}

func TestMalformedInputIsRefused(t *testing.T) {
	for _, text := range []string{"", "03 0001 00", "00 0001 0001", "07 0001 0001", "01 0001 0000", "01 0001 0021", "01 0001 0001 00",
		"03 0001 0001", "04 0001 0001 00", "05 0001 0001 00", "05 0001 0001" + strings.Repeat("0000", maxWindow)} {
		if _, ok := parseSegment(unhex(t, text)); ok {
			t.Errorf("accepted the segment %q", text)
		}
	}
	for _, text := range []string{"", "0001 01 000000", "0001 fe 000000 00", "0001 ff 000000 0000", "0001 01 000000" + strings.Repeat("00", 111)} {
		if _, ok := parseMessage(unhex(t, text)); ok {
			t.Errorf("accepted the message %q", text)
		}
	}
	for _, text := range []string{"", "01", "02 00", "02 08 0001 01 000002 03", "02 08 0002 fe 000009 03e8"} {
		if _, ok := unpackReadings(unhex(t, text)); ok {
			t.Errorf("accepted the readings %q", text)
		}
	}
}

func TestRandomReadingsSurviveEveryLayer(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		var want, got []message
		for range 1 + r.IntN(40) {
			payload := make([]byte, 1+r.IntN(maxPayload))
			for i := range payload {
				payload[i] = byte(r.Uint32())
			}
			want = append(want, message{uint16(r.Uint32()), uint8(r.IntN(typeRequest)), r.Uint32N(stampMask + 1), payload})
		}
		size, from, to := minReadingsBlock+r.IntN(maxBlock-minReadingsBlock+1), uint16(r.Uint32()), uint16(r.Uint32())
		for rest := want; len(rest) > 0; {
			s := segment{kind: kindData, conn: uint16(r.Uint32()), number: uint16(r.Uint32())}
			s.data, rest = packReadings(rest, size)
			packet := datagram(from, to, s.append(nil))
			payload, _ := parseDatagram(from, to, packet)
			back, _ := parseSegment(payload)
			messages, _ := unpackReadings(back.data)
			if len(s.data) > size || len(packet) > ipv6MTU || len(messages) == 0 || !reflect.DeepEqual(back, s) {
				t.Fatalf("with blocks of %d, %+v came back as %+v", size, s, back)
			}
			got = append(got, messages...)
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("%v came back as %v", want, got)
		}
	}
}

// FuzzCodec gives the input to every parser. Input that a parser accepts must encode to the same bytes again.
func FuzzCodec(f *testing.F) {
	for text := range segmentLayouts {
		f.Add(unhex(f, text))
		f.Add(datagram(1, 2, unhex(f, text)))
	}
	for text := range messageLayouts {
		f.Add(unhex(f, text))
	}
	f.Add(unhex(f, "02 07 0001 01 000002 03"))
	f.Fuzz(func(t *testing.T, b []byte) {
		same := func(again []byte) {
			if !bytes.Equal(again, b) {
				t.Errorf("% x came back as % x", b, again)
			}
		}
		if s, ok := parseSegment(b); ok {
			same(s.append(nil))
			for _, c := range newPair(t, 4).ends() {
				c.out.send(high, []byte{1})
				c.next(0)
				c.receive(s, 0)
				c.next(0)
			}
		}
		if m, ok := parseMessage(b); ok {
			same(m.append(nil))
		}
		if messages, ok := unpackReadings(b); ok {
			block, _ := packReadings(messages, len(b))
			same(block)
		}
		if payload, ok := parseDatagram(1, 2, b); ok && !bytes.HasSuffix(b, payload) {
			t.Errorf("% x gave the payload % x", b, payload)
		}
	})
}
