package script

import (
	_ "embed"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"time"

	"github.com/dop251/goja"
)

//go:embed strings.js
var stringMethods string

func (r *Runner) set(name string, value goja.Value) {
	if err := r.vm.GlobalObject().Set(name, value); err != nil {
		panic(err) // the script has made the name read-only
	}
}

// defineGlobals defines the names that Cooja gives a script.
func (r *Runner) defineGlobals() {
	if _, err := r.vm.RunScript("strings.js", stringMethods); err != nil {
		panic(err)
	}
	// Math.random, Date and an unseeded java.util.Random follow the seed and the simulated time, so that runs repeat.
	unseeded := NewRandom(^r.Seed)
	r.vm.SetRandSource(unseeded.nextDouble)
	r.vm.SetTimeSource(func() time.Time { return r.Epoch.Add(r.world.Now()) })
	r.sim = r.object("sim", r.simMembers())
	for name, value := range map[string]goja.Value{
		"sim": r.sim, "log": r.object("log", r.logMembers()), "node": r.nodeObject(), "global": r.globalMap(), "java": r.javaPackage(unseeded),
		"mote": goja.Null(), "msg": r.vm.ToValue(""), "TIMEOUT": r.vm.ToValue(false), "timeout_function": goja.Null(),
		"YIELD":        r.function(action(func(goja.FunctionCall) { r.yield() })),
		"GENERATE_MSG": r.function(action(r.generateMessage)),
		"write": r.function(action(func(call goja.FunctionCall) {
			r.world.Type(r.mote(call.Argument(0), "write"), call.Argument(1).String())
		})),
		"print": r.function(action(r.print)),
	} {
		r.set(name, value)
	}
}

func (r *Runner) setMessage(m Message) {
	r.message = m
	if m.Mote != nil {
		r.set("mote", r.moteObject(m.Mote))
		r.set("id", r.vm.ToValue(m.Mote.ID))
	}
	r.set("time", r.vm.ToValue(r.world.Now().Microseconds()))
	r.set("msg", r.vm.ToValue(m.Text))
}

func (r *Runner) logMembers() members {
	verdict := func(outcome Outcome, name string) method {
		return action(func(goja.FunctionCall) {
			detail := fmt.Sprintf("the script called log.%s() at %v", name, r.world.Now().Round(time.Millisecond))
			if r.timedOut {
				detail += ", its timeout"
			}
			r.throwVerdict(&Result{outcome, r.here(), detail})
		})
	}
	return members{
		"log":             action(func(call goja.FunctionCall) { r.world.Log(call.Argument(0).String()) }),
		"testOK":          verdict(Passed, "testOK"),
		"testFailed":      verdict(Failed, "testFailed"),
		"generateMessage": action(r.generateMessage),
		"generateMsg": action(func(call goja.FunctionCall) {
			r.generate(r.mote(call.Argument(0), "log.generateMsg"), call.Argument(1), call.Argument(2))
		}),
		"append":    action(func(call goja.FunctionCall) { r.writeFile(call, os.O_APPEND) }),
		"writeFile": action(func(call goja.FunctionCall) { r.writeFile(call, os.O_TRUNC) }),
	}
}

func (r *Runner) print(call goja.FunctionCall) {
	var words []string
	for _, argument := range call.Arguments {
		words = append(words, argument.String())
	}
	r.world.Log(strings.Join(words, " ") + "\n")
}

// generateMessage generates a message from the mote that the script's variable `mote` holds, as Cooja does.
func (r *Runner) generateMessage(call goja.FunctionCall) {
	r.generate(r.mote(r.vm.Get("mote"), "GENERATE_MSG, through the variable mote,"), call.Argument(0), call.Argument(1))
}

func (r *Runner) generate(m *Mote, delayMS, text goja.Value) {
	delay := time.Duration(r.number(delayMS, "the delay in milliseconds", 0, float64(maxTimeout.Milliseconds()))) * time.Millisecond
	if err := r.world.Generate(Message{m, text.String()}, delay); err != nil {
		r.refuse("%v", err)
	}
}

func (r *Runner) writeFile(call goja.FunctionCall, mode int) {
	path, text := call.Argument(0).String(), call.Argument(1).String()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err == nil {
		_, err = file.WriteString(text)
		err = errors.Join(err, file.Close())
	}
	if err != nil { // Cooja too carries on
		r.world.Warn(fmt.Sprintf("%s: the script could not write a file: %v", r.here(), err))
	}
}

// nodeObject returns `node`, which describes the latest message.
func (r *Runner) nodeObject() *goja.Object {
	return r.wrap(&hostObject{
		name: "node",
		members: members{"write": action(func(call goja.FunctionCall) {
			if r.message.Mote != nil {
				r.world.Type(r.message.Mote, call.Argument(0).String())
			}
		})},
		fields: map[string]func() goja.Value{
			"mote":    func() goja.Value { return r.moteObject(r.message.Mote) },
			"id":      func() goja.Value { return r.vm.Get("id") },
			"lastMsg": func() goja.Value { return r.vm.ToValue(r.message.Text) },
		},
	})
}

// globalMap returns `global`, which is a java.util.HashMap in Cooja.
func (r *Runner) globalMap() *goja.Object {
	values := map[string]goja.Value{}
	get := func(call goja.FunctionCall) goja.Value {
		if value := values[call.Argument(0).String()]; value != nil {
			return value
		}
		return goja.Null()
	}
	return r.object("global", members{
		"get": get,
		"put": func(call goja.FunctionCall) goja.Value {
			earlier := get(call)
			values[call.Argument(0).String()] = call.Argument(1)
			return earlier
		},
		"containsKey": func(call goja.FunctionCall) goja.Value { return r.vm.ToValue(values[call.Argument(0).String()] != nil) },
	})
}

// javaPackage returns `java`, whose only class is java.util.Random.
func (r *Runner) javaPackage(unseeded *Random) *goja.Object {
	constructor := r.vm.ToValue(func(call goja.ConstructorCall) *goja.Object {
		seed := call.Argument(0)
		switch {
		case goja.IsUndefined(seed):
			return r.randomObject(NewRandom(int64(unseeded.next(32))))
		case seed.ToFloat() == float64(r.Seed): // a JavaScript number cannot hold every seed exactly
			return r.randomObject(NewRandom(r.Seed))
		}
		return r.randomObject(NewRandom(seed.ToInteger()))
	})
	holding := func(name, key string, value goja.Value) *goja.Object {
		return r.wrap(&hostObject{name: name, fields: map[string]func() goja.Value{key: func() goja.Value { return value }}})
	}
	return holding("java", "util", holding("java.util", "Random", constructor))
}

func (r *Runner) randomObject(random *Random) *goja.Object {
	return r.object("java.util.Random", members{
		"nextFloat":   getter(r, random.nextFloat),
		"nextDouble":  getter(r, random.nextDouble),
		"nextBoolean": getter(r, func() bool { return random.next(1) != 0 }),
		"nextInt": func(call goja.FunctionCall) goja.Value {
			if len(call.Arguments) > 1 {
				r.refuse("the script uses nextInt with two arguments, which emud does not support; add the lower bound to nextInt(N)")
			}
			if len(call.Arguments) == 0 {
				return r.vm.ToValue(random.next(32))
			}
			return r.vm.ToValue(random.IntBelow(int32(r.number(call.Argument(0), "the bound of nextInt", 1, math.MaxInt32))))
		},
	})
}
