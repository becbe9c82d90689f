package uiwp

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// The expected bytes are derived from Table I.
var layouts = []struct {
	message
	hex string
}{
	{advertise{presence, allClasses}, "03 f8"},    // 00 0000 1111111 000
	{advertise{collection, classBit(0)}, "06 00"}, // 00 0001 1000000 000
	{advertise{inspection, classBit(2)}, "08 80"}, // 00 0010 0010000 000
	{advertise{charging, classBit(6)}, "0c 08"},   // 00 0011 0000001 000
	{ack{class: 5, bytes: 6912, milliVolts: 3000, capacityMAh: 225, antenna: 7, heading: 270, pitch: -10}, "45 00001b00 0bb8 00e1 07 010e fff6"},
	{ack{camera: "ok"}, "40 00000000 0000 0000 00 0000 0000 6f6b"},
	{ack{class: 1, located: true, positionCM: [3]int32{1000, -1, 10}, camera: "ok"}, "61 00000000 0000 0000 00 0000 0000 000003e8 ffffffff 0000000a 6f6b"},
	{request{11, oldestFirst, 96}, "80 00000060"},         // 10 0000 00
	{request{26, newestFirst, 0x01020304}, "bd 01020304"}, // 10 1111 01
	{data{{0, 300, 21}}, "c000012c 00000015"},
	{data{{3, stampMask, -1}, {1, 0, 1 << 30}}, "ffffffff ffffffff d0000000 40000000"},
}

func TestFrameLayouts(t *testing.T) {
	for _, c := range layouts {
		want := unhex(c.hex)
		if got := c.append(nil); !bytes.Equal(got, want) {
			t.Errorf("%+v is % x, want % x", c.message, got, want)
		}
		if got := parse(want); !reflect.DeepEqual(got, c.message) {
			t.Errorf("% x is %+v, want %+v", want, got, c.message)
		}
	}
}

func TestBadFramesAreRefused(t *testing.T) {
	for why, text := range map[string]string{
		"empty": "", "short Advertise": "06", "long Advertise": "06 00 00", "reserved mission": "12 00", "padding set": "06 01",
		"short Ack": "40 00000000 0000 0000 00 0000 00", "class 7": "47 00000000 0000 0000 00 0000 0000",
		"heading 360": "40 00000000 0000 0000 00 0168 0000", "pitch 91": "40 00000000 0000 0000 00 0000 005b",
		"short position": "60 00000000 0000 0000 00 0000 0000 00000000 00000000 000000",
		"short Request":  "80 000000", "long Request": "80 00000060 00", "reserved order": "82 00000060",
		"cut subunit": "c000012c 000000", "foreign subunit": "c000012c 00000015 4000012c 00000015",
	} {
		if m := parse(unhex(text)); m != nil {
			t.Errorf("%s: got %+v", why, m)
		}
	}
}

// checkParse reports whether b is a frame, which must then encode to the same bytes.
func checkParse(t *testing.T, b []byte) bool {
	m := parse(b)
	if m != nil && !bytes.Equal(m.append(nil), b) {
		t.Errorf("% x is %+v, which is % x", b, m, m.append(nil))
	}
	return m != nil
}

func TestParsedFramesEncodeToTheSameBytes(t *testing.T) {
	r, accepted := rand.New(rand.NewPCG(1, 2)), 0
	for range 20_000 {
		b := unhex(layouts[r.IntN(len(layouts))].hex)
		for range 1 + r.IntN(3) {
			b[r.IntN(len(b))] ^= 1 << r.IntN(8)
		}
		if checkParse(t, b[:len(b)-r.IntN(8)/7]) {
			accepted++
		}
	}
	between(t, "the share accepted", float64(accepted)/20_000, 0.2, 0.9)
}

func FuzzParse(f *testing.F) {
	for _, c := range layouts {
		f.Add(unhex(c.hex))
	}
	f.Fuzz(func(t *testing.T, b []byte) { checkParse(t, b) })
}
