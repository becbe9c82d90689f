package expect

import (
	"io"
	"os"
	"strings"
)

// maxLog is how much of a log, from its start, conditions see.
const maxLog = 64 << 20

// logs keeps the logs that conditions have looked at, so that each look reads only what is new.
type logs map[string]*strings.Builder

// read returns what a log holds so far. One that cannot be read holds nothing.
func (l logs) read(path string) string {
	text := l[path]
	if text == nil {
		text = new(strings.Builder)
		l[path] = text
	}
	if have := int64(text.Len()); min(sizeOf(path), maxLog) > have {
		if f, err := os.Open(path); err == nil {
			_, _ = io.Copy(text, io.NewSectionReader(f, have, maxLog-have)) // the next look goes on from here
			f.Close()
		}
	}
	return text.String()
}

func sizeOf(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}
