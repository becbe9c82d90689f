// Package testenv finds what a test needs from outside the repository. A test that lacks something skips and
// names it; with EMUD_TEST_STRICT set, as in CI, it fails instead.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test for want of what is named, or fails it in a strict run.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("EMUD_TEST_STRICT") != "" {
		tb.Fatalf("needs %s, and EMUD_TEST_STRICT forbids a skip", what)
	}
	tb.Skipf("needs %s", what)
}

// Program returns the path of an outside program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(tb, "the program "+name)
	return ""
}

// Corpus returns the path of a file or folder under $EMUD_CORPUS.
func Corpus(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("EMUD_CORPUS")
	path := filepath.Join(root, name)
	if _, err := os.Stat(path); root == "" || err != nil {
		Missing(tb, "$EMUD_CORPUS/"+name)
	}
	return path
}

// Built returns the path, held in an environment variable, of a program that the user must build, such as a
// RIOT node. Without it the test skips, even in a strict run.
func Built(tb testing.TB, variable string) string {
	tb.Helper()
	path := os.Getenv(variable)
	if path == "" {
		tb.Skipf("needs a program's path in $%s", variable)
	}
	return path
}

// Namespaces skips the test on a host that does not let this user make namespaces.
func Namespaces(tb testing.TB) {
	tb.Helper()
	if err := namespacesAllowed(); err != nil {
		Missing(tb, "user, network, mount and PID namespaces ("+err.Error()+")")
	}
}
