package sweep

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"

	"github.com/emud-testbed/emud/topology"
)

// inputs hashes a run's inputs, to detect whether they have changed.
type inputs struct{ files sync.Map } // maps a path to the function that returns the file's hash

// hash covers the resolved scenario, emud itself, every file or program that a word of the scenario names, and the
// other files that are given.
func (in *inputs) hash(s *topology.Scenario, otherFiles ...string) string {
	text, sum := string(s.Resolved()), sha256.New()
	_, _ = io.WriteString(sum, strings.ReplaceAll(text, s.Dir, "")+in.file("/proc/self/exe"))
	names := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" \t\n\"',[]{}=;<>|&()", r) })
	for line := range strings.Lines(text) { // a path may have spaces
		if _, value, ok := strings.Cut(line, ": "); ok {
			names = append(names, strings.Trim(value, "\"'\n"))
		}
	}
	for _, name := range names {
		if strings.ContainsAny(name, "./") {
			_, _ = io.WriteString(sum, in.file(filepath.Join(s.Dir, name))+in.file(filepath.Join("/", name)))
		}
	}
	for _, path := range otherFiles {
		_, _ = io.WriteString(sum, in.file(path))
	}
	for _, n := range s.Nodes {
		if p := n.Process; p != nil {
			if words := append(strings.Fields(p.Shell), p.Argv...); len(words) > 0 && words[0] != "emud" {
				path, _ := exec.LookPath(words[0])
				_, _ = io.WriteString(sum, in.file(path))
			}
		}
	}
	return hex.EncodeToString(sum.Sum(nil))
}

// file returns the hash of a regular file, or "" for anything else.
func (in *inputs) file(path string) string {
	once, _ := in.files.LoadOrStore(path, sync.OnceValue(func() string {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 { // files in /proc report a size of 0
			return ""
		}
		file, err := os.Open(path)
		if err != nil {
			return ""
		}
		defer file.Close()
		sum := sha256.New()
		_, _ = io.Copy(sum, file)
		return string(sum.Sum(nil))
	}))
	return once.(func() string)()
}
