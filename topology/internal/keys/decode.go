package keys

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
)

// Decode reads the value at a location as a T, and reports every error in it. Invalid and omitted values keep their
// defaults. name is the value's key, for use in messages.
func Decode[T any](at At, name string) T {
	var v T
	d := decoder{path: make([]string, 0, 8)}
	if name != "" {
		d.path = append(d.path, name)
	}
	d.value(at, reflect.ValueOf(&v).Elem(), untagged)
	return v
}

type decoder struct {
	path []string // the keys that lead to the present value
}

// refuse reports a value that cannot be read, and returns false.
func (d *decoder) refuse(at At, format string, args ...any) bool {
	at.Errorf("%s%s", d.prefix(), fmt.Sprintf(format, args...))
	addToSet(&at.report.refused, at.node)
	return false
}

func addToSet(set *map[*Node]bool, n *Node) {
	if *set == nil {
		*set = map[*Node]bool{}
	}
	if n != nil {
		(*set)[n] = true
	}
}

func (d *decoder) prefix() string {
	if len(d.path) == 0 {
		return ""
	}
	return strings.Join(d.path, ".") + ": "
}

// value decodes into v, and returns whether the result is usable.
func (d *decoder) value(at At, v reflect.Value, f *field) bool {
	n, t := at.node, v.Type()
	if undecoded(t) {
		if t != atType {
			v = v.Field(0)
		}
		v.Set(reflect.ValueOf(at))
		return true
	}
	if n != nil && n.Kind == Scalar && strings.Contains(n.Text, "${") && !takesRaw(t, f, n) {
		if m := Reference().FindStringSubmatch(n.Text); m != nil {
			d.skip(at, v)
			return d.refuse(at, "%s", at.report.unknownVar(m[1]))
		}
	}
	switch {
	case t.Kind() == reflect.Pointer:
		p := reflect.New(t.Elem())
		ok := d.value(at, p.Elem(), f)
		if ok {
			v.Set(p)
		}
		return ok
	case hasKeys(t) && (n == nil || n.Given() || len(d.path) == 0):
		return d.structure(at, v, false)
	case !n.Given():
		d.skip(at, v)
		return d.refuse(at, "a value is missing; add one, or remove the entry")
	case t == vecType:
		return d.vec(at, v, f)
	case t.Implements(dictType):
		return d.dict(at, v, f)
	case formOf(t) == List:
		return d.list(at, v, f)
	case n.Kind == Map && t.Kind() == reflect.String:
		return d.refuse(at, `text is needed here, not a map of keys; put quotes around text that contains ": "`)
	case n.Kind != Scalar:
		return d.refuse(at, "a single value is needed here, not %v", n.Kind)
	}
	if err := setScalar(v, n.Text, f, at.report.Dir); err != nil {
		return d.refuse(at, "%v", err)
	}
	return true
}

// takesRaw reports whether the short form of a struct sets a key that may contain a ${...} that is not a var.
func takesRaw(t reflect.Type, f *field, n *Node) bool {
	for t = deref(t); t.Kind() == reflect.Slice; {
		t = deref(t.Elem())
	}
	if !hasKeys(t) {
		return f.raw
	}
	long := longForm(t, n)
	return long.Kind == Map && shapeOf(t).byKey[long.Keys[0].Text] != nil && shapeOf(t).byKey[long.Keys[0].Text].raw
}

// skip gives an unreadable struct its defaults and its location, and marks it as failed.
func (d *decoder) skip(at At, v reflect.Value) {
	if hasKeys(v.Type()) {
		d.structure(at.Child(nil), v, true)
	}
}

func (d *decoder) structure(at At, v reflect.Value, failed bool) bool {
	s, before, ok := shapeOf(v.Type()), at.report.count, true
	n := longForm(v.Type(), at.node)
	if n.Given() && n.Kind != Map {
		ok = d.refuse(at, "a map of keys is needed here, not %v%s", n.Kind, example(s, n))
		n = nil
	}
	at = at.Child(n)
	for _, f := range s.fields {
		// An invalid value leaves the default in place, so that later checks do not report it again.
		target := v.FieldByIndex(f.index)
		if f.fallback != nil {
			d.value(at.Child(f.fallback), target, f)
		} else if (hasKeys(f.typ) || undecoded(f.typ)) && !at.Has(f.key) {
			d.value(at.Child(nil), target, f)
		}
	}
	misspelt := n.Given() && d.keys(at, v, s)
	for _, f := range s.fields {
		if f.required && n.Given() && !misspelt && !at.Has(f.key) {
			at.Errorf("%s%s is missing; add it (%s)", d.prefix(), f.key, lowerFirst(strings.TrimSuffix(f.doc, ".")))
		}
	}
	at.failed = failed || at.report.count > before
	for _, index := range s.places {
		*v.FieldByIndex(index).Addr().Interface().(*At) = at
	}
	return ok
}

