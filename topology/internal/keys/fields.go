package keys

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/emud-testbed/emud/mobility"
)

// File is a path in a document. The decoder makes it absolute, and checks that it exists.
type File string

// Dict is a map whose keys the user chooses. It keeps the order of the file.
type Dict[T any] []Entry[T]

// Entry is one key of a Dict.
type Entry[T any] struct {
	Name  string
	Value T
	At    At
}

func (Dict[T]) dict() {}

// Later is a value that is not decoded yet, and will be read as a T.
type Later[T any] struct{ At At }

func (Later[T]) later() reflect.Type { return reflect.TypeFor[T]() }

type later interface{ later() reflect.Type }

// underlyingType returns the underlying type of a pointer or a Later.
func underlyingType(t reflect.Type) reflect.Type {
	if t = deref(t); t.Implements(laterType) {
		return reflect.Zero(t).Interface().(later).later()
	}
	return t
}

// undecoded reports whether a type accepts any value without decoding it.
func undecoded(t reflect.Type) bool {
	return t == atType || t.Kind() == reflect.Struct && t.Implements(laterType)
}

// Shorthand is implemented by a struct that decides which of its keys a value in short form sets.
type Shorthand interface {
	ShortKey(value *Node) string
}

var (
	atType       = reflect.TypeFor[At]()
	fileType     = reflect.TypeFor[File]()
	durationType = reflect.TypeFor[time.Duration]()
	vecType      = reflect.TypeFor[mobility.Vec]()
	laterType    = reflect.TypeFor[later]()
	dictType     = reflect.TypeFor[interface{ dict() }]()
)

// field is one key of a struct, with its parsed tags.
type field struct {
	key, doc, unit       string
	index                []int
	typ                  reflect.Type
	min, max, above      float64
	enum                 []string
	words                []namedValue
	fallback             *Node
	required, short, raw bool
}

// namedValue is a word that a key accepts in place of a number.
type namedValue struct {
	text  string
	value float64
}

// shape describes the keys of a struct.
type shape struct {
	fields []*field
	byKey  map[string]*field
	names  []string
	places [][]int // the embedded At fields
}

var (
	shapes   sync.Map // reflect.Type to *shape
	untagged = &field{min: math.Inf(-1), above: math.Inf(-1), max: math.Inf(1)}
)

func shapeOf(t reflect.Type) *shape {
	if s, ok := shapes.Load(t); ok {
		return s.(*shape)
	}
	s := &shape{byKey: map[string]*field{}}
	s.add(t, nil)
	for _, f := range s.fields {
		s.names = append(s.names, f.key)
	}
	s.names = slices.Clip(s.names)
	shapes.Store(t, s)
	return s
}

func (s *shape) add(t reflect.Type, outer []int) {
	for structField := range t.Fields() {
		index := slices.Concat(outer, structField.Index)
		switch {
		case structField.Tag.Get("key") != "":
			f := newField(structField)
			f.index = index
			s.fields = slices.DeleteFunc(s.fields, func(g *field) bool { return g.key == f.key }) // the later field takes precedence
			s.fields, s.byKey[f.key] = append(s.fields, f), f
		case structField.Anonymous && structField.Type == atType:
			s.places = append(s.places, index)
		case structField.Anonymous:
			s.add(structField.Type, index)
		}
	}
}

func newField(structField reflect.StructField) *field {
	mustParse := func(text string) float64 {
		v, err := strconv.ParseFloat(text, 64)
		if err != nil {
			panic("keys: bad number in the tag of " + structField.Name)
		}
		return v
	}
	list := func(tag string) []string {
		return strings.FieldsFunc(structField.Tag.Get(tag), func(r rune) bool { return r == ',' })
	}
	f := *untagged
	f.key, f.doc, f.unit, f.typ, f.enum = structField.Tag.Get("key"), structField.Tag.Get("doc"), structField.Tag.Get("unit"), structField.Type, list("enum")
	if _, known := units[f.unit]; f.unit != "" && !known {
		panic("keys: unknown unit in the tag of " + structField.Name)
	}
	for tag, bound := range map[string]*float64{"min": &f.min, "max": &f.max, "above": &f.above} {
		if text := structField.Tag.Get(tag); text != "" {
			*bound = mustParse(text)
		}
	}
	for _, pair := range list("words") {
		text, value, _ := strings.Cut(pair, "=")
		f.words = append(f.words, namedValue{text, mustParse(value)})
	}
	if text := structField.Tag.Get("default"); text != "" {
		f.fallback = new(Report).Parse([]byte(text))
	}
	is := list("is")
	f.required, f.short, f.raw = slices.Contains(is, "required"), slices.Contains(is, "short"), slices.Contains(is, "raw")
	return &f
}

// formOf returns the kind of YAML value that represents a type.
func formOf(t reflect.Type) Kind {
	switch t = deref(t); {
	case t == vecType:
		return List
	case t.Kind() == reflect.Struct || t.Implements(dictType):
		return Map
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return List
	}
	return Scalar
}

func deref(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// hasKeys reports whether a type is a struct of keys.
func hasKeys(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t != vecType && !undecoded(t)
}

// longForm converts the short form of a struct to a map. It returns n unchanged if n is not a short form.
func longForm(t reflect.Type, n *Node) *Node {
	if !n.Given() || n.Kind == Map {
		return n
	}
	key := ""
	if custom, ok := reflect.New(t).Interface().(Shorthand); ok {
		key = custom.ShortKey(n)
	} else if i := slices.IndexFunc(shapeOf(t).fields, func(f *field) bool { return f.short && (f.typ == atType || formOf(f.typ) == n.Kind) }); i >= 0 {
		key = shapeOf(t).fields[i].key
	}
	if key == "" {
		return n
	}
	return (&Node{Kind: Map, Line: n.Line, From: n.From}).With(key, n)
}

// pathToKey returns the path to a map that accepts the key, at most depth levels below t, or "" if there is none.
func pathToKey(t reflect.Type, key string, depth int) string {
	for _, f := range shapeOf(t).fields {
		if inner := deref(f.typ); hasKeys(inner) && shapeOf(inner).byKey[key] != nil {
			return f.key
		}
	}
	for _, f := range shapeOf(t).fields {
		if inner := deref(f.typ); hasKeys(inner) && depth > 1 {
			if path := pathToKey(inner, key, depth-1); path != "" {
				return f.key + "." + path
			}
		}
	}
	return ""
}
