package ip

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/emud-testbed/emud/nodes/internal/attach"
)

type route struct {
	to  netip.Prefix
	via netip.Addr
}

// routes converts each route of the scenario to one route for each address family that its target and next hop share.
func routes(port *attach.Port) ([]route, error) {
	all := []route{{to: netip.MustParsePrefix("224.0.0.0/4")}, {to: netip.MustParsePrefix("255.255.255.255/32")}}
	all = append(all, aliasRoutes(port.Peers)...)
	named := func(name string) int {
		return slices.IndexFunc(port.Peers, func(p attach.Peer) bool { return p.Name == name })
	}
	for _, r := range port.Options.Routes {
		var targets []netip.Prefix
		var hops []netip.Addr
		if prefix, err := netip.ParsePrefix(r.To); err == nil {
			targets = append(targets, prefix)
		} else if a, err := netip.ParseAddr(r.To); err == nil {
			targets = append(targets, netip.PrefixFrom(a, a.BitLen()))
		} else if i := named(r.To); i >= 0 {
			for _, p := range prefixesOf(port.Peers[i])[1:] {
				targets = append(targets, netip.PrefixFrom(p.Addr(), p.Addr().BitLen()))
			}
			if hasAlias(port.Peers[i]) {
				targets = append(targets, netip.PrefixFrom(Alias(port.Peers[i]), 128))
			}
		} else { // default: the two halves of the link's prefix take precedence over it, so other nodes are routed too
			for _, text := range []string{"::/0", "2001:db8::/65", "2001:db8:0:0:8000::/65", "0.0.0.0/0", "10.0.0.0/17", "10.0.128.0/17"} {
				targets = append(targets, netip.MustParsePrefix(text))
			}
		}
		if a, err := netip.ParseAddr(r.Via); err == nil {
			hops = append(hops, a)
		} else if i := named(r.Via); i >= 0 {
			hops = append(hops, linkLocal(port.Peers[i]), Addresses(port.Peers[i])[1])
		}
		before := len(all)
		for _, via := range hops {
			if via.Is4() {
				all = append(all, route{to: netip.PrefixFrom(via, 32)}) // otherwise an earlier route might hide the next hop
			}
			for _, to := range targets {
				if to.Addr().Is4() == via.Is4() && to != netip.PrefixFrom(via, via.BitLen()) {
					all = append(all, route{to, via})
				}
			}
		}
		if !slices.ContainsFunc(all[before:], func(x route) bool { return x.via.IsValid() }) {
			return nil, fmt.Errorf("the route to %s via %s has no address family in common; use node names for both", r.To, r.Via)
		}
	}
	return all, nil
}
