//go:build amd64

package contiki

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/vradio"
)

func TestAUnicastIsAcknowledgedAfterTheStandardTurnaround(t *testing.T) {
	r := newRig(t)
	nodes := r.boot(0, 10, 100_000)
	nodes[0].command("send 2 hello").prints("acked after 192 us\n")
	nodes[1].prints("received hello from 1\n")
	// 6 bytes of preamble and length, 9 of header, 5 of text and 2 of FCS, at 32 µs each.
	if f := r.Frames[0]; f.End.Sub(f.Start) != 22*32*time.Microsecond || f.To != nodes[1].port.Radio {
		t.Errorf("the frame took %v, and was for %v", f.End.Sub(f.Start), f.To)
	}
	// Free space loses 60.3 dB over 10 m at 2480 MHz.
	nodes[1].command("signal").prints("signal -100 dBm, last frame -60 dBm at 10000 us\n")
	nodes[0].command("send 3 far").prints("no ack\n")
	nodes[2].prints("")
}

func TestAHardwareMACGetsItsAckInTime(t *testing.T) {
	r := newRig(t)
	a := r.boot(0)[0]
	port, _ := r.Add("other", 10)
	raw := []byte{0x61, 0x88, 9, 0xcd, 0xab, 1, 0, 2, 0, 'h', 'i'} // from 2 to 1, with a request for an ACK
	var result vradio.Result
	port.Radio.Send(vradio.Request{Frame: raw, Done: func(r vradio.Result) { result = r }})
	r.Pass(time.Second)
	a.prints("received hi from 2\n")
	if !result.Acked || result.Attempts != 1 {
		t.Errorf("the result is %+v", result)
	}
}

func TestCCASeesAFrameThatTheMoteDoesNotReceive(t *testing.T) {
	r := newRig(t)
	nodes := r.boot(0, 10)
	nodes[1].command("radio 0")
	nodes[0].Input([]byte("send 0 " + strings.Repeat("x", 100) + "\n"))
	r.Pass(time.Millisecond)
	nodes[1].Input([]byte("radio 1\n"))
	nodes[1].command("send 0 second").prints("channel busy\n")
}

func TestFramesOfOneInstantCollide(t *testing.T) {
	r := newRig(t)
	nodes := r.boot(-10, 0, 10)
	nodes[0].Input([]byte("send 0 left\n"))
	nodes[2].command("send 0 right").prints("")
	if len(r.Frames) != 2 || r.Outcomes[vradio.Collision] == 0 {
		t.Errorf("%d frames had the outcomes %v", len(r.Frames), r.Outcomes)
	}
}

func TestTheRadioFollowsTheChannelAndSleeps(t *testing.T) {
	r := newRig(t)
	nodes := r.boot(0, 10)
	a, b := nodes[0], nodes[1]
	b.command("channel 15")
	a.command("send 2 one").prints("no ack\n")
	a.command("channel 15").command("send 2 two").prints("acked after 192 us\n")
	b.command("radio 0")
	a.command("send 2 three").prints("no ack\n")
	b.prints("received two from 1\n")
	if got := b.port.Radio.Stats().Time[vradio.Sleep]; got != 20*time.Millisecond {
		t.Errorf("the radio slept for %v", got)
	}
	contains(t, fmt.Sprint(a.command("channel -1").host.Warnings), "chose channel -1, which the radio does not have, so the radio stayed on channel 15")
}

func TestAFrameForAnotherPANIsNotRecordedAsDelivered(t *testing.T) {
	r := newRig(t)
	nodes := r.boot(0, 10)
	nodes[1].command("pan 35")
	nodes[0].command("send 2 lost").prints("no ack\n")
	contains(t, fmt.Sprint(nodes[1].host.Warnings), `is in PAN 0x0023, and dropped frames that node "mote1" sent`)
	nodes[0].command("pan 35").command("send 2 found").prints("acked after 192 us\n")
	if r.Outcomes[vradio.OtherPAN] != 1 || r.Outcomes[vradio.Delivered] != 1 {
		t.Errorf("the outcomes are %v", r.Outcomes)
	}
}

