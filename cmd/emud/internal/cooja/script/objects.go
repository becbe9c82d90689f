package script

import (
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/dop251/goja"
)

// method is a function that a script can call. It may return nil for undefined.
type method func(call goja.FunctionCall) goja.Value

var hostObjectType = reflect.TypeFor[*hostObject]()

// members are the methods of an object, by name.
type members map[string]method

// objectMethods are the members that JavaScript itself looks for in any object.
var objectMethods = []string{"toString", "valueOf", "toJSON", "equals", "hasOwnProperty", "constructor"}

// hostObject stands in for one of Cooja's Java objects. It refuses the members that it does not have, so that a
// script never carries on with an undefined value.
type hostObject struct {
	runner  *Runner
	name    string // for messages
	members members
	fields  map[string]func() goja.Value
	bound   map[string]goja.Value // the members that the script has used
	mote    *Mote                 // if the object is a mote
}

func (r *Runner) object(name string, m members) *goja.Object {
	return r.wrap(&hostObject{name: name, members: m})
}

func (r *Runner) wrap(h *hostObject) *goja.Object {
	h.runner, h.bound = r, map[string]goja.Value{}
	return r.vm.NewDynamicObject(h)
}

func (r *Runner) function(m method) goja.Value {
	return r.vm.ToValue(func(call goja.FunctionCall) goja.Value {
		if result := m(call); result != nil {
			return result
		}
		return goja.Undefined()
	})
}

func (h *hostObject) Get(key string) goja.Value {
	r := h.runner
	switch {
	case h.bound[key] != nil:
	case h.members[key] != nil:
		h.bound[key] = r.function(h.members[key])
	case h.fields[key] != nil:
		return h.fields[key]()
	case key == "equals":
		return r.function(func(call goja.FunctionCall) goja.Value { return r.vm.ToValue(call.This.SameAs(call.Argument(0))) })
	case !slices.Contains(objectMethods, key):
		r.refuse("%s", unsupported(h.name, key, h.members))
	}
	return h.bound[key]
}

func (h *hostObject) Set(key string, _ goja.Value) bool {
	h.runner.refuse("the script assigns to %s.%s, which emud does not support; keep the value in a variable", h.name, key)
	return false
}

func (h *hostObject) Has(key string) bool { return h.members[key] != nil || h.fields[key] != nil }
func (h *hostObject) Delete(string) bool  { return false }
func (h *hostObject) Keys() []string      { return slices.Sorted(maps.Keys(h.fields)) }

// getter returns a method without arguments.
func getter[T any](r *Runner, get func() T) method {
	return func(goja.FunctionCall) goja.Value { return r.vm.ToValue(get()) }
}

// action returns a method without a result.
func action(do func(call goja.FunctionCall)) method {
	return func(call goja.FunctionCall) goja.Value {
		do(call)
		return nil
	}
}

// number returns an argument that must be between least and most.
func (r *Runner) number(value goja.Value, what string, least, most float64) float64 {
	x := value.ToFloat()
	if math.IsNaN(x) || goja.IsNull(value) || x < least || x > most {
		panic(r.vm.NewTypeError("%s is %s; it must be a number from %v to %v", what, value, least, most))
	}
	return x
}

// mote returns an argument that must be a mote.
func (r *Runner) mote(value goja.Value, function string) *Mote {
	if object, ok := value.(*goja.Object); ok && object.ExportType() == hostObjectType {
		if m := object.Export().(*hostObject).mote; m != nil {
			return m
		}
	}
	panic(r.vm.NewTypeError("%s needs a mote, and got %s", function, value))
}
