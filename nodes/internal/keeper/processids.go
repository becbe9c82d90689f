package keeper

import "syscall"

// skipProcessIDs uses up process IDs in the PID namespace of the calling thread's children, by starting a program that
// does not exist. Writing to ns_last_pid would be faster, but containers forbid it.
func skipProcessIDs(count int) {
	for range count {
		_, _ = syscall.ForkExec("", nil, nil)
	}
}
