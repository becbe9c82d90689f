//go:build amd64

package contiki

import (
	"bytes"
	"io"
	"net"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/porttest"
)

// connect starts a mote with a serial port, and connects to that.
func connect(t *testing.T) (*node, net.Conn) {
	t.Helper()
	r := newRig(t)
	a := r.boot(0)[0]
	var err error
	a.server, err = listen(a.Mote, porttest.Sandbox{TB: t}) // on a port that the kernel chooses
	must(t, err)
	a.server.start()
	address, err := unix.Getsockname(a.server.listener)
	must(t, err)
	conn, err := net.DialTCP("tcp4", nil, &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: address.(*unix.SockaddrInet4).Port})
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	awaitReadable(t, a.server.listener)
	r.Pass(serialPollPeriod)
	return a, conn
}

func awaitReadable(t *testing.T, fd int) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		if ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 1000); ready > 0 {
			return
		}
	}
	t.Fatal("nothing arrived")
}

// exchange sends each piece in a segment of its own, and compares the answer.
func exchange(t *testing.T, a *node, conn net.Conn, want string, pieces ...string) {
	t.Helper()
	for _, piece := range pieces {
		_, err := io.WriteString(conn, piece)
		must(t, err)
		awaitReadable(t, a.server.client)
		a.server.read()
		a.rig.Pass(10 * time.Millisecond)
	}
	got := make([]byte, len(want))
	_, err := io.ReadFull(conn, got)
	if err != nil || string(got) != want {
		t.Errorf("the client got %q (%v), want %q", got, err, want)
	}
}

func TestTheSerialPortCarriesLines(t *testing.T) {
	a, conn := connect(t)
	exchange(t, a, conn, "one\ntwo\n", "echo o", "ne\r\necho two\n")
	a.prints("one\ntwo\n")
}

func TestTheSerialPortCarriesSLIP(t *testing.T) {
	a, conn := connect(t)
	exchange(t, a, conn, "\xc0a\nb\xc0\xc0c\r\n\xc0", "\xc0a\n", "b\xc0c\r\n\xc0")
	a.prints("")
}

func TestTheLogHasNoSLIPPackets(t *testing.T) {
	for want, ticks := range map[string][]string{
		"plain\n":         {"plain\n"},
		"before after":    {"before \xc0?P\xc0after"},
		"a line\nmore":    {"\xc0\ra li", "ne\n\xc0\xc0packet\xc0more"},
		"separated\nnext": {"\xc0separated\n", "next"},
	} {
		var filter outputFilter
		var got []byte
		for _, tick := range ticks {
			got = append(got, filter.text([]byte(tick))...)
		}
		if string(got) != want {
			t.Errorf("%q gave %q, want %q", ticks, got, want)
		}
	}
}

func FuzzOutputFilter(f *testing.F) {
	f.Add([]byte("text\xc0\rline\n\xc0\xc0packet\xc0"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		text := new(outputFilter).text(raw)
		if bytes.IndexByte(text, slipEnd) >= 0 || bytes.IndexByte(raw, slipEnd) < 0 && !bytes.Equal(text, raw) {
			t.Errorf("%q gave %q", raw, text)
		}
	})
}
