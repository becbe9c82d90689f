package motebuild

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
)

// buildVersion is the value of COOJA_VERSION that Contiki-NG 5.0 expects.
const buildVersion = "2023090701"

var (
	// word is an argument of a command, as Cooja splits it. There is no shell.
	word = regexp.MustCompile(`[^\s"']+|"[^"]*"|'[^']*'`)
	// otherVersion is the complaint of the makefiles of another release.
	otherVersion = regexp.MustCompile(`Got COOJA_VERSION \d+ but expected (\d+)`)
)

// inheritedEnvironment returns the user's variables that a build gets. Like Cooja, emud hides the others, because
// make would take a variable such as TARGET or DEFINES as a setting.
func inheritedEnvironment() []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		kept := []string{"PATH", "CI", "COOJA_CI", "RELSTR", "QUIET", "HOME", "TMPDIR", "XDG_CACHE_HOME"}
		return !slices.Contains(kept, name) && !strings.HasPrefix(name, "CCACHE_")
	})
	slices.Sort(env)
	return env
}

// arguments returns the words of a command.
func arguments(command string) []string {
	command = strings.NewReplacer("$(MAKE)", "make", "$(CPUS)", strconv.Itoa(runtime.GOMAXPROCS(0))).Replace(command)
	words := word.FindAllString(command, -1)
	for i, w := range words {
		if w[0] == '"' || w[0] == '\'' {
			words[i] = w[1 : len(w)-1]
		}
	}
	return words
}

// compile runs the commands of a type, and returns the library.
func (g *group) compile(ctx context.Context, typeIndex int, extraEnv []string) ([]byte, error) {
	t := g.file.Types[typeIndex]
	where := g.file.Where(t.CommandsLine)
	name := fmt.Sprintf("build/cooja/emud%d.cooja", typeIndex+1)
	path := filepath.Join(g.dir, name)
	if err := os.Remove(path); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, exit.Hostf("%s: remove the library of an earlier build: %w", where, err)
	}
	// Contiki-NG 4.8 puts CLASSNAME into the names of the library's entry points.
	env := slices.Concat(inheritedEnvironment(), extraEnv, []string{"LIBNAME=" + name, "CC=gcc", "CLASSNAME=Lib1", "COOJA_VERSION=" + buildVersion})
	for _, command := range t.Commands {
		output, err := g.runCommand(ctx, command, env)
		if expected := otherVersion.FindSubmatch(output); err != nil && expected != nil {
			env[len(env)-1] = "COOJA_VERSION=" + string(expected[1])
			output, err = g.runCommand(ctx, command, env)
		}
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(err, exec.ErrNotFound):
			return nil, exit.Hostf("%s: %w; install it, because the mote type is built with %q", where, err, command)
		case err != nil:
			return nil, exit.BadInputf("%s: the command %q failed in %s: %w%s", where, command, g.dir, err, lastLines(output))
		}
	}
	library, err := os.ReadFile(path)
	if err != nil {
		return nil, exit.BadInputf("%s: the commands did not write %s, which emud names in $LIBNAME as Cooja does; "+
			"build the target %s.cooja with TARGET=cooja", where, path, strings.TrimSuffix(filepath.Base(t.Source), ".c"))
	}
	return library, exit.With(exit.Host, os.Remove(path))
}

// runCommand runs one command, and returns the end of its output.
func (g *group) runCommand(ctx context.Context, command string, env []string) ([]byte, error) {
	words := arguments(command)
	if len(words) == 0 {
		return nil, errors.New("it has an unclosed quote and no program")
	}
	runtime.LockOSThread() // a child's parent-death signal follows the thread that started it
	defer runtime.UnlockOSThread()
	var output tail
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = g.dir, env, &output, &output
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	// On SIGTERM, make removes the objects that are half written.
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
	cmd.WaitDelay = 2 * time.Second
	err := cmd.Run()
	if errors.Is(err, exec.ErrWaitDelay) { // the command succeeded, and left a server such as a compiler cache running
		err = nil
	}
	return output, err
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	const keptBytes = 32 << 10
	*t = append(*t, p...)
	if len(*t) > 2*keptBytes {
		*t = bytes.Clone((*t)[len(*t)-keptBytes:])
	}
	return len(p), nil
}

// lastLines formats the end of a command's output for a message.
func lastLines(output []byte) (text string) {
	const shown = 25
	lines := strings.FieldsFunc(strings.ToValidUTF8(string(output), "?"), func(c rune) bool { return c == '\n' })
	for _, line := range lines[max(0, len(lines)-shown):] {
		text += "\n  " + line
	}
	return text
}
