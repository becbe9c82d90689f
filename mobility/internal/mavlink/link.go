package mavlink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	greetingInterval = time.Second
	redialInterval   = 250 * time.Millisecond
	maxConnections   = 16
)

// Endpoint is one end of a MAVLink connection.
type Endpoint struct{ scheme, address string }

// ParseEndpoint reads SCHEME:HOST:PORT as MAVProxy and MAVSDK write it. The scheme defaults to udp, and the host
// to loopback.
func ParseEndpoint(s string) (Endpoint, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(s), ":")
	switch scheme = strings.ToLower(scheme); scheme {
	case "udp", "udpin":
		scheme = "udp"
	case "tcp", "tcpout":
		scheme = "tcp"
	case "udpout", "tcpin":
	default:
		scheme, rest = "udp", strings.TrimSpace(s)
	}
	if rest = strings.TrimPrefix(rest, "//"); !strings.Contains(rest, ":") {
		rest = ":" + rest
	}
	host, port, err := net.SplitHostPort(rest)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return Endpoint{}, fmt.Errorf("%q is not a MAVLink address: write udp:14550 to listen or tcp:5760 to connect, "+
			"or udpout: or tcpin: for the other way; a host may stand before the port", s)
	}
	return Endpoint{scheme, net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port)}, nil
}

func (e Endpoint) String() string { return e.scheme + ":" + e.address }

// Link is an open endpoint.
type Link struct {
	system  uint8
	visit   func(Frame)
	addr    string
	cancel  context.CancelFunc
	workers sync.WaitGroup
}

// Open opens the endpoint, and calls visit from its own goroutines with each frame that arrives. As a client, it asks
// the given system (0 for all) for positions, and reconnects whenever the connection is lost. As a listener, it never
// sends.
func (e Endpoint) Open(system uint8, visit func(Frame)) (*Link, error) {
	ctx, cancel := context.WithCancel(context.Background())
	l := &Link{system: system, visit: visit, cancel: cancel}
	var err error
	switch e.scheme {
	case "udp":
		err = l.listenUDP(ctx, e.address)
	case "tcpin":
		err = l.listenTCP(ctx, e.address)
	default:
		l.workers.Go(func() { l.dialRepeatedly(ctx, e.scheme[:3], e.address) })
	}
	if err != nil {
		cancel()
		return nil, fmt.Errorf("cannot listen for MAVLink: %w", err)
	}
	return l, nil
}

// Addr returns the address that the link listens on, or "".
func (l *Link) Addr() string { return l.addr }

// Close ends the link. No call of visit follows it.
func (l *Link) Close() {
	l.cancel()
	l.workers.Wait()
}

func (l *Link) listenUDP(ctx context.Context, address string) error {
	socket, err := net.ListenPacket("udp", address)
	if err != nil {
		return err
	}
	l.addr = socket.LocalAddr().String()
	l.workers.Go(func() { l.read(ctx, socket.(*net.UDPConn)) })
	return nil
}

func (l *Link) listenTCP(ctx context.Context, address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	l.addr = listener.Addr().String()
	l.workers.Go(func() {
		<-ctx.Done()
		listener.Close()
	})
	for range maxConnections {
		l.workers.Go(func() {
			for {
				if conn, err := listener.Accept(); err == nil {
					l.read(ctx, conn)
				} else if errors.Is(err, net.ErrClosed) || !sleep(ctx, redialInterval) {
					return
				}
			}
		})
	}
	return nil
}

func (l *Link) dialRepeatedly(ctx context.Context, network, address string) {
	var dialer net.Dialer
	for again := true; again; again = sleep(ctx, redialInterval) {
		if conn, err := dialer.DialContext(ctx, network, address); err == nil {
			connected, hangUp := context.WithCancel(ctx)
			l.workers.Go(func() { l.greet(connected, conn) })
			l.read(ctx, conn)
			hangUp()
		}
	}
}

func (l *Link) greet(ctx context.Context, conn net.Conn) {
	for sequence := uint8(0); ; sequence += 3 {
		_, _ = conn.Write(AppendGreeting(nil, l.system, sequence)) // the reader notices a dead connection
		if !sleep(ctx, greetingInterval) {
			return
		}
	}
}

// read takes frames from conn until it fails or ctx ends, and closes it. A frame may span datagrams, since
// bridges from serial ports cut the stream anywhere.
func (l *Link) read(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	buffer := make([]byte, MaxFrame+1<<16)
	for buffered := 0; ; {
		n, err := conn.Read(buffer[buffered:])
		from := 0
		if _, _, status := Parse(buffer[buffered : buffered+n]); status == Checked {
			from = buffered // the buffered bytes are the start of a frame whose end was lost
		}
		buffered = copy(buffer, Scan(buffer[from:buffered+n], l.visit))
		if err != nil {
			return
		}
	}
}

// sleep waits for d. It returns false if ctx is cancelled first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
