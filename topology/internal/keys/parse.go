package keys

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"
)

// Reference matches ${name}, with the name as its group.
var Reference = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\$\{([A-Za-z_][\w.]*)\}`) })

// The braces of a ${name} are hidden from YAML behind two private-use characters, so that it needs no quotes
// inside [...] and {...}.
const openBraceStandIn, closeBraceStandIn = "\U0010fffc", "\U0010fffd"

// Parse reads one YAML document, and resolves its aliases and merge keys. It returns nil after an error that makes it
// impossible to continue.
func (r *Report) Parse(text []byte) *Node {
	if bytes.Count(text, []byte(","))+bytes.Count(text, []byte("\n")) > maxSize/2 {
		r.At(nil).Errorf("there are more than %d values; move long lists into a trace or layout file", maxSize/2)
		return nil
	}
	if bytes.Contains(text, []byte("${")) {
		text = Reference().ReplaceAll(text, []byte("$$"+openBraceStandIn+"${1}"+closeBraceStandIn))
	}
	var root yaml.Node
	documents := yaml.NewDecoder(bytes.NewReader(text))
	err := documents.Decode(&root)
	if errors.Is(err, io.EOF) {
		return &Node{}
	}
	for err == nil {
		var next yaml.Node
		if err = documents.Decode(&next); err == nil && next.Content[0].Tag != "!!null" {
			r.At(&Node{Line: next.Line}).Errorf("a second YAML document starts here; keep one to a file")
			return nil
		}
	}
	if !errors.Is(err, io.EOF) {
		r.syntaxError(text, err)
		return nil
	}
	p := parser{report: r, anchors: map[*yaml.Node]*Node{}}
	n := p.convert(root.Content[0], root.Content[0].Line, 0)
	if p.stopped {
		return nil
	}
	return n
}

// ParseJSON is like Parse, but also accepts the parts of JSON that YAML rejects: tabs, \/ and surrogate pairs.
func (r *Report) ParseJSON(text []byte) *Node {
	var value any
	in := json.NewDecoder(bytes.NewReader(text))
	in.UseNumber()
	if json.Valid(text) && in.Decode(&value) == nil {
		text, _ = json.Marshal(value) // it has just been read
	}
	return r.Parse(text)
}

type parser struct {
	report  *Report
	anchors map[*yaml.Node]*Node
	merged  int
	stopped bool
}

func (p *parser) stop(n *Node, format string, args ...any) *Node {
	if !p.stopped {
		p.report.At(n).Errorf(format, args...)
	}
	p.stopped = true
	return &Node{}
}

func (p *parser) tooLarge(n *Node) *Node {
	return p.stop(n, "after its aliases are expanded, this is over the limit of %d values or %d levels", maxSize, maxDepth)
}

// convert converts a YAML node. A value gets the line of its key, because that is where a reader looks for it.
func (p *parser) convert(y *yaml.Node, line, depth int) *Node {
	n := &Node{Line: line}
	switch {
	case p.stopped:
		return n
	case depth > maxDepth:
		return p.stop(n, "the nesting is deeper than the limit of %d levels", maxDepth)
	case y.Kind == yaml.AliasNode:
		if target := p.anchors[y.Alias]; target != nil {
			return target
		}
		return p.stop(n, "alias *%s is inside its own anchor; move it out", y.Value)
	case y.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(y.Tag, "!!"):
		return p.stop(n, "YAML takes %q for a tag; put the value in quotes", y.Tag)
	case y.Kind == yaml.ScalarNode && y.Tag != "!!null":
		n.Kind, n.Text, n.Quoted = Scalar, y.Value, y.Style != 0
		if strings.Contains(n.Text, openBraceStandIn) {
			n.Text = strings.ReplaceAll(strings.ReplaceAll(n.Text, openBraceStandIn, "{"), closeBraceStandIn, "}")
		}
	case y.Kind == yaml.SequenceNode:
		items := make([]*Node, len(y.Content))
		for i, item := range y.Content {
			items[i] = p.convert(item, item.Line, depth+1)
		}
		n.Kind = List
		n = n.WithContents(nil, items)
	case y.Kind == yaml.MappingNode:
		n.Kind = Map
		n = n.WithContents(p.entries(y, depth+1))
	}
	if n.TooLarge() {
		return p.tooLarge(n)
	}
	if y.Anchor != "" {
		p.anchors[y] = n
	}
	return n
}

func (p *parser) entries(y *yaml.Node, depth int) (keys, items []*Node) {
	var bases []*Node
	seen := map[string]int{}
	for pair := range slices.Chunk(y.Content, 2) {
		key, value := p.convert(pair[0], pair[0].Line, depth), p.convert(pair[1], pair[0].Line, depth)
		switch first, duplicate := seen[key.Text]; {
		case p.stopped:
		case key.Kind != Scalar:
			p.report.At(key).Errorf("a key must be a word, not %v; a var is written ${name}", key.Kind)
		case pair[0].Tag == "!!merge" && value.Kind == List:
			bases = append(bases, value.Items...)
		case pair[0].Tag == "!!merge":
			bases = append(bases, value)
		case duplicate:
			p.report.At(key).Errorf("%q is already given on line %d; remove one", key.Text, first)
		default:
			seen[key.Text] = key.Line
			keys, items = append(keys, key), append(items, value)
		}
	}
	for _, base := range bases {
		p.merged += len(base.Keys)
		if p.merged > maxSize {
			p.tooLarge(base)
			break
		}
		if base.Kind != Map {
			p.report.At(base).Errorf("<< merges maps, not %v; give it the alias of a map", base.Kind)
		}
		for i, key := range base.Keys {
			if _, duplicate := seen[key.Text]; !duplicate {
				seen[key.Text] = key.Line
				keys, items = append(keys, key), append(items, base.Items[i])
			}
		}
	}
	return keys, items
}

// syntaxError reports the YAML library's error, with the line that causes it and a suggested fix.
func (r *Report) syntaxError(text []byte, err error) {
	cause, line := strings.TrimPrefix(err.Error(), "yaml: "), 0
	if rest, ok := strings.CutPrefix(cause, "line "); ok {
		number, after, _ := strings.Cut(rest, ": ")
		line, _ = strconv.Atoi(number)
		cause = after
	}
	lines := bytes.SplitAfter(text, []byte("\n"))
	line = faultyLine(lines, err, line)
	fix := "check the quotes, brackets and indentation here"
	switch at := string(lines[line-1]); {
	case strings.Contains(at[:len(at)-len(strings.TrimLeft(at, " \t"))], "\t"):
		cause, fix = "a tab in the indentation", "indent with spaces"
	case strings.HasPrefix(at, "```"):
		fix = "remove the Markdown fence"
	case strings.ContainsAny(string(lines[max(0, line-2)])+at, "\u00a0\u201c\u201d\u2018\u2019"):
		fix = "retype the no-break spaces and curly quotes of this line and the one above as plain ones"
	case strings.Contains(cause, "mapping values are not allowed"):
		fix = `check the indentation, and put quotes around text that contains ": "`
	case strings.Contains(cause, "',' or"):
		fix = "close the bracket, and put quotes around text that contains any of , [ ] { }"
	case strings.Contains(cause, "escape"), strings.Contains(cause, "hexdecimal"):
		fix = "put text with backslashes in single quotes"
	case strings.Contains(cause, "anchor"):
		fix = "define the anchor above this line, or put the value in quotes"
	case strings.Contains(cause, "control characters"):
		fix = "is this a text file?"
	case strings.Contains(cause, "max depth"):
		cause, fix = "the nesting is too deep", fmt.Sprintf("the limit is %d levels", maxDepth)
	}
	r.At(&Node{Line: line}).Errorf("not valid YAML: %s; %s", cause, fix)
}

// faultyLine returns the first line at which a prefix of the text gives the same error as the complete text. The
// library itself reports the start of the enclosing block, the previous line, or no line.
func faultyLine(lines [][]byte, whole error, named int) int {
	low, high := min(max(named, 1), len(lines)), len(lines)
	if high > 20000 { // parsing so much text repeatedly would be too slow
		return low
	}
	for low < high {
		middle := (low + high) / 2
		err := yaml.Unmarshal(bytes.Join(lines[:middle], nil), new(yaml.Node))
		if err != nil && err.Error() == whole.Error() {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low
}
