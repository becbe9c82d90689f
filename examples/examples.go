// Package examples holds the scenarios that ship inside the binary. An example is NAME.yaml, whose first line is
// a comment that describes it, with any side files in the folder NAME.
package examples

import (
	"embed"
	"io/fs"
)

//go:embed *
var files embed.FS

// Files returns the examples.
func Files() fs.FS { return files }
