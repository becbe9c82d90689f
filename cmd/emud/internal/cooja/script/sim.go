package script

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/dop251/goja"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/mobility"
)

const (
	interfacesName = "getInterfaces()"
	maxCoordinateM = 1e7
	// clickTime is how long Cooja's clickButton holds the button.
	clickTime = 250 * time.Millisecond
)

func (r *Runner) simMembers() members {
	return members{
		"getTitle":                getter(r, func() string { return r.File.Title }),
		"getRandomSeed":           getter(r, func() int64 { return r.Seed }),
		"getRandomGenerator":      getter(r, func() *goja.Object { return r.randomObject(r.Random) }),
		"getSimulationTime":       getter(r, func() int64 { return r.world.Now().Microseconds() }),
		"getSimulationTimeMillis": getter(r, func() int64 { return r.world.Now().Milliseconds() }),
		"getMotesCount":           getter(r, func() int { return len(r.world.Motes()) }),
		"getMotes": getter(r, func() *goja.Object {
			return r.array(len(r.world.Motes()), func(i int) goja.Value { return r.moteObject(r.world.Motes()[i]) })
		}),
		"getMoteTypes": getter(r, func() *goja.Object { return r.array(len(r.File.Types), r.typeObject) }),
		"getMote": func(call goja.FunctionCall) goja.Value {
			motes := r.world.Motes()
			return r.moteObject(motes[int(r.number(call.Argument(0), "the index of the mote", 0, float64(len(motes)-1)))])
		},
		"getMoteWithID": func(call goja.FunctionCall) goja.Value {
			id := call.Argument(0).ToInteger()
			for _, m := range r.world.Motes() {
				if int64(m.ID) == id {
					return r.moteObject(m)
				}
			}
			return goja.Null()
		},
		"addMote": action(func(call goja.FunctionCall) {
			if err := r.world.Add(r.mote(call.Argument(0), "sim.addMote")); err != nil {
				r.refuse("sim.addMote: %v", err)
			}
		}),
		"removeMote":    action(func(call goja.FunctionCall) { r.world.Remove(r.mote(call.Argument(0), "sim.removeMote")) }),
		"setSpeedLimit": action(r.setSpeedLimit),
		"getSpeedLimit": func(goja.FunctionCall) goja.Value {
			if r.speedLimit == 0 {
				return goja.Null()
			}
			return r.vm.ToValue(r.speedLimit)
		},
		"stopSimulation": action(func(goja.FunctionCall) {
			r.end(&Result{NoVerdict, r.here(), "the script stopped the simulation without a verdict; call log.testOK() or log.testFailed()"})
		}),
	}
}

func (r *Runner) setSpeedLimit(call goja.FunctionCall) {
	r.speedLimit = 0
	if !goja.IsNull(call.Argument(0)) {
		r.speedLimit = r.number(call.Argument(0), "the speed limit", 0.001, 1e9)
	}
	r.world.SetSpeedLimit(r.speedLimit)
}

func (r *Runner) array(length int, item func(i int) goja.Value) *goja.Object {
	items := make([]any, length)
	for i := range items {
		items[i] = item(i)
	}
	return r.vm.NewArray(items...)
}

// typeObject returns the same object for a type each time, so that a script can compare types.
func (r *Runner) typeObject(index int) goja.Value {
	if r.typeObjects[index] == nil {
		t := r.File.Types[index]
		r.typeObjects[index] = r.object("getType()", members{
			"getDescription": getter(r, func() string { return t.Description }),
			"getIdentifier":  getter(r, func() string { return cmp.Or(t.Identifier, fmt.Sprint("mtype", index+1)) }),
			"generateMote":   getter(r, func() goja.Value { return r.moteObject(&Mote{Type: index}) }),
		})
	}
	return r.typeObjects[index]
}

// moteObject returns the same object for a mote each time, or null for nil.
func (r *Runner) moteObject(m *Mote) goja.Value {
	if m == nil {
		return goja.Null()
	}
	if m.object == nil {
		m.object = r.wrap(&hostObject{name: "mote", mote: m, members: members{
			"getID":         getter(r, func() int { return m.ID }),
			"getType":       getter(r, func() goja.Value { return r.typeObject(m.Type) }),
			"getSimulation": getter(r, func() *goja.Object { return r.sim }),
			"getInterfaces": getter(r, func() *goja.Object { return r.object(interfacesName, r.interfaceMembers(m)) }),
			"toString":      getter(r, func() string { return fmt.Sprint("Contiki ", m.ID) }),
		}})
	}
	return m.object
}

func (r *Runner) interfaceMembers(m *Mote) members {
	all := members{}
	for name, membersOf := range map[string]func(*Mote) members{
		"getPosition": r.positionMembers, "getMoteID": r.idMembers, "getButton": r.buttonMembers,
		"getLog": r.serialMembers, "getSerialPort": r.serialMembers,
	} {
		all[name] = getter(r, func() *goja.Object { return r.object(name+"()", membersOf(m)) })
	}
	return all
}

func (r *Runner) positionMembers(m *Mote) members {
	return members{
		"getXCoordinate": getter(r, func() float64 { return r.world.Position(m).X }),
		"getYCoordinate": getter(r, func() float64 { return r.world.Position(m).Y }),
		"getZCoordinate": getter(r, func() float64 { return r.world.Position(m).Z }),
		"setCoordinates": action(func(call goja.FunctionCall) {
			coordinate := func(i int, name string) float64 {
				return r.number(call.Argument(i), name, -maxCoordinateM, maxCoordinateM)
			}
			r.world.Place(m, mobility.Vec{X: coordinate(0, "x"), Y: coordinate(1, "y"), Z: coordinate(2, "z")})
		}),
		"getDistanceTo": func(call goja.FunctionCall) goja.Value {
			other := r.mote(call.Argument(0), "getDistanceTo")
			return r.vm.ToValue(r.world.Position(m).Sub(r.world.Position(other)).Len())
		},
	}
}

func (r *Runner) idMembers(m *Mote) members {
	return members{
		"getMoteID": getter(r, func() int { return m.ID }),
		"setMoteID": action(func(call goja.FunctionCall) {
			id := int(r.number(call.Argument(0), "the ID", 1, csc.MaxID))
			if id != m.ID && slices.Contains(r.world.Motes(), m) {
				r.refuse("the script changes the ID of mote %d while it runs, which emud does not support; set the ID before sim.addMote", m.ID)
			}
			m.ID = id
		}),
	}
}

func (r *Runner) serialMembers(m *Mote) members {
	return members{
		"writeString":       action(func(call goja.FunctionCall) { r.world.Type(m, call.Argument(0).String()) }),
		"getLastLogMessage": getter(r, func() string { return m.LastLine }),
	}
}

func (r *Runner) buttonMembers(m *Mote) members {
	return members{
		"clickButton":   action(func(goja.FunctionCall) { r.world.Press(m, true, clickTime) }),
		"pressButton":   action(func(goja.FunctionCall) { r.world.Press(m, true, 0) }),
		"releaseButton": action(func(goja.FunctionCall) { r.world.Press(m, false, 0) }),
	}
}
