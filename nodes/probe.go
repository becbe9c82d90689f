package nodes

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/nodes/internal/contiki"
	"github.com/emud-testbed/emud/nodes/internal/keeper"
	"github.com/emud-testbed/emud/nodes/internal/limits"
	"github.com/emud-testbed/emud/nodes/internal/rtnl"
	"github.com/emud-testbed/emud/nodes/internal/sandbox"
)

// Ability is a feature of the host that a scenario may need.
type Ability struct {
	Name  string
	Needs string // what in a scenario needs it
	Err   error  // why this host lacks it, with a suggested fix; nil if the host has it
}

// Probe tests each host feature that nodes may need. The first result is for namespaces.
func Probe() []Ability {
	var without []string
	for _, kind := range kinds {
		if !kind.Namespaces {
			without = append(without, kind.Name)
		}
	}
	run, box, err := trySandbox()
	if err == nil {
		defer run.Close()
	}
	inSandbox := func(try func() error) error {
		if err != nil {
			return errors.New("it needs namespaces")
		}
		return try()
	}
	return append([]Ability{
		{"namespaces", fmt.Sprintf("every program, unless `isolation: none`, which allows attach %v", without), err},
		{"veth and IPv6", "attach ip, wires", inSandbox(func() error { return tryVeth(box) })},
		{"own /proc", "a node's ps to list only its own processes", inSandbox(func() error {
			if box.Facts.SharedProc {
				return errors.New("parts of /proc are masked; " + unmaskFix)
			}
			return nil
		})},
		{"network settings", "forward, routing daemons", inSandbox(func() error {
			return withFix(box.Sysctl("net/ipv6/conf/all/forwarding", "1"), unmaskFix)
		})},
		{"/dev/net/tun", "attach wpan, ot-daemon", inSandbox(func() error {
			fd, err := box.OpenTun()
			keeper.CloseAll(fd)
			return withFix(err, "`chmod 666 /dev/net/tun`, or for a container `--device /dev/net/tun`")
		})},
		{"overlays", "image", inSandbox(func() error {
			_, err := run.NewBox(keeper.Spec{Name: "overlay", Dir: "/", Root: "/etc"})
			return err
		})},
		{"cgroups", "limits", tryLimits()},
		{"GNU C library", "attach contiki", contiki.Supported()},
	}, probeVirtualTime(err == nil)...)
}

const unmaskFix = "start the container with `--security-opt unmask=/proc/*` (podman) or `--security-opt systempaths=unconfined` (Docker)"

func withFix(err error, how string) error {
	if err != nil {
		return fmt.Errorf("%w; %s", err, how)
	}
	return nil
}

func trySandbox() (*sandbox.Run, *sandbox.Box, error) {
	self, _ := os.Executable() // no command is run
	run, err := sandbox.Start(keeper.Setup{Isolated: true, Emud: self})
	if err != nil {
		return nil, nil, err
	}
	box, err := run.NewBox(keeper.Spec{Name: "probe", Dir: "/"})
	if err != nil {
		run.Close()
	}
	return run, box, err
}

func tryVeth(box *sandbox.Box) error {
	outer, err := box.OuterNamespace()
	defer unix.Close(outer)
	links := rtnl.Open(box.Socket)
	links.AddVeth(rtnl.Veth{Name: "probe", Index: 100, MTU: 1280, MAC: []byte{2, 0, 0, 0, 0, 1}, FarIndex: 1000, Namespace: outer})
	links.NoAutomaticAddress(100)
	return cmp.Or(err, links.Close())
}

func tryLimits() error {
	run, err := limits.Open()
	if err != nil {
		return err
	}
	defer run.Close()
	_, err = run.Add("probe", limits.Limits{CPUs: 1, MemoryBytes: 1 << 30, Processes: 100})
	return err
}
