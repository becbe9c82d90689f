package standin

import (
	"fmt"
	"os"
	"time"

	"github.com/emud-testbed/emud/vradio/frame"
)

// thread imitates these properties of OpenThread's simulation platform: it filters and acknowledges frames itself, changes
// its channel without sending, has a short address that it never sends from unless it is a child, and keeps its dataset
// in a file.
//
// Its commands are "extaddr N", "rloc16 N", "channel N", "promiscuous enable", "scan", "dataset init new", "dataset"
// (which prints how many datasets it has made), "broadcast", "send EXTADDR COUNT" and "poll RLOC16 COUNT".
type thread struct {
	console
	write           func(channel byte, psdu []byte)
	extended, short frame.Address
	channel         byte
	promiscuous     bool
	seq             uint8
	acked           bool
}

func runThread() error {
	write, read, err := joinSimulation()
	if err != nil {
		return err
	}
	t := &thread{write: write, channel: 15}
	return t.serve(t.command, func() error {
		channel, psdu, err := read()
		t.mu.Lock()
		defer t.mu.Unlock()
		if channel == t.channel {
			t.receive(psdu)
		}
		return err
	})
}

func (t *thread) command(words []string) {
	const flashFile, beaconRequest, dataRequest = "flash", 7, 4
	words = append(words, "", "")
	value, everyone := number(words[1]), frame.Short(frame.Broadcast)
	switch words[0] {
	case "extaddr":
		t.extended = frame.Extended(value)
	case "rloc16":
		t.short = frame.Short(uint16(value))
	case "channel":
		t.channel = byte(value)
	case "promiscuous":
		t.promiscuous = true
	case "scan":
		t.send(frame.Frame{Type: frame.Command, HasDstPAN: true, DstPAN: frame.Broadcast, Dst: everyone, Payload: []byte{beaconRequest}})
	case "dataset":
		flash, _ := os.ReadFile(flashFile) // it is missing at first
		if words[1] == "" {
			fmt.Println("dataset", len(flash))
		} else if err := os.WriteFile(flashFile, append(flash, 0), 0o600); err != nil {
			fmt.Println(err)
		}
	case "broadcast":
		t.send(frame.NewData(pan, t.extended, everyone, 0, []byte{0}))
	case "send":
		t.repeat(frame.NewData(pan, t.extended, frame.Extended(value), 0, []byte{0}), number(words[2]))
	case "poll":
		f := frame.NewData(pan, t.short, frame.Short(uint16(value)), 0, []byte{dataRequest})
		f.Type = frame.Command
		t.repeat(f, number(words[2]))
	}
	fmt.Println("Done")
}

func (t *thread) send(f frame.Frame) { t.write(t.channel, frame.AppendFCS(f.Append(nil))) }

func (t *thread) repeat(f frame.Frame, count uint64) {
	const copies, ackTimeout = 16, 16 * time.Millisecond
	acknowledged := 0
	for range count {
		t.seq++
		f.Seq, t.acked = t.seq, false
		for try := 0; try < copies && !t.acked; try++ {
			t.send(f)
			t.pause(ackTimeout)
		}
		if t.acked {
			acknowledged++
		}
	}
	fmt.Println(acknowledged, "of", count, "acknowledged")
}

func (t *thread) receive(psdu []byte) {
	switch f, err := frame.Parse(psdu[:len(psdu)-2]); {
	case err != nil:
		fmt.Println(err)
	case t.promiscuous && f.Type == frame.Ack:
		fmt.Println("sniffed an ACK")
	case t.promiscuous:
		fmt.Println("sniffed a frame to", f.Dst)
	case f.Type == frame.Ack:
		t.acked = t.acked || f.Seq == t.seq
	case f.Dst.IsBroadcast():
		fmt.Println("broadcast from", f.Src)
	case f.Dst == t.extended || f.Dst == t.short:
		t.send(frame.Frame{Type: frame.Ack, Seq: f.Seq})
	}
}
