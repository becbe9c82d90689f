package keys

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/emud-testbed/emud/internal/textfile"
)

// Merge merges over into base, where both will be read as a T. Maps are merged key by key, null removes the base
// value, and any other value replaces it.
func Merge[T any](base, over *Node) *Node {
	if !over.Given() && base.Given() {
		return base
	}
	return merge(reflect.TypeFor[T](), base, over)
}

func merge(t reflect.Type, base, over *Node) *Node {
	t = deref(t)
	if !base.Given() || formOf(t) != Map || t == atType {
		return over
	}
	if hasKeys(t) {
		// "antenna: dipole" replaces the base value, but "antenna: {mount: ...}" is merged with it.
		base = longForm(t, base)
	}
	if base.Kind != Map || over.Kind != Map {
		return over
	}
	keys, items := slices.Clone(base.Keys), slices.Clone(base.Items)
	for i, key := range over.Keys {
		j := base.index(key.Text)
		if j < 0 {
			keys, items = append(keys, key), append(items, over.Items[i])
			continue
		}
		keys[j], items[j] = key, over.Items[i]
		if !hasKeys(t) {
			continue
		}
		if f := shapeOf(t).byKey[key.Text]; f != nil {
			items[j] = merge(f.typ, base.Items[j], over.Items[i])
		}
	}
	return over.WithContents(keys, items)
}

// Set returns a copy of a tree, which will be read as a T, with a new value at a path of keys and list indexes.
func Set[T any](root *Node, path []string, value *Node) (*Node, error) {
	return set(reflect.TypeFor[T](), root, path, value)
}

func set(t reflect.Type, n *Node, path []string, value *Node) (*Node, error) {
	if len(path) == 0 {
		return value, nil
	}
	step, inner := path[0], atType
	if t = underlyingType(t); hasKeys(t) {
		n = longForm(t, n)
	}
	switch {
	case hasKeys(t):
		f := shapeOf(t).byKey[step]
		if f == nil {
			return nil, fmt.Errorf("unknown key %q%s", step, unknownKeySuggestion(t, step, value))
		}
		inner = f.typ
	case t.Implements(dictType):
		// Do not create a missing entry implicitly, because a misspelt name would then add a new node.
		inner = t.Elem().Field(1).Type
		if n.Get(step) == nil && len(path) > 1 {
			return nil, fmt.Errorf("the scenario has no entry %q there%s", step, textfile.DidYouMean(step, n.Names()))
		}
	case n.Given() && n.Kind == List:
		return setItem(t, n, path, value)
	case t != atType:
		return nil, fmt.Errorf("there is no %q in the value there; set the whole value", step)
	}
	if !n.Given() || n.Kind != Map {
		n = &Node{Kind: Map, From: value.From}
	}
	child, err := set(inner, n.Get(step), path[1:], value)
	return n.With(step, child), err
}

func setItem(t reflect.Type, n *Node, path []string, value *Node) (*Node, error) {
	i, err := strconv.Atoi(path[0])
	if err != nil || i < 0 || i >= len(n.Items) {
		return nil, fmt.Errorf("%q is not an index in a list of %d; indexes start at 0", path[0], len(n.Items))
	}
	inner := atType
	if t.Kind() == reflect.Slice || t.Kind() == reflect.Array {
		inner = t.Elem()
	}
	items := slices.Clone(n.Items)
	if items[i], err = set(inner, items[i], path[1:], value); err != nil {
		return nil, err
	}
	return n.WithContents(nil, items), nil
}

// Of returns the keys of a struct.
func Of[T any]() []string { return shapeOf(reflect.TypeFor[T]()).names }
