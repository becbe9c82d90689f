package cooja

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/script"
	"github.com/emud-testbed/emud/internal/record"
)

// commandsLog is the name of the file, in the working folder of a socket's node, that gets the commands' output.
const commandsLog = "commands.log"

// startCommands runs the commands of the serial sockets on the host, once the motes have started. As in Cooja, the
// first socket whose commands end decides the test.
func (d *driver) startCommands() {
	var ctx context.Context
	ctx, d.stopCommands = context.WithCancel(context.Background())
	for _, socket := range d.file.Sockets {
		if len(socket.Commands) == 0 {
			continue
		}
		d.engine.At(0, func() {
			d.commands.Go(func() {
				result := &script.Result{Outcome: script.Passed, Where: d.file.Where(socket.Line), Detail: "the commands of the serial socket succeeded"}
				leftovers, err := d.runCommands(ctx, socket)
				if err != nil {
					result.Outcome, result.Detail = script.Failed, err.Error()
				}
				d.run.Loop.Post(func() { d.decide(result) })
				<-ctx.Done()
				endGroups(leftovers)
			})
		})
	}
}

// runCommands runs a socket's commands until one fails. It returns their process groups, in which programs such as
// tunslip6 may still run.
func (d *driver) runCommands(ctx context.Context, socket csc.Socket) (groups []int, err error) {
	runtime.LockOSThread() // a child's parent-death signal follows the thread that started it
	defer runtime.UnlockOSThread()
	logPath := filepath.Join(d.run.Dir, record.NodesDir, nodeName(d.file.Motes[socket.Mote].ID), commandsLog)
	log, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	for _, command := range socket.Commands {
		cmd := exec.CommandContext(ctx, "/bin/sh", "-c", command)
		cmd.Dir, cmd.Stdout, cmd.Stderr = d.file.Dir, log, log
		cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
		cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
		cmd.WaitDelay = time.Second
		err := cmd.Run()
		if cmd.Process != nil && groupExists(cmd.Process.Pid) {
			groups = append(groups, cmd.Process.Pid)
		}
		if err != nil {
			return groups, fmt.Errorf("the command %s of the serial socket failed: %w; its output is in %s", command, err, logPath)
		}
	}
	return groups, nil
}

func groupExists(group int) bool { return syscall.Kill(-group, 0) == nil }

// endGroups ends process groups, and gives them a moment to clean up.
func endGroups(groups []int) {
	deadline := time.Now().Add(time.Second)
	for _, group := range groups {
		_ = syscall.Kill(-group, syscall.SIGTERM) // it may have ended already
	}
	for _, group := range groups {
		for groupExists(group) {
			if time.Now().After(deadline) {
				_ = syscall.Kill(-group, syscall.SIGKILL)
				break
			}
			time.Sleep(10 * time.Millisecond)
		}
	}
}
