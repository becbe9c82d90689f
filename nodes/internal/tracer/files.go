//go:build amd64

package tracer

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/vradio"
)

type fileKind uint8

const (
	noFile        fileKind = iota
	plainFile              // a regular file or a folder, which never blocks
	anonymousFile          // eventfd, timerfd, epoll and others
	socketFile
	randomDevice
	terminalFile
	pipeFile
	otherFile
)

// file says what a descriptor refers to.
type file struct {
	kind  fileKind
	inode uint64
	empty bool
}

// file looks a descriptor up. Doing that at each call is simpler and safer than following dup, fork and close.
func (t *thread) file(fd uint64) file {
	var stat unix.Stat_t
	var name [24]byte
	strconv.AppendInt(name[:0], int64(int32(fd)), 10)
	folder := t.openProc(&t.proc.descriptors, "fd", unix.O_PATH|unix.O_DIRECTORY)
	_, _, errno := unix.RawSyscall6(unix.SYS_NEWFSTATAT, uintptr(folder), uintptr(unsafe.Pointer(&name)), uintptr(unsafe.Pointer(&stat)), 0, 0, 0)
	if errno != 0 {
		return file{}
	}
	f := file{otherFile, stat.Ino, stat.Size == 0}
	major, minor := unix.Major(stat.Rdev), unix.Minor(stat.Rdev)
	switch stat.Mode & unix.S_IFMT {
	case 0:
		f.kind = anonymousFile
	case unix.S_IFREG, unix.S_IFDIR:
		f.kind = plainFile
		if stat.Dev == anonymousDevice() { // some kernels give these a file type
			f.kind = anonymousFile
		}
	case unix.S_IFIFO:
		f.kind = pipeFile
	case unix.S_IFSOCK:
		f.kind = socketFile
	case unix.S_IFCHR: // the numbers are in the kernel's admin-guide/devices.txt
		if major == 1 && (minor == 8 || minor == 9) {
			f.kind = randomDevice
		} else if major == 5 && (minor == 0 || minor == 2) || major >= 136 && major <= 143 {
			f.kind = terminalFile
		}
	}
	return f
}

var anonymousDevice = sync.OnceValue(func() uint64 {
	var stat unix.Stat_t
	if fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC); err == nil {
		_ = unix.Fstat(fd, &stat)
		_ = unix.Close(fd)
	}
	return stat.Dev
})

// eachFile visits every open descriptor of the node. It is slow.
func (n *Node) eachFile(visit func(t *thread, fd uint64, f file)) {
	for _, p := range n.processes {
		t := p.threads[len(p.threads)-1] // the main thread may have exited
		for _, fd := range t.descriptors() {
			visit(t, fd, t.file(fd))
		}
	}
}

// forgetClosedFiles drops the records of closed sockets and timerfds, whenever their number has doubled.
func (n *Node) forgetClosedFiles() {
	if len(n.sockets.byInode)+len(n.timerfds) < 2*n.filesKept+1024 {
		return
	}
	sockets, tags := map[uint64]bool{}, map[int64]bool{}
	n.eachFile(func(t *thread, fd uint64, f file) {
		switch f.kind {
		case socketFile:
			sockets[f.inode] = true
		case anonymousFile:
			_ = t.process.borrow(fd, func(fd int) { tags[tagOf(fd)] = true })
		}
	})
	maps.DeleteFunc(n.sockets.byInode, func(inode uint64, _ *socket) bool { return !sockets[inode] })
	maps.DeleteFunc(n.timerfds, func(tag int64, f *timerfd) bool { return !tags[tag] && !f.engine.Pending() })
	n.filesKept = len(n.sockets.byInode) + len(n.timerfds)
}

// readFile handles read and its variants. vectored says that the arguments are an array of struct iovec.
func readFile(vectored bool) handler {
	return func(t *thread, c *call) {
		switch f := t.file(c.args[0]); f.kind {
		case plainFile, noFile:
			c.action, c.private = pass, true
		case socketFile:
			c.awaitsInput = true
			t.applyTimeout(c, f, receiving)
		case randomDevice:
			t.readRandom(c, vectored)
		case terminalFile:
			t.readTerminal(c, vectored)
		default:
			c.awaitsInput = true
			t.countIfEmpty(c) // a loop that reads a closed pipe
		}
	}
}

