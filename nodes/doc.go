// Package nodes runs the programs of a scenario, each in a sandbox of its own, and attaches them to their radios.
//
// A program that imports this package may be started again by it, under the name emud-keeper, to hold the
// namespaces of a run. That copy never reaches main.
package nodes
