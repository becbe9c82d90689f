package csc

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
)

const (
	maxDepth    = 64
	maxElements = 2_000_000
)

// element is an XML element with its line.
type element struct {
	name       string
	line       int // on which its start tag ends, and so its text begins
	attributes []xml.Attr
	rawText    []byte // its own text, without that of its children
	children   []*element
}

func (e *element) text() string { return strings.TrimSpace(string(e.rawText)) }

// class returns the Java class that the element names. Files of Contiki 2 use an older package name.
func (e *element) class() string {
	if rest, old := strings.CutPrefix(e.text(), "se.sics."); old {
		return "org.contikios." + rest
	}
	return e.text()
}

// shortClass returns the class without its package, for messages.
func (e *element) shortClass() string {
	class := e.class()
	return textfile.Clip(class[strings.LastIndexByte(class, '.')+1:])
}

// all returns the children that have a name.
func (e *element) all(name string) (found []*element) {
	for _, child := range e.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

// parseXML returns the root of a document that is in UTF-8, whatever its declaration says. If there is an error, it
// also returns the line.
func parseXML(text []byte) (root *element, line int, err error) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	var open []*element
	for count := 0; ; {
		token, err := decoder.Token()
		line, _ = decoder.InputPos()
		if errors.Is(err, io.EOF) && root != nil {
			return root, 0, nil
		}
		if err != nil {
			return nil, line, xmlError(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			e := &element{name: token.Name.Local, line: line, attributes: token.Attr}
			count++
			switch {
			case len(open) == maxDepth || count > maxElements:
				return nil, line, fmt.Errorf("the file is over the limit of %d levels or %d elements", maxDepth, maxElements)
			case len(open) > 0:
				parent := open[len(open)-1]
				parent.children = append(parent.children, e)
			case root != nil:
				return nil, line, errors.New("there is more XML after the end of the simulation; keep one simulation in each file")
			default:
				root = e
			}
			open = append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			if len(open) > 0 {
				e := open[len(open)-1]
				e.rawText = append(e.rawText, token...)
			}
		}
	}
}

func xmlError(err error) error {
	if errors.Is(err, io.EOF) {
		return errors.New("this is not a Cooja simulation, which is XML that starts with <simconf>")
	}
	cause := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		cause = syntax.Msg
	}
	if strings.Contains(cause, "unexpected EOF") {
		return errors.New("the XML ends before its elements are closed; check that the file is complete")
	}
	return fmt.Errorf("the XML is not well-formed: %s; in a script, write < as &lt; and & as &amp;", textfile.Clip(cause))
}
