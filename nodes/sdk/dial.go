package sdk

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
)

// socket is a blocking descriptor. Going round Go's poller saves two system calls and a thread switch a wake-up.
type socket int

func dial() (socket, error) {
	path := os.Getenv("EMUD_ATTACH")
	if path == "" {
		return 0, errors.New("EMUD_ATTACH is not set: start this program from a scenario, on a node with `radio: {attach: sdk}`")
	}
	fd, err := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("make a socket: %w", err)
	}
	if err := syscall.Connect(fd, &syscall.SockaddrUnix{Name: path}); err != nil {
		_ = syscall.Close(fd)
		return 0, fmt.Errorf("connect to %s: %w: the node needs `radio: {attach: sdk}`, and takes one client", path, err)
	}
	return socket(fd), nil
}

func (s socket) Read(b []byte) (int, error) {
	for {
		switch n, err := syscall.Read(int(s), b); {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			return 0, err
		case n == 0:
			return 0, io.EOF
		default:
			return n, nil
		}
	}
}

func (s socket) Write(b []byte) (int, error) {
	done := 0
	for done < len(b) {
		n, err := syscall.Write(int(s), b[done:])
		if err != nil && !errors.Is(err, syscall.EINTR) {
			return done, err
		}
		done += max(n, 0)
	}
	return done, nil
}

func (s socket) Close() error { return syscall.Close(int(s)) }
