// Package c holds the SDK's client for C programs.
package c

import _ "embed" // for the header

//go:embed emud.h
var header string

// Header returns the text of emud.h.
func Header() string { return header }
