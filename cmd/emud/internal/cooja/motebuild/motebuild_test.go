package motebuild

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/testenv"
)

// makefile "compiles" with cat, and writes a dependency file as gcc would.
const makefile = `include ../rules/common.mk
%.cooja:
	@mkdir -p build/cooja && echo 'build/cooja/a.o: $*.c ../include/conf.h' > build/cooja/a.d
	@echo $(FLAVOUR) $(TARGET) $(firstword $(MAKEFILE_LIST)) | cat $*.c ../include/conf.h - > $(LIBNAME)
clean:
	@rm -r -f build
`

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)); err != nil {
		t.Fatal(err)
	}
}

// project returns a simulation with a type for each list of commands, all in one folder.
func project(t *testing.T, commands ...[]string) (f *csc.File, dir string) {
	t.Helper()
	testenv.Program(t, "make")
	dir = t.TempDir()
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	for name, text := range map[string]string{"app/Makefile": makefile, "app/a.c": "a ", "app/b.c": "b ", "include/conf.h": "conf ", "rules/common.mk": "FLAVOUR = plain"} {
		write(t, filepath.Join(dir, name), text)
	}
	f = &csc.File{Path: "test.csc"}
	for _, list := range commands {
		f.Types = append(f.Types, csc.MoteType{Source: dir + "/app/a.c", Commands: list, CommandsLine: 5})
	}
	return f, dir
}

func contents(t *testing.T, paths []string, err error) (texts []string) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, strings.TrimSpace(string(text)))
	}
	return texts
}

func TestLibrariesOutliveCleaningAndLaterBuilds(t *testing.T) {
	f, dir := project(t, []string{"$(MAKE) -j$(CPUS) a.cooja"}, []string{"$(MAKE) clean", `$(MAKE) b.cooja "FLAVOUR=very hot"`})
	t.Setenv("TARGET", "must-not-reach-make")
	builder := Builder{Log: io.Discard}
	first, err := builder.Build(t.Context(), f)
	want := []string{"a conf plain Makefile", "b conf very hot Makefile"}
	if got := contents(t, first, err); !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
	write(t, dir+"/app/a.c", "changed ")
	_, err = builder.Build(t.Context(), f)
	if got := contents(t, first, err); !slices.Equal(got, want) {
		t.Errorf("a later build changed the libraries to %q", got)
	}
	latest, err := LatestPaths(f)
	if got := contents(t, latest, err); got[0] != "changed conf plain Makefile" {
		t.Errorf("the latest libraries are %q", got)
	}
}

func TestReuseSeesEveryChange(t *testing.T) {
	f, dir := project(t, []string{"$(MAKE) a.cooja"})
	reused := func(reuse bool) bool {
		var log strings.Builder
		if _, err := (Builder{Reuse: reuse, Log: &log}).Build(t.Context(), f); err != nil {
			t.Fatal(err)
		}
		if rest := WithoutProgress(log.String()); rest != "" {
			t.Errorf("WithoutProgress left %q", rest)
		}
		return strings.HasPrefix(log.String(), "reusing")
	}
	if reused(true) || !reused(true) || reused(false) {
		t.Fatal("only the second build should be skipped")
	}
	write(t, dir+"/app/report.xml", "")
	if !reused(true) {
		t.Error("a run's own output caused a build")
	}
	for name, change := range map[string]func(){
		"the source":      func() { write(t, dir+"/app/a.c", "longer ") },
		"a header":        func() { write(t, dir+"/include/conf.h", "longer conf ") },
		"a distant rule":  func() { write(t, dir+"/rules/common.mk", "FLAVOUR = mild") },
		"a new file":      func() { write(t, dir+"/include/new.h", "") },
		"the environment": func() { t.Setenv("RELSTR", "other") },
		"the commands":    func() { f.Types[0].Commands = []string{"$(MAKE) a.cooja FLAVOUR=hot"} },
		"a removed library": func() {
			paths, _ := (Builder{Reuse: true, Log: io.Discard}).Build(t.Context(), f)
			_ = os.Remove(paths[0])
		},
	} {
		change()
		if reused(true) || !reused(true) {
			t.Errorf("a change of %s should cause exactly one build", name)
		}
	}
	f.Types[0].Commands = []string{`sh -c "echo > $LIBNAME"`}
	reused(true)
	if reused(true) {
		t.Error("a build without make was reused, though its inputs are unknown")
	}
}

func TestFailuresNameTheCommand(t *testing.T) {
	for _, c := range []struct {
		command, want string
		status        int
	}{
		{"$(MAKE) nothing", "No rule to make target", exit.BadInput},
		{"true", "the commands did not write", exit.BadInput},
		{"no-such-compiler a.c", "install it", exit.Host},
	} {
		f, dir := project(t, []string{c.command})
		write(t, dir+"/app/build/cooja/emud1.cooja", "stale")
		_, err := Builder{Log: io.Discard}.Build(t.Context(), f)
		if exit.Status(err) != c.status || !strings.HasPrefix(err.Error(), "test.csc:5: ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v", c.command, err)
		}
	}
}

func TestOtherReleasesGetTheirVersion(t *testing.T) {
	f, dir := project(t, []string{"$(MAKE) a.cooja"})
	write(t, dir+"/rules/common.mk", "ifneq ($(COOJA_VERSION),49)\n$(error Got COOJA_VERSION $(COOJA_VERSION) but expected 49)\nendif\n")
	if _, err := (Builder{Log: io.Discard}).Build(t.Context(), f); err != nil {
		t.Error(err)
	}
}

type writerFunc func(text string)

func (f writerFunc) Write(p []byte) (int, error) {
	f(string(p))
	return len(p), nil
}

func TestOneBuildAtATimeInAFolder(t *testing.T) {
	f, _ := project(t, []string{"$(MAKE) a.cooja"})
	other := &csc.File{Types: []csc.MoteType{{Source: f.Types[0].Source, Commands: []string{"$(MAKE) b.cooja"}}}}
	var otherLog string
	var otherErr error
	_, err := Builder{Log: writerFunc(func(string) { // this is called inside the first build
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, otherErr = Builder{Log: writerFunc(func(text string) { otherLog = text; cancel() })}.Build(ctx, other)
	})}.Build(t.Context(), f)
	if err != nil || !errors.Is(otherErr, context.Canceled) || !strings.HasPrefix(otherLog, "waiting for another build") {
		t.Errorf("got %v; the other build got %v and logged %q", err, otherErr, otherLog)
	}
}
