package script

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
)

// source is a script's text, joined from its parts.
type source struct {
	parts []csc.Source
	text  string
	// code is the text with spaces in place of comments and of the contents of strings and regular expressions.
	code string
}

func newSource(parts []csc.Source) *source {
	var text strings.Builder
	for _, part := range parts {
		text.WriteString(part.Text + "\n")
	}
	return &source{parts: parts, text: text.String(), code: blankLiterals(text.String())}
}

// where returns the file and the line of a line of the joined text.
func (s *source) where(line int) string {
	for i, part := range s.parts {
		lines := strings.Count(part.Text, "\n") + 1
		if line <= lines || i == len(s.parts)-1 {
			return fmt.Sprint(part.Path, ":", part.Line+min(max(line, 1), lines)-1)
		}
		line -= lines
	}
	return "the script"
}

func (s *source) lineAt(offset int) int { return strings.Count(s.text[:offset], "\n") + 1 }

func (s *source) errorAt(offset int, format string, args ...any) error {
	return fmt.Errorf("%s: %s", s.where(s.lineAt(offset)), fmt.Sprintf(format, args...))
}

// closing returns the offset of the parenthesis that closes the one at an offset, or -1.
func (s *source) closing(open int) int {
	depth := 0
	for i := open; i < len(s.code); i++ {
		switch s.code[i] {
		case '(':
			depth++
		case ')':
			depth--
			if depth == 0 {
				return i
			}
		}
	}
	return -1
}

// beforeOperand matches the end of code after which a slash starts a regular expression, and is not a division.
var beforeOperand = regexp.MustCompile(`(^|[(,=:\[!&|?{};*%<>~^]|[^+]\+|[^-]-|\b(return|typeof|case|in|else|do))$`)

// blankLiterals hides the parts of a script in which a macro's name or a parenthesis means nothing. The offsets and
// the lines stay the same.
func blankLiterals(text string) string {
	const lookBehind = 10
	code := []byte(text)
	blank := func(from, to int) {
		for i := from; i < to; i++ {
			if code[i] != '\n' {
				code[i] = ' '
			}
		}
	}
	codeEnd := 0 // after the last character that is neither a space nor in a comment
	for i := 0; i < len(text); {
		end, c := i+1, text[i]
		switch {
		case strings.HasPrefix(text[i:], "//"):
			end = endOf(text, i+2, "\n")
			blank(i, end)
		case strings.HasPrefix(text[i:], "/*"):
			end = endOf(text, i+2, "*/")
			blank(i, end)
		case c == '"' || c == '\'' || c == '`' || c == '/' && beforeOperand.Match(code[max(0, codeEnd-lookBehind):codeEnd]):
			end = endOfLiteral(text, i)
			blank(i+1, end-1)
			codeEnd = end
		case c > ' ':
			codeEnd = end
		}
		i = end
	}
	return string(code)
}

// endOf returns the offset after the next occurrence of a mark, or the end of the text.
func endOf(text string, from int, mark string) int {
	i := strings.Index(text[from:], mark)
	if i < 0 {
		return len(text)
	}
	return from + i + len(mark)
}

// endOfLiteral returns the offset after the string or regular expression that starts at an offset.
func endOfLiteral(text string, start int) int {
	quote, inClass := text[start], false
	for i := start + 1; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case quote == '/' && (c == '[' || c == ']'):
			inClass = c == '['
		case c == quote && !inClass, c == '\n' && quote != '`':
			return i + 1
		}
	}
	return len(text)
}
