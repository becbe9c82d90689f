package keys

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
)

// ExtensionPrefix starts top-level keys that are ignored. Users can put YAML anchors under them.
const ExtensionPrefix = "x-"

// schema is the subset of JSON Schema, draft 2020-12, that the tags can express.
type schema struct {
	Dialect     string `json:"$schema,omitempty"`
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	Ref         string `json:"$ref,omitempty"`

	Type    []string        `json:"type,omitempty"`
	AnyOf   []*schema       `json:"anyOf,omitempty"`
	Enum    []string        `json:"enum,omitempty"`
	Pattern string          `json:"pattern,omitempty"`
	Default json.RawMessage `json:"default,omitempty"`

	Minimum *float64 `json:"minimum,omitempty"`
	Above   *float64 `json:"exclusiveMinimum,omitempty"`
	Maximum *float64 `json:"maximum,omitempty"`

	Items    *schema `json:"items,omitempty"`
	MinItems int     `json:"minItems,omitempty"`
	MaxItems int     `json:"maxItems,omitempty"`

	Properties map[string]*schema `json:"properties,omitempty"`
	Patterns   map[string]*schema `json:"patternProperties,omitempty"`
	Required   []string           `json:"required,omitempty"`
	Others     any                `json:"additionalProperties,omitempty"` // false, or a schema

	Defs map[string]*schema `json:"$defs,omitempty"`
}

// Schema returns the JSON Schema of a document that is read as a T. choices gives the valid values of keys that have
// no enum tag because another package lists them.
func Schema[T any](title string, choices map[string][]string) []byte {
	g := generator{choices: choices, defs: map[string]*schema{
		"var": {Description: "Text with a ${var} in it, or null for no value.", Type: []string{"string", "null"}, Pattern: `\$\{`},
	}}
	root := g.object(reflect.TypeFor[T](), false)
	root.Dialect, root.Title, root.Defs = "https://json-schema.org/draft/2020-12/schema", title, g.defs
	root.Patterns = map[string]*schema{"^" + ExtensionPrefix: {Description: "A place for YAML anchors."}}
	text, err := json.MarshalIndent(root, "", "  ")
	if err != nil {
		panic("keys: a tag has no JSON form: " + err.Error())
	}
	return append(text, '\n')
}

type generator struct {
	choices map[string][]string
	defs    map[string]*schema
}

func typed(types ...string) *schema { return &schema{Type: types} }

// object describes a struct. If partial is true, required keys may be missing, because the defaults can supply them.
func (g *generator) object(t reflect.Type, partial bool) *schema {
	s := &schema{Type: []string{"object"}, Properties: map[string]*schema{}, Others: false}
	for _, f := range shapeOf(t).fields {
		p := g.value(f.typ, f, partial)
		p.Description = f.doc
		if f.unit != "" && f.unit != "ratio" {
			p.Description += " In " + f.unit + "."
		}
		if f.fallback != nil && f.fallback.Kind == Scalar {
			p.Default = json.RawMessage(f.fallback.Text)
			if !json.Valid(p.Default) {
				p.Default, _ = json.Marshal(f.fallback.Text)
			}
		}
		s.Properties[f.key] = p
		if f.required && !partial {
			s.Required = append(s.Required, f.key)
		}
	}
	return s
}

func (g *generator) value(t reflect.Type, f *field, partial bool) *schema {
	if deref(t) == atType {
		return &schema{}
	}
	forms := g.forms(underlyingType(t), f, partial || undecoded(deref(t)))
	return &schema{AnyOf: append(forms, &schema{Ref: "#/$defs/var"})}
}

// forms returns each way to write a type.
func (g *generator) forms(t reflect.Type, f *field, partial bool) []*schema {
	switch {
	case t == atType:
		return []*schema{{}}
	case hasKeys(t):
		return g.structure(t, partial)
	case t == vecType:
		coordinate := *untagged
		coordinate.unit = "m"
		return []*schema{{Type: []string{"array"}, Items: g.value(reflect.TypeFor[float64](), &coordinate, partial), MinItems: 2, MaxItems: 3}}
	case t.Implements(dictType):
		return []*schema{{Type: []string{"object"}, Others: g.value(t.Elem().Field(1).Type, f, partial)}}
	case t.Kind() == reflect.Array:
		return []*schema{{Type: []string{"array"}, Items: g.value(t.Elem(), f, partial), MinItems: t.Len(), MaxItems: t.Len()}}
	case t.Kind() == reflect.Slice:
		list := []*schema{{Type: []string{"array"}, Items: g.value(t.Elem(), f, partial)}}
		if formOf(t.Elem()) == List {
			return list
		}
		return append(list, g.forms(underlyingType(t.Elem()), f, partial || undecoded(t.Elem()))...)
	case t.Kind() == reflect.Bool:
		return []*schema{typed("boolean"), {Enum: []string{"yes", "no", "on", "off"}}}
	case t.Kind() == reflect.String && len(f.enum) > 0:
		return []*schema{{Enum: f.enum}}
	case t.Kind() == reflect.String && g.choices[f.key] != nil:
		return []*schema{{Enum: g.choices[f.key]}}
	case t.Kind() == reflect.String:
		return []*schema{typed("string", "number", "boolean")}
	}
	return numberForms(t, f.forType(t))
}

func (g *generator) structure(t reflect.Type, partial bool) []*schema {
	name := strings.TrimSuffix(t.Name(), "Keys")
	if partial {
		name = "node." + name
	}
	forms := []*schema{{Ref: "#/$defs/" + name}}
	if t.Name() == "" {
		forms[0] = g.object(t, partial)
	} else if g.defs[name] == nil {
		g.defs[name] = &schema{} // a placeholder, which stops infinite recursion
		g.defs[name] = g.object(t, partial)
	}
	if _, custom := reflect.New(t).Interface().(Shorthand); custom {
		return append(forms, typed("string", "number", "boolean", "array"))
	}
	for _, f := range shapeOf(t).fields {
		if f.short {
			forms = append(forms, g.forms(underlyingType(f.typ), f, partial)...)
		}
	}
	return forms
}

func numberForms(t reflect.Type, f *field) []*schema {
	bound := func(b float64) *float64 {
		if math.IsInf(b, 0) {
			return nil
		}
		return &b
	}
	number := &schema{Type: []string{"number"}, Minimum: bound(f.min), Above: bound(f.above), Maximum: bound(f.max)}
	if t.Kind() != reflect.Float64 && t != durationType {
		number.Type[0] = "integer"
	}
	forms := []*schema{number, {Type: []string{"string"}, Pattern: `^\s*[-+]?\.?[0-9]`}}
	if len(f.words) > 0 {
		words := &schema{}
		for _, w := range f.words {
			words.Enum = append(words.Enum, w.text)
		}
		forms = append(forms, words)
	}
	return forms
}
