package mavlink

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestChecksumIsMCRF4XX(t *testing.T) {
	if got := checksum([]byte("12345678"), '9'); got != 0x6f91 {
		t.Errorf("the check value is %#x, want 0x6f91", got)
	}
}

// Frames of both versions survive noise between them, and a stream that is cut anywhere.
func TestScanFindsEveryFrame(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var stream []byte
	var sent []fields
	for i := range 500 {
		f := Frame{System: 7, ID: IDGlobalPositionInt, Payload: make([]byte, 28)}
		for j := range random.IntN(29) {
			f.Payload[j] = byte(random.Uint32())
		}
		stream, sent = f.Append(stream, 1+i%2, uint8(i)), append(sent, f.fields())
		stream = Frame{ID: 200, Payload: []byte{1, 2, 3}}.Append(stream, 2, 0)
		stream = append(stream, "boot\r\n"[:random.IntN(7)]...)
	}
	var held []byte
	got := 0
	for stream = append(stream, make([]byte, MaxFrame)...); len(stream) > 0; {
		n := min(len(stream), 1+random.IntN(90))
		held = Scan(append(held, stream[:n]...), func(f Frame) {
			if f.System != 7 || f.fields() != sent[got] {
				t.Fatalf("frame %d is %+v, want %v", got, f, sent[got])
			}
			got++
		})
		stream = stream[n:]
	}
	if got != len(sent) {
		t.Errorf("found %d frames of %d", got, len(sent))
	}
}

func TestParseEndpoint(t *testing.T) {
	for in, want := range map[string]string{
		"14550": "udp:127.0.0.1:14550", "udp://:14540": "udp:127.0.0.1:14540", "udpin:0.0.0.0:1": "udp:0.0.0.0:1",
		"TCP:5760": "tcp:127.0.0.1:5760", "tcpin:[::1]:9": "tcpin:[::1]:9", "localhost:7": "udp:localhost:7",
		"udp": "", "udp:70000": "", "serial:/dev/ttyACM0": "", "http://host:80": "",
	} {
		if e, err := ParseEndpoint(in); (err != nil) != (want == "") || err == nil && e.String() != want {
			t.Errorf("%q gives %v, %v; want %q", in, e, err, want)
		}
	}
}

func FuzzScan(f *testing.F) {
	f.Add(AppendGreeting(nil, 1, 0))
	f.Fuzz(func(t *testing.T, b []byte) {
		rest := Scan(b, func(f Frame) { f.GlobalPosition(); f.GPSRaw(); f.Attitude() })
		if len(rest) >= MaxFrame || !bytes.HasSuffix(b, rest) {
			t.Errorf("%d bytes are left over", len(rest))
		}
	})
}
