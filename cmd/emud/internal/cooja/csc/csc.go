// Package csc reads the simulation files of Cooja, and the scripts and position files that they name. It runs
// nothing. What emud cannot simulate is an error with its name and line.
package csc

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/textfile"
	"github.com/emud-testbed/emud/mobility"
)

// maxFileSize is the limit of a simulation file, after decompression, and of a position file.
const maxFileSize = 64 << 20

// File is a simulation.
type File struct {
	Path       string // as the user named it
	Dir        string // absolute, with links resolved: the value of [CONFIG_DIR]
	ContikiDir string // the value of [CONTIKI_DIR], or "" if it is not known

	Title          string
	Seed           int64
	SeedGenerated  bool // the file asks for a new seed in each run
	MaxBootDelayUS int32
	Medium         Medium
	Types          []MoteType
	Motes          []Mote // in the order of the file, which gives their indexes

	Script   []Source // the parts of the test script; empty if there is none
	Mobility []Mobility
	Sockets  []Socket

	Inputs   []string // the paths of this file and of those that were read with it
	Warnings []string // each with its file and line
}

// Medium holds the parameters of the unit disk graph medium.
type Medium struct {
	Line                           int
	RangeM, InterferenceRangeM     float64
	SuccessRatioTx, SuccessRatioRx float64
}

// MoteType is a program for Cooja motes, and the way to build it.
type MoteType struct {
	Line                    int
	Identifier, Description string
	Source                  string   // absolute; the commands run in its folder
	Commands                []string // with $(MAKE) and $(CPUS) still in them
	CommandsLine            int
}

// Mote is a mote that exists from the start.
type Mote struct {
	Line     int
	Type     int // an index of File.Types
	ID       int
	Position mobility.Vec
}

// Source is a part of a script.
type Source struct {
	Path string
	Line int // on which Text begins
	Text string
}

// Mobility is the list of moves of one Mobility plugin, sorted by time. It repeats after the last move.
type Mobility struct {
	Line  int
	Moves []Move
}

// Move makes a mote jump to a position. The mote keeps its height.
type Move struct {
	At   time.Duration
	Mote int // an index of the motes that exist at that time
	X, Y float64
}

// Socket is a TCP server for a mote's serial port.
type Socket struct {
	Line     int
	Mote     int // an index of File.Motes
	Port     int
	Commands []string // for the shell; they run in order, and decide the test
}

// IsFile reports whether a path has the name of a simulation file.
func IsFile(path string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".csc")
}

// Read reads a simulation file, which may be compressed with gzip. If contikiDir is empty, Read looks for Contiki-NG
// in the folders that contain the file. The error lists every problem, one per line.
func Read(path, contikiDir string) (*File, error) {
	data, err := readDecompressed(path)
	if err != nil {
		return nil, textfile.FileError(path, err)
	}
	absolute, err := filepath.Abs(path)
	if err == nil {
		absolute, err = filepath.EvalSymlinks(absolute)
	}
	if err != nil {
		return nil, textfile.FileError(path, err)
	}
	f := &File{Path: path, Dir: filepath.Dir(absolute), Inputs: []string{absolute}}
	f.ContikiDir, err = findContiki(contikiDir, f.Dir)
	if err != nil {
		return nil, err
	}
	if err := f.parse(data); err != nil {
		return nil, err
	}
	return f, nil
}

// Name returns the file's name without its folder and its endings.
func (f *File) Name() string {
	name := filepath.Base(f.Path)
	if strings.EqualFold(filepath.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

// Where returns a line of the file in the form that messages use.
func (f *File) Where(line int) string { return fmt.Sprint(f.Path, ":", line) }

func (f *File) parse(data []byte) error {
	text, err := io.ReadAll(textfile.NewReader(bytes.NewReader(data)))
	if err != nil {
		return textfile.FileError(f.Path, err)
	}
	root, line, err := parseXML(text)
	if err != nil {
		return exit.BadInputf("%s: %w", f.Where(line), err)
	}
	r := &reader{File: f, idLines: map[int]int{}}
	r.readRoot(root)
	return exit.With(exit.BadInput, errors.Join(r.errs...))
}

func readDecompressed(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := readLimited(file)
	if err != nil || !bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		return data, err
	}
	decompressed, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return readLimited(decompressed)
}

func readLimited(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxFileSize>>20)
	}
	return data, err
}
