package standin

import (
	"bufio"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"
)

// console runs the commands and the radio of a stand-in, one at a time.
type console struct{ mu sync.Mutex }

// serve calls command with the words of each line of input, and receive, which must lock mu, until that fails.
func (c *console) serve(command func(words []string), receive func() error) error {
	go func() {
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			if words := strings.Fields(lines.Text()); len(words) > 0 {
				c.mu.Lock()
				command(words)
				c.mu.Unlock()
			}
		}
	}()
	for {
		if err := receive(); err != nil {
			return err
		}
	}
}

// pause lets the radio run for a time. The caller holds mu.
func (c *console) pause(d time.Duration) {
	c.mu.Unlock()
	time.Sleep(d)
	c.mu.Lock()
}

// number reads a decimal number, or a hexadecimal one after 0x. It returns 0 for other text.
func number(text string) uint64 {
	n, _ := strconv.ParseUint(text, 0, 64)
	return n
}