// keys decodes the keys of a map. It returns whether one of them looks like a misspelling of a required key.
func (d *decoder) keys(at At, v reflect.Value, s *shape) (misspelt bool) {
	for i, key := range at.node.Keys {
		f, item := s.byKey[key.Text], at.node.Items[i]
		switch {
		case at.report.Full():
			return true
		case f == nil:
			d.refuse(at.Child(key), "unknown key %q%s", textfile.Clip(key.Text), unknownKeySuggestion(v.Type(), key.Text, item))
			suggestion, ok := textfile.Nearest(key.Text, s.names)
			misspelt = misspelt || ok && s.byKey[suggestion].required
		case item.Given():
			d.path = append(d.path, f.key)
			before := at.report.count
			d.value(at.Child(item), v.FieldByIndex(f.index), f)
			if at.report.count > before {
				addToSet(&at.report.wrong, item)
			}
			d.path = d.path[:len(d.path)-1]
		}
	}
	return misspelt
}

func unknownKeySuggestion(t reflect.Type, key string, value *Node) string {
	switch parentPath := pathToKey(t, key, 2); {
	case parentPath != "":
		return "; it belongs under " + parentPath
	case strings.Contains(key, ":"):
		return "; put a space after the colon"
	case strings.Contains(key, "\u00a0"):
		return "; retype its no-break spaces as plain ones"
	case !value.Given() && (strings.Trim(key, "0123456789") == "" || strings.Contains(key, " ")):
		return "; inside {...} a comma ends a value, so write a decimal point or put the value in quotes"
	}
	if fix := textfile.DidYouMean(key, shapeOf(t).names); fix != "" {
		return fix
	}
	return `; "emud schema" lists the keys`
}

func example(s *shape, n *Node) string {
	if len(s.fields) == 0 {
		return ""
	}
	if strings.Contains(n.Text, ":") {
		return "; put a space after the colon"
	}
	return fmt.Sprintf("; write it as {%s: ...}", s.fields[0].key)
}

func lowerFirst(s string) string {
	if len(s) < 2 || s[1] >= 'A' && s[1] <= 'Z' {
		return s
	}
	return strings.ToLower(s[:1]) + s[1:]
}

func (d *decoder) list(at At, v reflect.Value, f *field) bool {
	n, t := at.node, v.Type()
	items := n.Items
	switch {
	case t.Kind() == reflect.Array && (n.Kind != List || len(items) != t.Len()):
		return d.refuse(at, "a list of %d values is needed here", t.Len())
	case n.Kind != List && formOf(t.Elem()) == List:
		return d.refuse(at, "a list is needed here, not %v", n.Kind)
	case n.Kind != List:
		items = []*Node{n}
	}
	if t.Kind() == reflect.Slice {
		v.Set(reflect.MakeSlice(t, len(items), len(items)))
	}
	for i, item := range items {
		if at.report.Full() {
			v.SetZero()
			return false
		}
		d.value(at.Child(item), v.Index(i), f)
	}
	return true
}

func (d *decoder) vec(at At, v reflect.Value, f *field) bool {
	n := at.node
	if n.Kind != List || len(n.Items) < 2 || len(n.Items) > 3 {
		return d.refuse(at, "%s is not a point; write [east, north, up], with decimal points", textfile.Clip(n.String()))
	}
	coordinate := field{unit: "m", min: -maxCoordinate, above: untagged.above, max: maxCoordinate}
	if f.unit != "" {
		coordinate.unit = f.unit
	}
	ok := true
	for i, item := range n.Items {
		ok = d.value(at.Child(item), v.Field(i), &coordinate) && ok
	}
	return ok
}

// maxCoordinate, in metres, is far beyond the range of any radio, and small enough to be squared safely.
const maxCoordinate = 1e8

func (d *decoder) dict(at At, v reflect.Value, f *field) bool {
	n := at.node
	if n.Kind != Map {
		return d.refuse(at, "a map is needed here, not %v; write it as {name: value}", n.Kind)
	}
	v.Set(reflect.MakeSlice(v.Type(), 0, len(n.Items)))
	for i, key := range n.Keys {
		entry, place := reflect.New(v.Type().Elem()).Elem(), at.Child(n.Items[i])
		entry.Field(0).SetString(key.Text)
		entry.Field(2).Set(reflect.ValueOf(place))
		d.path = append(d.path, textfile.Clip(key.Text))
		// Null removes an entry that came from the defaults.
		if (place.Given() || undecoded(entry.Field(1).Type())) && d.value(place, entry.Field(1), f) {
			v.Set(reflect.Append(v, entry))
		}
		d.path = d.path[:len(d.path)-1]
	}
	return true
}

func (r *Report) unknownVar(name string) string {
	if strings.HasPrefix(name, "node.") || name == "attach" {
		return fmt.Sprintf("${%s} has no value here; a node has ${node.name} and ${node.index}, and its command ${attach}", name)
	}
	fix := textfile.DidYouMean(name, r.Vars)
	if fix == "" {
		fix = "; add it under vars"
	}
	return fmt.Sprintf("unknown var %q%s", name, fix)
}
