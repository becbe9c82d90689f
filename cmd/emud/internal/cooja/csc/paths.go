package csc

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/textfile"
)

// ContikiDirSetting is the name under which --set gives the value of [CONTIKI_DIR].
const ContikiDirSetting = "contiki_dir"

// findContiki returns the folder that the user gave, or else the nearest Contiki-NG tree that contains dir, or "".
func findContiki(given, dir string) (string, error) {
	if given != "" {
		info, err := os.Stat(given)
		if err != nil || !info.IsDir() {
			return "", exit.BadInputf("--set %s: %s is not a folder; give the top folder of Contiki-NG", ContikiDirSetting, given)
		}
		return filepath.Abs(given)
	}
	for ; dir != "/"; dir = filepath.Dir(dir) {
		if exists(filepath.Join(dir, "Makefile.include")) && exists(filepath.Join(dir, "os", "contiki.h")) {
			return dir, nil
		}
	}
	return "", nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// expandFolders replaces the names of folders in an element's text. format writes a folder's path.
func (r *reader) expandFolders(e *element, format func(before, dir string) string) (text string, ok bool) {
	text = e.text()
	if r.ContikiDir == "" && strings.Contains(text, "[CONTIKI_DIR]") {
		r.errorf(e, "[CONTIKI_DIR] is not known, because the file is not inside Contiki-NG; add --set %s=PATH", ContikiDirSetting)
		return "", false
	}
	var expanded strings.Builder
	for text != "" {
		switch {
		case strings.HasPrefix(text, "[CONTIKI_DIR]"):
			expanded.WriteString(format(expanded.String(), r.ContikiDir))
			text = text[len("[CONTIKI_DIR]"):]
		case strings.HasPrefix(text, "[CONFIG_DIR]"):
			expanded.WriteString(format(expanded.String(), r.Dir))
			text = text[len("[CONFIG_DIR]"):]
		default:
			expanded.WriteByte(text[0])
			text = text[1:]
		}
	}
	return expanded.String(), true
}

// path returns the absolute path of the file that an element names, or "" after an error.
func (r *reader) path(e *element) string {
	if !r.isShort(e) {
		return ""
	}
	path, ok := r.expandFolders(e, func(_, dir string) string { return dir })
	if !ok {
		return ""
	}
	if strings.HasPrefix(path, "[") {
		r.errorf(e, "the path %q starts with a folder that emud does not know; use [CONFIG_DIR] or [CONTIKI_DIR]", textfile.Clip(path))
		return ""
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(r.Dir, path)
	}
	return filepath.Clean(path)
}

// existingFile is like path, for a file that must exist.
func (r *reader) existingFile(e *element) string {
	path := r.path(e)
	if path == "" {
		return ""
	}
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		r.errorf(e, "<%s>: there is no file %s; correct the path", e.name, path)
		return ""
	}
	return path
}

// quoteForShell returns a path as literal text for a command of which the part before it has been written.
func quoteForShell(before, path string) string {
	var quote rune
	escaped := false
	for _, c := range before {
		switch {
		case escaped:
			escaped = false
		case c == '\\' && quote != '\'':
			escaped = true
		case c == quote:
			quote = 0
		case quote == 0 && (c == '\'' || c == '"'):
			quote = c
		}
	}
	literal := "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	if quote == 0 {
		return literal
	}
	return string(quote) + literal + string(quote)
}
