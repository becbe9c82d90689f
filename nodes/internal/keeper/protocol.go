package keeper

import (
	"encoding/binary"
	"encoding/json"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// Op is what a request asks for.
type Op uint8

// The requests, with the fields that they use beside Box.
const (
	OpSetup      Op = iota // Setup; answers Facts
	OpCreate               // Spec; answers in Text the folder that holds the emud command
	OpDestroy              // Gently
	OpSocket               // Socket; answers a descriptor
	OpNamespace            // answers a descriptor
	OpSysctl               // Pairs
	OpTun                  // answers a descriptor
	OpListen               // Path, Socket; answers a descriptor and Text
	OpPty                  // Path; answers master, slave and Text
	OpSpawn                // Command; a second reply carries Exit
	OpSignal               // Signal, and Process or 0 for all
	OpQuickACKs            // no fields
	OpAwaitWires           // no fields
	OpPlug                 // Plug
)

// Outer is the value of Request.Box that means the run's own network namespace.
const Outer = 0

// Request goes from the daemon to the keeper.
type Request struct {
	ID      int
	Op      Op
	Box     int            `json:",omitzero"`
	Setup   *Setup         `json:",omitzero"`
	Spec    *Spec          `json:",omitzero"`
	Command *Command       `json:",omitzero"`
	Plug    *Plug          `json:",omitzero"`
	Socket  [3]int         `json:",omitzero"` // domain, type, protocol
	Pairs   []string       `json:",omitzero"`
	Path    string         `json:",omitzero"`
	Process int            `json:",omitzero"` // the ID of the request that spawned it
	Signal  syscall.Signal `json:",omitzero"`
	Gently  bool           `json:",omitzero"`
}

// Reply answers the request of the same ID.
type Reply struct {
	ID    int
	Error string              `json:",omitzero"`
	Errno syscall.Errno       `json:",omitzero"`
	Text  string              `json:",omitzero"`
	Facts Facts               `json:",omitzero"`
	Exit  *syscall.WaitStatus `json:",omitzero"`
}

// Setup is the configuration of a whole run.
type Setup struct {
	Isolated bool
	// SameSession keeps the keeper and the traced programs in the daemon's session, but without its terminal.
	SameSession bool
	OneUser     bool     // the user namespace maps a single user and group
	Emud        string   // the binary that nodes run as the command emud
	Hosts       string   // the text of /etc/hosts
	Hide        []string // folders that are hidden from all nodes
}

// Facts list the kinds of isolation that the host did not allow for a sandbox.
type Facts struct {
	SharedProc, SharedSys, SharedHostname, NoHosts bool
	RandomAddresses                                bool    // of a traced program
	FirstCode                                      [2]byte // of a traced program: what the tracer must put back at its entry point
}

// Spec describes a sandbox.
type Spec struct {
	Name  string // its host name
	Dir   string // its working folder, as a path inside the sandbox
	Hosts string // replaces Setup.Hosts
	Root  string // the lower layer of an overlay that becomes its root; changes are kept across restarts
	Binds []Bind
}

// Bind makes a file or folder of the host visible inside a sandbox.
type Bind struct{ From, To string }

// Command is a program to start. Its descriptors are stdin, stdout and stderr, then its cgroups.
type Command struct {
	Args, Env []string
	Terminal  bool // stdin is to be its controlling terminal
	// Unified says that the one cgroup descriptor is a v2 folder. Otherwise each is the tasks file of a v1 group.
	Unified bool
	// Traced leaves the program stopped before its first instruction, for a tracer. The reply has its pidfd.
	Traced bool
	// SkipIDs is how many process IDs of the sandbox are left unused before the program's.
	SkipIDs int
}

// Plug puts one end of a wire into a sandbox.
type Plug struct {
	Wire, End int    // End is 0 or 1
	Name      string // of the interface inside the sandbox
	Addresses []netip.Prefix
	// Neighbours are addresses of the other end that get permanent entries, so that no ARP timer is needed.
	Neighbours []netip.Addr
}

// maxDescriptors is the most that one message carries.
const maxDescriptors = 16

// Conn carries messages of type Out one way and In the other, each with descriptors.
type Conn[Out, In Request | Reply] struct {
	socket  *net.UnixConn
	writing sync.Mutex
}

// NewConn takes over one end of a stream socket pair.
func NewConn[Out, In Request | Reply](fd int) (*Conn[Out, In], error) {
	file := os.NewFile(uintptr(fd), "keeper")
	defer file.Close()
	socket, err := net.FileConn(file)
	if err != nil {
		return nil, err
	}
	return &Conn[Out, In]{socket: socket.(*net.UnixConn)}, nil
}

// Send sends a message. Any goroutine may call it. The caller still owns the descriptors.
func (c *Conn[Out, In]) Send(message Out, fds ...int) error {
	body, err := json.Marshal(message)
	if err != nil {
		return err
	}
	data := append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), body...)
	var rights []byte
	if len(fds) > 0 {
		rights = unix.UnixRights(fds...)
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	n, _, err := c.socket.WriteMsgUnix(data, rights, nil)
	if err == nil && n < len(data) {
		_, err = c.socket.Write(data[n:])
	}
	return err
}

// Receive returns the next message. If this process has reached its limit of open files, descriptors are missing from
// fds.
func (c *Conn[Out, In]) Receive() (message In, fds []int, err error) {
	var length [4]byte
	rights := make([]byte, unix.CmsgSpace(4*maxDescriptors))
	n, nRights, _, _, err := c.socket.ReadMsgUnix(length[:], rights)
	if err != nil {
		return message, nil, err
	}
	if controls, _ := unix.ParseSocketControlMessage(rights[:nRights]); len(controls) > 0 {
		fds, _ = unix.ParseUnixRights(&controls[0])
	}
	if _, err = io.ReadFull(c.socket, length[n:]); err == nil {
		body := make([]byte, binary.BigEndian.Uint32(length[:]))
		if _, err = io.ReadFull(c.socket, body); err == nil {
			return message, fds, json.Unmarshal(body, &message)
		}
	}
	CloseAll(fds...)
	return message, nil, err
}

// Close closes the connection.
func (c *Conn[Out, In]) Close() { _ = c.socket.Close() }

// CloseAll closes descriptors that hold no unwritten data.
func CloseAll(fds ...int) {
	for _, fd := range fds {
		_ = unix.Close(fd)
	}
}
