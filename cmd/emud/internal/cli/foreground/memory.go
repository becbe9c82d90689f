package foreground

import (
	"runtime"

	"golang.org/x/sys/unix"
)

const (
	// hugePagesFromNodes is the size of network from which huge pages save more time than it takes to clear them.
	hugePagesFromNodes = 500
	// heapPerNode is a generous estimate of the memory that a radio and its links need.
	heapPerNode, maxHugeHeap = 64 << 10, 1 << 30
)

// preferHugePages asks the kernel to back the heap with huge pages. A large network reads its radios and links in no
// useful order, and with small pages it spends much of its time translating addresses. Go has no setting for this. So
// the advice is given for a block that is never written and is then freed, and later allocations reuse its addresses.
// Do not use it in real time, because the kernel may pause the program to assemble a huge page.
func preferHugePages(nodes int) {
	if nodes < hugePagesFromNodes {
		return
	}
	_ = unix.Madvise(make([]byte, min(nodes*heapPerNode, maxHugeHeap)), unix.MADV_HUGEPAGE) // the kernel may not have them
	runtime.GC()
}
