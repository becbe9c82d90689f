// Package topology turns a scenario file into validated plain values. It starts nothing.
package topology
