package vradio

import (
	"encoding/hex"
	"testing"
	"time"
)

// ackLog keeps the ACKs that a radio receives, in hexadecimal.
func ackLog(r *Radio) *[]string {
	acks := new([]string)
	set(r, func(s *Settings) { s.Promiscuous = true })
	r.SetHandler(Handler{Receive: func(x *Reception) { *acks = append(*acks, hex.EncodeToString(x.Frame())) }})
	return acks
}

func fromHex(t *testing.T, text string) []byte {
	b, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// The expected bytes follow IEEE 802.15.4-2015, 7.2.1 and 7.3.3.
func TestAckFormats(t *testing.T) {
	const first, second = "0100000000000002", "0200000000000002"
	for _, c := range []struct {
		name        string
		model       Receiver
		frame, want string
	}{
		{"2006", HardwareReceiver, "619807230002000100", "020007"},
		{"2015", HardwareReceiver, "61a807230002000100", "02280723000100"},
		{"no sequence number", HardwareReceiver, "61a9230002000100", "022923000100"},
		{"from another PAN", HardwareReceiver, "21a8072300020042000100", "02280742000100"},
		{"extended addresses", HardwareReceiver, "21ec072300" + second + first, "022c072300" + first},
		{"no PAN", HardwareReceiver, "61ec07" + second + first, "422c07" + first},
		{"no source", HardwareReceiver, "21280723000200", "022007"},
		{"ns-3", NS3Receiver, "61a807230002000100", "022007"},
		{"ns-3, no sequence number", NS3Receiver, "61a9230002000100", "022000"},
	} {
		b := newBench(t, Config{})
		from := b.add(DefaultChip, 0)
		b.add(DefaultChip, 10, withReceiver(c.model))
		acks := ackLog(from)
		sent := b.send(from, Request{Frame: fromHex(t, c.frame)})
		b.run(time.Second)
		if len(*acks) != 1 || (*acks)[0] != c.want || !sent.Acked {
			t.Errorf("%s: ACKs %q, want %s; result %+v", c.name, *acks, c.want, sent)
		}
	}
}

func TestWhichAcksASenderAccepts(t *testing.T) {
	const numbered, unnumbered = "61a800230002000100", "61a9230002000100"
	for _, c := range []struct {
		name, frame, ack string
		want             Status
	}{
		{"its own", numbered, "02280023000100", OK},
		{"another radio's", numbered, "02280023000900", Unacknowledged},
		{"one without a number", numbered, "022923000100", Unacknowledged},
		{"a 2006 ACK for a frame without a number", unnumbered, "020000", Unacknowledged},
		{"one that ends after the ACK wait", numbered, "02280023000100" + hex.EncodeToString(make([]byte, 30)), OK},
	} {
		b, from, to := pair(t)
		set(to, func(s *Settings) { s.AutoAck = false })
		to.SetHandler(Handler{Receive: func(*Reception) { to.Send(Request{Frame: fromHex(t, c.ack), Access: Direct}) }})
		sent := b.send(from, Request{Frame: fromHex(t, c.frame), Retries: -1})
		b.run(time.Second)
		equal(t, c.name, sent.Status, c.want)
	}
}
