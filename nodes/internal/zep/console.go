package zep

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emud-testbed/emud/vradio/frame"
)

// hintDelays are the times after a command at which the node is asked whether it has taken effect. The second one is
// for a busy host.
var hintDelays = [...]time.Duration{5 * time.Millisecond, 200 * time.Millisecond}

// routeWatch detects a default route that RIOT has refused without a message. A 6LoWPAN host, such as the gcoap example,
// has space for one neighbour, and the prefix of an added address takes that space.
type routeWatch struct {
	addedAddress         bool
	routeCameLate        bool // it was added after an address, and the node has sent no unicast frame since
	unansweredSinceRoute int
}

func (w *routeWatch) routeWarning() string {
	if !w.routeCameLate || w.unansweredSinceRoute == 0 {
		return ""
	}
	return "it answered no frame after `nib route add`; a RIOT host silently refuses a route once an address has filled its " +
		"neighbour table, so enter `nib route add` before `ifconfig add`"
}

// Typed looks for the ifconfig commands that change what the node accepts, so that the radio follows before the next
// frame arrives.
func (h *Hub) Typed(line string) {
	words := strings.Fields(line)
	switch {
	case len(words) > 4 && slices.Equal(words[:3], []string{"nib", "route", "add"}) && words[4] == "default":
		h.routeCameLate, h.unansweredSinceRoute = h.addedAddress, 0
	case len(words) < 3 || words[0] != "ifconfig":
	case words[2] == "add":
		h.addedAddress = true
	case words[2] == "promisc" || words[2] == "-promisc":
		h.setSniffing(words[2] == "promisc")
	case words[2] == "set" && len(words) == 5:
		engine := h.port.Loop.Engine()
		for _, delay := range hintDelays {
			engine.At(engine.Now().Add(delay), func() { h.checkSetting(words[3], words[4]) })
		}
	}
}

// checkSetting probes for the effect of "ifconfig N set key value", unless the radio has that setting already.
func (h *Hub) checkSetting(key, value string) {
	if h.closed || !h.sentValid {
		return
	}
	g := guess{h.channel, frame.Broadcast, h.extendedAddress()}
	number, err := parseNumber(value)
	address, addressErr := strconv.ParseUint(strings.ReplaceAll(value, ":", ""), 16, 64)
	switch {
	case err == nil && (key == "chan" || key == "channel") && number >= firstChannel && number <= lastChannel:
		g.channel = uint8(number)
	case err == nil && (key == "pan" || key == "pan_id" || key == "nid"):
		g.pan = number
	case addressErr == nil && (key == "addr" || key == "addr_short") && address < frame.Broadcast:
		g.address = frame.Short(uint16(address))
	case addressErr == nil && key == "addr_long":
		g.address = frame.Extended(address)
	}
	if g.channel != h.channel || h.settingsFor(g) != h.port.Radio.Settings() {
		h.probe(g)
	}
}

// parseNumber reads a number as RIOT's ifconfig does: as decimal if it has only digits, and otherwise as hexadecimal.
func parseNumber(text string) (uint16, error) {
	base := 16
	if strings.Trim(text, "0123456789") == "" {
		base = 10
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(text), "0x"), base, 16)
	return uint16(n), err
}

// setSniffing follows RIOT's promiscuous mode, in which it takes every frame and acknowledges none.
func (h *Hub) setSniffing(on bool) {
	s := h.port.Radio.Settings()
	s.Promiscuous, s.AutoAck = on || h.port.Settings.Promiscuous, !on && h.port.Settings.AutoAck
	if h.port.Radio.Configure(s) == nil {
		h.down.sniffing = on
	}
}
