package cooja

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/record"
)

const maxTestLogBytes = 1 << 30

// testLog is the script's log, with the first and the last lines that Cooja gives it.
type testLog struct {
	file      *os.File
	writer    *bufio.Writer
	bytes     int
	flushedAt time.Time
}

func createTestLog(dir string, seed int64) (*testLog, error) {
	file, err := os.Create(filepath.Join(dir, record.TestLogFile))
	if err != nil {
		return nil, exit.With(exit.Host, err)
	}
	l := &testLog{file: file, writer: bufio.NewWriter(file)}
	l.write(fmt.Sprintf("Random seed: %d\n", seed))
	return l, nil
}

// write ignores errors, because the writer keeps the first for close.
func (l *testLog) write(text string) {
	const flushPeriod = 200 * time.Millisecond // for people who follow the file
	l.bytes += len(text)
	if l.bytes <= maxTestLogBytes {
		_, _ = l.writer.WriteString(text)
	}
	if time.Since(l.flushedAt) > flushPeriod {
		_ = l.writer.Flush()
		l.flushedAt = time.Now()
	}
}

func (l *testLog) close(hasTest, passed bool, now time.Duration) error {
	switch {
	case passed:
		fmt.Fprintln(l.writer, "TEST OK")
	case hasTest:
		fmt.Fprintln(l.writer, "TEST FAILED")
	}
	fmt.Fprintln(l.writer, "Test ended at simulation time:", now.Microseconds())
	if err := errors.Join(l.writer.Flush(), l.file.Close()); err != nil {
		return fmt.Errorf("%s is incomplete: %w", record.TestLogFile, err)
	}
	if l.bytes > maxTestLogBytes {
		return fmt.Errorf("%s was cut at %d GiB", record.TestLogFile, maxTestLogBytes>>30)
	}
	return nil
}
