package attach

import (
	"sync"

	"golang.org/x/sys/unix"
)

var (
	closers = make(chan struct{}, 64)
	closing sync.RWMutex // held shared by each close under way
)

// CloseSlowly closes a packet socket or a tun device off the loop. The kernel takes some 10 ms over each, but
// can do many at once.
func CloseSlowly(fd int) {
	closing.RLock()
	go func() {
		defer closing.RUnlock()
		closers <- struct{}{}
		_ = unix.Close(fd)
		<-closers
	}()
}

// AwaitClosed waits for the work of CloseSlowly.
func AwaitClosed() {
	closing.Lock()
	defer closing.Unlock()
}