// writeFile handles the calls that write to the descriptor in an argument.
func writeFile(argument int) handler {
	return func(t *thread, c *call) {
		c.writes = true
		switch f := t.file(c.args[argument]); f.kind {
		case noFile:
			c.action = pass
		case plainFile:
			t.stampAfter(c, c.args[argument])
		case socketFile:
			t.send(c, c.args[argument], f)
		case terminalFile:
			t.writeTerminal(c)
		case pipeFile:
			const pipeBuf = 4096 // PIPE_BUF
			c.atomic = c.args[2] <= pipeBuf
		}
	}
}

// writeBuffer handles write and sendto. A small write to a pipe, or a datagram, almost never blocks and cannot be cut
// short, so it first runs without a stop at its exit.
func writeBuffer(t *thread, c *call) {
	writeFile(0)(t, c)
	if c.atomic && c.action == follow && c.finished == nil && c.deadline == vradio.Never && !c.manyEvents && !c.restarted {
		c.action, t.unfollowed = pass, true
	}
	t.completeTransfer(c)
}

// followAfterAll makes a thread that has blocked after such a write start its call again, this time with the stop.
func (t *thread) followAfterAll() {
	t.unfollowed, t.restarting, t.state = false, true, running
	ptrace(unix.PTRACE_INTERRUPT, t.id, 0)
}

// copyFile handles sendfile, splice and tee, which copy between the descriptors in two arguments.
func copyFile(from, to int) handler {
	return func(t *thread, c *call) {
		source := t.file(c.args[from])
		if source.kind == randomDevice {
			c.answer(fail(unix.EINVAL)) // programs then use read, which is seeded
			return
		}
		writeFile(to)(t, c)
		c.action, c.private, c.manyEvents = follow, false, !c.private
		if source.kind == socketFile && c.deadline == vradio.Never {
			t.applyTimeout(c, source, receiving)
		}
	}
}

// hostFiles show the host's real time, load or random numbers.
var hostFiles = []string{"/proc/uptime", "/proc/loadavg", "/proc/stat", "/proc/sys/kernel/random/uuid"}

// openFile handles the calls that open the path in an argument. They block on a FIFO.
func openFile(argument int) handler {
	return func(t *thread, c *call) {
		c.private = true
		flags := [1]int64{int64(c.args[argument+1])}
		switch c.number {
		case unix.SYS_CREAT:
			flags[0] = unix.O_CREAT
		case unix.SYS_OPENAT2: // the first field of struct open_how
			t.readWords(c.args[argument+1], flags[:])
		}
		t.stampIfNew(c, uint64(flags[0]))
		switch path := t.readString(c.args[argument]); {
		case path == "/dev/ptmx" || path == "/dev/pts/ptmx":
			t.group.ownsPtys = true
			t.node.report.Unrepeatable(fmt.Sprintf("%q made a pseudo-terminal, in which the host decides how many bytes each read gets", t.name()))
		case slices.Contains(hostFiles, path):
			t.node.report.Unrepeatable(fmt.Sprintf("%q read %s, which does not follow virtual time", t.name(), path))
		}
	}
}

// execve notes that the other threads of the process are about to be killed.
func execve(t *thread, c *call) {
	closesFiles(t, c)
	t.process.execing = len(t.process.threads) > 1
}

// The requests of ioctl that return the arrival time of the last packet (linux/sockios.h).
const stampOld, stampNanosOld, stampNew, stampNanosNew = 0x8906, 0x8907, 0x80108906, 0x80108907

func ioctl(t *thread, c *call) {
	unit := timespec
	if request := uint32(c.args[1]); request == stampOld || request == stampNew {
		unit = timeval
	}
	c.finished = func() verdict {
		if c.result == 0 {
			t.convertStamp(c.args[2], unit)
		}
		return done
	}
}
