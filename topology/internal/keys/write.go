package keys

import (
	"slices"
	"strconv"
	"strings"
)

// YAML returns a map as a document that Parse reads back to the same tree.
func (n *Node) YAML() []byte { return n.appendBlock(nil, "") }

// String returns a scalar's text, and any other value as one line of YAML.
func (n *Node) String() string {
	if n.Kind == Scalar {
		return n.Text
	}
	return string(n.appendFlow(nil))
}

func (n *Node) appendBlock(b []byte, indent string) []byte {
	for i, item := range n.Items {
		b = append(b, indent...)
		if n.Kind == Map {
			b = append(n.Keys[i].appendFlow(b), ':')
		} else {
			b = append(b, '-')
		}
		if len(item.Items) == 0 || item.size <= 12 && (indent != "" || item.Kind == Map && item.depth == 1) {
			b = append(item.appendFlow(append(b, ' ')), '\n')
		} else {
			b = item.appendBlock(append(b, '\n'), indent+"  ")
		}
	}
	return b
}

func (n *Node) appendFlow(b []byte) []byte {
	switch n.Kind {
	case Null:
		return append(b, "null"...)
	case Scalar:
		if n.Quoted || !needsNoQuotes(n.Text) {
			return strconv.AppendQuote(b, n.Text)
		}
		return append(b, n.Text...)
	}
	brackets := "[]"
	if n.Kind == Map {
		brackets = "{}"
	}
	b = append(b, brackets[0])
	for i, item := range n.Items {
		if i > 0 {
			b = append(b, ", "...)
		}
		if n.Kind == Map {
			b = append(n.Keys[i].appendFlow(b), ": "...)
		}
		b = item.appendFlow(b)
	}
	return append(b, brackets[1])
}

// needsNoQuotes reports whether text can be written without quotes anywhere in a document.
func needsNoQuotes(s string) bool {
	special := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("_-+./ ", r)
	}
	first, _, _ := strings.Cut(s, " ")
	return !strings.ContainsFunc(s, special) && !strings.HasSuffix(s, " ") && !strings.EqualFold(s, "null") &&
		!slices.Contains([]string{"", "-", "---", "..."}, first)
}
