package testenv

import (
	"os"
	"os/exec"
	"sync"
	"syscall"
)

var namespacesAllowed = sync.OnceValue(func() error {
	probe := exec.Command("/bin/sh", "-c", ":")
	probe.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET | syscall.CLONE_NEWPID,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		// Unsharing makes the child change a mount, which AppArmor denies where it allows the namespace itself.
		Unshareflags: syscall.CLONE_NEWNS,
	}
	return probe.Run()
})
