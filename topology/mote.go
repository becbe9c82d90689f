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
	// motePAN is the PAN of a mote unless its build chooses another.
	motePAN = 0xabcd
	// seedAsInCooja is the value of the word cooja in the key seed.
	seedAsInCooja = 1 << 32
	// clickTime is how long a press without the key "for" holds the button.
	clickTime = 100 * time.Millisecond
)

type moteKeys struct {
	keys.At
	ID         int           `key:"id" min:"1" max:"65535" doc:"The mote's ID, from which it derives its addresses; a group counts up from it. The default is the radio's address."`
	Seed       *int          `key:"seed" min:"-2147483648" max:"2147483647" words:"cooja=4294967296" doc:"The seed of the mote's random numbers; a group counts up from it. By default, it is derived from the run's seed. The word cooja gives the run's seed plus the mote's ID, as in Cooja."`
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
	warnOfIgnoredKeys(&k.Radio)
	p.Mote = nodes.Mote{BootDelay: k.Mote.BootDelay, SerialPort: k.Mote.SerialPort}
	s := &n.Radio.Settings
	if k.Mote.ID != 0 {
		p.Mote.ID = k.Mote.ID + m.index
		s.Short = uint16(p.Mote.ID)
		if k.Mote.ID+m.count-1 > math.MaxUint16 {
			k.Mote.Key("id").Errorf("%d IDs from %d pass 65535; start lower", m.count, k.Mote.ID)
		}
	}
	switch {
	case k.Mote.Seed == nil:
	case *k.Mote.Seed == seedAsInCooja:
		p.Mote.Seed = new(int32(l.seed + uint64(s.Short)))
		l.seedUses["the motes' seeds"] = true
	default:
		p.Mote.Seed = new(int32(*k.Mote.Seed + m.index))
	}
	s.PAN = motePAN
	s.Extended = uint64(s.Short) * 0x0001000100010001 // as Contiki-NG's platform cooja does
}

// warnOfIgnoredKeys names the settings that a mote takes from its own build. They are not errors, because the defaults
// add them to every node.
func warnOfIgnoredKeys(k *radioKeys) {
	warn := func(at keys.At, key, instead string) {
		if at.Has(key) {
			at.Key(key).Warnf("%s does nothing for a Contiki-NG mote; %s", key, instead)
		}
	}
	const build = "build the mote with "
	warn(k.At, "eui64", "it derives its extended address from mote.id")
	warn(k.At, "cca_threshold", "its driver's threshold is fixed at -95 dBm")
	warn(k.At, "promiscuous", "it gets every frame, and its own MAC filters them")
	if k.PAN != nil && *k.PAN != motePAN {
		warn(k.At, "pan", "it is in PAN 0xabcd, unless you "+build+"IEEE802154_CONF_PANID")
	}
	warn(k.MAC.At, "min_be", build+"CSMA_CONF_MIN_BE or TSCH_CONF_MAC_MIN_BE")
	warn(k.MAC.At, "max_be", build+"CSMA_CONF_MAX_BE or TSCH_CONF_MAC_MAX_BE")
	warn(k.MAC.At, "max_backoffs", build+"CSMA_CONF_MAX_BACKOFF")
	warn(k.MAC.At, "retries", build+"CSMA_CONF_MAX_FRAME_RETRIES or TSCH_CONF_MAC_MAX_FRAME_RETRIES")
	warn(k.MAC.At, "queue", build+"QUEUEBUF_CONF_NUM")
	warn(k.MAC.At, "auto_ack", "its own MAC sends the ACKs")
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
