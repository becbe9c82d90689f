package sdktest

import (
	"bytes"
	"io"
	"sync"
)

// pipe is one end of a connection whose writes never block.
type pipe struct {
	in, out *bytes.Buffer
	shared  *pipeState
}

type pipeState struct {
	sync.Mutex
	changed sync.Cond
	closed  bool
}

func newPipe() (a, b pipe) {
	a = pipe{&bytes.Buffer{}, &bytes.Buffer{}, &pipeState{}}
	a.shared.changed.L = a.shared
	return a, pipe{a.out, a.in, a.shared}
}

func (p pipe) Read(b []byte) (int, error) {
	p.shared.Lock()
	defer p.shared.Unlock()
	for p.in.Len() == 0 {
		if p.shared.closed {
			return 0, io.EOF
		}
		p.shared.changed.Wait()
	}
	return p.in.Read(b)
}

func (p pipe) Write(b []byte) (int, error) {
	p.shared.Lock()
	defer p.shared.Unlock()
	p.shared.changed.Broadcast()
	return p.out.Write(b)
}

func (p pipe) Close() error {
	p.shared.Lock()
	defer p.shared.Unlock()
	p.shared.closed = true
	p.shared.changed.Broadcast()
	return nil
}
