package nodes

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/emud-testbed/emud/nodes/internal/attach"
	"github.com/emud-testbed/emud/nodes/internal/ip"
	"github.com/emud-testbed/emud/nodes/internal/keeper"
)

func (c *Config) peers() []attach.Peer {
	peers := make([]attach.Peer, len(c.Members))
	for i, m := range c.Members {
		s := m.Radio.Settings()
		peers[i] = attach.Peer{Name: m.Name, Index: i, PAN: s.PAN, Short: s.Short, Extended: s.Extended}
		peers[i].CurrentExtended = func() uint64 { return m.Radio.Settings().Extended }
		if m.Process != nil {
			peers[i].Attach, peers[i].Addresses = m.Process.Attach, m.Process.Addresses
		}
	}
	return peers
}

// plugs returns the wire ends of each node. They are named eth0, eth1 and so on.
func (c *Config) plugs() map[int][]keeper.Plug {
	plugs := map[int][]keeper.Plug{}
	for i, w := range c.Wires {
		for end, address := range w.Addresses {
			if !address.IsValid() {
				w.Addresses[end] = netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(1 + i>>8), byte(i), byte(1 + end)}), 24)
			}
		}
		for end, node := range w.Nodes {
			plug := keeper.Plug{Wire: i, End: end, Name: fmt.Sprint("eth", len(plugs[node])), Addresses: []netip.Prefix{w.Addresses[end]}}
			if c.Loop.Mode().WaitsForNodes() {
				plug.Neighbours = []netip.Addr{w.Addresses[1-end].Addr()}
			}
			plugs[node] = append(plugs[node], plug)
		}
	}
	return plugs
}

// hosts returns the /etc/hosts file of a node. Another node's name resolves to the far end of a wire if one joins the
// two, and otherwise to that node's radio address. For node -1 it returns the file for nodes without wires.
func (f *Fleet) hosts(node int) string {
	var text strings.Builder
	text.WriteString("127.0.0.1 localhost\n::1 localhost ip6-localhost\n")
	if node >= 0 {
		// Programs such as tunslip6 look up their own host name. This is the address that Debian gives it.
		if kind, _ := kinds.Lookup(f.peers[node].Attach); kind.Addresses == nil {
			fmt.Fprintln(&text, "127.0.1.1", f.peers[node].Name)
		}
	}
	wired := map[int]bool{}
	for _, near := range f.plugs[node] {
		other := f.Wires[near.Wire].Nodes[1-near.End]
		for _, far := range f.plugs[other] {
			if far.Wire == near.Wire {
				wired[other] = true
				fmt.Fprintln(&text, far.Addresses[0].Addr(), f.peers[other].Name)
			}
		}
	}
	for _, p := range f.peers {
		if kind, _ := kinds.Lookup(p.Attach); kind.Addresses != nil && !wired[p.Index] {
			for _, address := range kind.Addresses(p) {
				if address.IsLinkLocalUnicast() { // few programs can use one without a scope
					fmt.Fprintln(&text, ip.Alias(p), p.Name)
				}
				fmt.Fprintln(&text, address, p.Name)
			}
		}
	}
	return text.String()
}
