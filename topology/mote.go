package topology

import (
	"math"
	"strings"
	"time"

	"github.com/emud-testbed/emud/nodes"
	"github.com/emud-testbed/emud/topology/internal/keys"
)

const (
	moteAttachment = "contiki"
	// clickTime is how long a press without the key "for" holds the button.
	clickTime = 100 * time.Millisecond
)

type moteKeys struct {
	keys.At
	ID         int           `key:"id" min:"1" max:"65535" doc:"The mote's ID, from which it derives its addresses; a group counts up from it. The default is the radio's address."`
	Seed       *int          `key:"seed" min:"-2147483648" max:"2147483647" doc:"The seed of the mote's random numbers; a group counts up from it. By default, it is derived from the run's seed."`
	BootDelay  time.Duration `key:"boot_delay" doc:"The time from the node's start to the mote's boot."`
	SerialPort int           `key:"serial_port" min:"1" max:"65535" doc:"A TCP port in the node at which the mote's serial port is served."`
}

func isMote(p *nodes.Process) bool { return p != nil && p.Attach == moteAttachment }

// mote completes a node that runs a mote of Contiki-NG.
func (l *loader) mote(k *nodeKeys, n *Node, m member) {
	p := n.Process
	if !isMote(p) {
		warnUnused(k.At, "attach "+moteAttachment, "mote")
		return
	}
	if p.Shell != "" && !strings.ContainsAny(p.Shell, " \t\n$'\"\\*?~;&|<>()") {
		p.Command = nodes.Command{Argv: []string{p.Shell}}
	}
	if len(p.Argv) != 1 && !k.Run.Failed() {
		k.Key("run").Errorf("a mote is a library, which takes no arguments and no shell; write run: [./NAME.cooja]")
	}
	k.Refuse("attach "+moteAttachment+", whose motes share one process", "image")
	for _, key := range []string{"env", "limits"} {
		if k.Has(key) {
			k.Key(key).Warnf("%s applies to the commands that run in this node, but not to its mote, because all motes share one process", key)
		}
	}
	if k.Radio.Has("eui64") {
		k.Radio.Key("eui64").Warnf("a mote derives its extended address from its ID; remove eui64, and set mote.id")
	}
	p.Mote = nodes.Mote{BootDelay: k.Mote.BootDelay, SerialPort: k.Mote.SerialPort}
	s := &n.Radio.Settings
	if k.Mote.ID != 0 {
		p.Mote.ID = k.Mote.ID + m.index
		s.Short = uint16(p.Mote.ID)
		if k.Mote.ID+m.count-1 > math.MaxUint16 {
			k.Mote.Key("id").Errorf("%d IDs from %d pass 65535; start lower", m.count, k.Mote.ID)
		}
	}
	if k.Mote.Seed != nil {
		p.Mote.Seed = new(int32(*k.Mote.Seed + m.index))
	}
	s.Extended = uint64(s.Short) * 0x0001000100010001 // as Contiki-NG's platform cooja does
}

func checkMote(at keys.At, p *nodes.Process) {
	m := p.Mote
	switch {
	case !isMote(p):
	case len(p.Argv) != 1 || p.Shell != "" || p.Image != "":
		at.Errorf("a mote is a library; put its path alone in Process.Argv, and leave Shell and Image empty")
	case m.ID < 0 || m.ID > math.MaxUint16 || m.SerialPort < 0 || m.SerialPort > math.MaxUint16:
		at.Errorf("Process.Mote.ID and Process.Mote.SerialPort must be in 0..65535")
	default:
		checkTime(at, "Process.Mote.BootDelay", m.BootDelay)
	}
}
