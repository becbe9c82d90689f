package csc

import (
	"math"

	"github.com/emud-testbed/emud/internal/textfile"
)

const coojaPackage = "org.contikios.cooja."

func (r *reader) readRoot(root *element) {
	if root.name != "simconf" {
		r.errorf(root, "this is not a Cooja simulation: it starts with <%s>, and not with <simconf>", textfile.Clip(root.name))
		return
	}
	r.allow(root, "simulation", "plugin", "project")
	simulation := r.required(root, "simulation")
	if simulation == nil {
		return
	}
	r.readSimulation(simulation)
	for _, plugin := range root.all("plugin") {
		r.readPlugin(plugin)
	}
}

func (r *reader) readSimulation(simulation *element) {
	// Without its windows, Cooja too ignores the speed limit, the delay between steps and the buffer sizes in <events>.
	r.allow(simulation, "title", "randomseed", "motedelay_us", "motedelay", "radiomedium", "motetype", "mote",
		"speedlimit", "delaytime", "events")
	if title := r.optional(simulation, "title"); title != nil {
		r.Title = title.text()
	}
	switch seed := r.required(simulation, "randomseed"); {
	case seed == nil:
	case seed.text() == "generated":
		r.SeedGenerated = true
	default:
		r.Seed = r.integer(seed, math.MinInt64, math.MaxInt64)
	}
	switch delay := r.required(simulation, "motedelay_us", "motedelay"); {
	case delay == nil:
	case delay.name == "motedelay":
		r.MaxBootDelayUS = int32(r.integer(delay, 0, math.MaxInt32/1000)) * 1000
	default:
		r.MaxBootDelayUS = int32(r.integer(delay, 0, math.MaxInt32))
	}
	if medium := r.required(simulation, "radiomedium"); medium != nil {
		r.readMedium(medium)
	}
	r.readMotes(simulation)
}

func (r *reader) readMedium(e *element) {
	if e.class() != coojaPackage+"radiomediums.UDGM" {
		r.errorf(e, "the radio medium %q is not supported; change it to %sradiomediums.UDGM, which --set environment can then replace",
			e.shortClass(), coojaPackage)
		return
	}
	m := Medium{Line: e.line, RangeM: 50, InterferenceRangeM: 100, SuccessRatioTx: 1, SuccessRatioRx: 1}
	r.allow(e, "transmitting_range", "interference_range", "success_ratio_tx", "success_ratio_rx", "success_ratio")
	r.readNumber(&m.RangeM, e, "transmitting_range", 0, maxLengthM)
	r.readNumber(&m.InterferenceRangeM, e, "interference_range", 0, maxLengthM)
	if ratio := r.optional(e, "success_ratio_tx", "success_ratio"); ratio != nil {
		m.SuccessRatioTx = r.number(ratio, ratio.name, ratio.text(), 0, 1)
	}
	r.readNumber(&m.SuccessRatioRx, e, "success_ratio_rx", 0, 1)
	r.Medium = m
}
