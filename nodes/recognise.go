package nodes

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/nodes/internal/keeper"
)

// stack is a kind of program that works with only one attachment.
type stack struct {
	name, attach string
	mark         string // text that its programs contain, and those of other stacks do not
	arguments    string // that it needs
}

var stacks = []stack{
	{"RIOT's native board", "zep", "RIOT native interrupts/signals", "-z ${attach} --eui64=${node.eui64}"},
	{"OpenThread's simulation platform", "openthread", "bind(RxFd)", ""},
	{"OpenThread's ot-rfsim platform", "rfsim", "OTNS-Unix-socket-file", "${node.id} ${attach} ${node.seed}"},
	{"Contiki-NG's cooja target", "contiki", "simInDataBuffer", ""},
}

// These limits keep the search short for a long shell script or a huge program.
const (
	maxCommandWords = 200
	maxProgramBytes = 64 << 20
)

// mentions reports whether any part of the command contains a text.
func (c *Command) mentions(text string) bool {
	contains := func(part string) bool { return strings.Contains(part, text) }
	return contains(c.Shell) || slices.ContainsFunc(c.Argv, contains) || slices.ContainsFunc(c.ShellEnv, contains)
}

// wrongAttachWarning names the attachment that a program needs, if it has another one and its radio has sent nothing.
func (n *node) wrongAttachWarning() string {
	p := n.Process
	if n.status.Starts == 0 || !p.HasProgram() || n.Radio.Stats().Sent > 0 {
		return ""
	}
	has := "attach: " + p.Attach
	switch p.Attach {
	case "":
		has = "no attachment"
	case "ip":
		has += ", which is the default"
	}
	s := n.recogniseStack()
	switch {
	case s == nil && p.Attach == "ip" && n.status.ExitCode != 0 && (p.mentions("${attach}") || p.mentions("EMUD_ATTACH")):
		return "its program failed without sending a frame, and its ${attach} was the network interface lowpan0, because the node has " + has +
			"; if the program expects a serial port or a socket, set radio.attach"
	case s == nil || s.attach == p.Attach:
		return ""
	}
	// The attachment's own guess at why the program was silent is wrong.
	n.status.Warnings = slices.DeleteFunc(n.status.Warnings, func(w string) bool { return w == n.silence })
	text := fmt.Sprintf("its program is built for %s and sent no frame, because the node has %s; write `radio: {attach: %s}`", s.name, has, s.attach)
	if s.arguments != "" {
		text += ", and run it with the arguments " + s.arguments
	}
	return text
}

// recogniseStack returns the stack of the first file in the node's command that is built for one, or nil.
func (n *node) recogniseStack() *stack {
	f := n.fleet
	isSeparator := func(r rune) bool { return strings.ContainsRune(" \t\n\"'`;&|()<>=?:", r) }
	words := slices.Clone(n.command.Argv)
	for _, entry := range n.command.ShellEnv {
		_, value, _ := strings.Cut(entry, "=")
		words = append(words, value)
	}
	words = append(words, strings.FieldsFunc(strings.Join(append(slices.Clone(n.command.Argv), n.command.Shell), " "), isSeparator)...)
	env := f.environment(n.Process, "")
	for _, word := range words[:min(len(words), maxCommandWords)] {
		path, err := keeper.LookPath(word, env, f.ScenarioDir)
		if n.image != nil {
			path, err = filepath.Join(n.image.Root, filepath.Clean("/"+word)), nil
		}
		if err != nil {
			continue
		}
		s, known := f.stackOfFile[path]
		if !known {
			s = stackOf(path)
			if f.stackOfFile == nil {
				f.stackOfFile = map[string]*stack{}
			}
			f.stackOfFile[path] = s
		}
		if s != nil {
			return s
		}
	}
	return nil
}

// stackOf returns the stack that a file is built for, or nil. A file with the marks of several, such as emud itself, is
// built for none.
func stackOf(path string) (found *stack) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	content := make([]byte, min(info.Size(), maxProgramBytes))
	size, _ := io.ReadFull(file, content) // what could be read is searched
	for i, s := range stacks {
		if !bytes.Contains(content[:size], []byte(s.mark)) {
			continue
		}
		if found != nil {
			return nil
		}
		found = &stacks[i]
	}
	return found
}