func TestAMoteDoesNotWaitForTheDutyCycle(t *testing.T) {
	r := newRig(t)
	a := r.prepare(0)
	var err error
	a.port.Radio, err = r.AddRadio(vradio.RadioConfig{Name: "limited", Chip: *a.port.Radio.Chip(), Settings: a.port.Settings, DutyCycle: 1e-4})
	must(t, err)
	a.start().Input([]byte("every 100\n"))
	r.Pass(1050 * time.Millisecond)
	if len(r.Frames) != 1 || a.host.Counts["duty-limited"] != 9 || a.ticks > 30 {
		t.Errorf("%d frames were sent in %d ticks, with the counts %v", len(r.Frames), a.ticks, a.host.Counts)
	}
	contains(t, fmt.Sprint(a.host.Warnings), "cannot wait for the radio's duty_cycle")
}

func TestAMoteWithAFailedRadioKeepsRunning(t *testing.T) {
	r := newRig(t)
	a := r.boot(0)[0]
	a.port.Radio.SetFailed(true)
	a.command("send 2 lost").prints("no ack\n")
}

func TestALinkWithADelayDelivers(t *testing.T) {
	r := newRig(t)
	nodes := r.boot(0, 10)
	r.Override(nodes[0].port.Radio, nodes[1].port.Radio, vradio.LinkOverride{Delay: 15 * time.Millisecond})
	nodes[0].command("send 0 late")
	nodes[1].prints("")
	r.Pass(10 * time.Millisecond)
	nodes[1].prints("received late from 1\n")
}

// Running ticks early must change nothing but the number of batches.
func TestLookingAheadChangesNothing(t *testing.T) {
	simulate := func(lookAhead bool) (story []string, batches int) {
		r := newRig(t)
		r.network.lookAhead = lookAhead
		var nodes []*node
		for i := range 12 {
			n := r.prepare(float64(10 * i))
			n.port.Options.DriftPPM, n.config.BootDelay = float64(700*i-4000), time.Duration(i)*37*time.Microsecond
			command := "slots 10000\n"
			if i%2 == 1 {
				command += fmt.Sprintf("every %d\n", 12+i)
			}
			n.start().Input([]byte(command))
			nodes = append(nodes, n)
		}
		r.Pass(time.Second)
		for _, f := range r.Frames {
			story = append(story, fmt.Sprintf("%s %d %x", f.From.Name(), f.Start, f.PSDU))
		}
		for _, n := range nodes {
			story = append(story, n.printed(), fmt.Sprint(n.port.Radio.Stats()))
		}
		if len(r.Frames) < 50 || r.Outcomes[vradio.Delivered] < 50 {
			t.Fatalf("only %d frames were sent, with the outcomes %v", len(r.Frames), r.Outcomes)
		}
		return story, r.loop.batches
	}
	plain, plainBatches := simulate(false)
	ahead, aheadBatches := simulate(true)
	if !reflect.DeepEqual(plain, ahead) {
		t.Error("the frames, the logs or the radios' totals differ")
	}
	if aheadBatches > plainBatches*3/4 {
		t.Errorf("looking ahead took %d batches, against %d without", aheadBatches, plainBatches)
	}
}

func TestABatchEndsAtAnEtimer(t *testing.T) {
	r := newRig(t)
	a, b := r.prepare(0), r.prepare(10)
	b.config.BootDelay = 200 * time.Microsecond
	a.start().Input([]byte("every 98\n")) // typed at 2 ms
	b.start().Input([]byte("every 98\n"))
	r.Pass(50 * time.Millisecond)
	// With this tick, a's beacon at 100 ms is not in the queue when the batch with b's is formed.
	r.network.book(a.Mote, vradio.Time(99_700*time.Microsecond))
	r.Pass(60 * time.Millisecond)
	contains(t, b.printed(), "channel busy\n")
}
