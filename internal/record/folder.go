// Package record writes and reads a run's folder. docs/run-folder.md describes the format.
package record

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
)

// Version is the version of the folder's format.
const Version = 1

// The names in a run's folder.
const (
	ScenarioFile   = "scenario.yaml"
	SummaryFile    = "summary.json"
	ManifestFile   = "run.json"
	CaptureFile    = "air.pcapng"
	ReceptionsFile = "receptions.csv"
	AcksFile       = "acks.csv"
	StatesFile     = "states.csv"
	TracksFile     = "tracks.csv"
	StallsFile     = "stalls.csv"
	LogsFile       = "logs.csv"
	ReportFile     = "report.html"
	TestLogFile    = "COOJA.testlog"
	NodesDir       = "nodes"
)

var runFileNames = []string{SummaryFile, ManifestFile, CaptureFile, ReceptionsFile, AcksFile, StatesFile, TracksFile, StallsFile, LogsFile,
	ReportFile, TestLogFile, NodesDir, ScenarioFile}

// Folder is a run's folder. It is locked against other runs until Close.
type Folder struct {
	Dir  string // as the user named it
	lock *os.File
}

// Claim creates and locks a run's folder, and writes its scenario file. If dir is empty, it creates a new folder
// under emud-runs. It removes an earlier run's files only if force is true, and never removes other files.
func Claim(dir, name string, scenario []byte, force bool) (*Folder, error) {
	var err error
	if dir == "" {
		dir, err = createUniqueDir(name)
	} else {
		err = os.MkdirAll(dir, 0o777)
	}
	f := &Folder{Dir: dir}
	if err == nil {
		f.lock, err = os.Open(dir)
	}
	if err != nil {
		return nil, exit.BadInputf("make the run's folder: %w; choose another with --out", err)
	}
	if err := f.lockAndPrepare(scenario, force); err != nil {
		_ = f.lock.Close()
		return nil, err
	}
	return f, nil
}

func createUniqueDir(name string) (string, error) {
	const parent = "emud-runs"
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return "", err
	}
	base := filepath.Join(parent, filepath.Base(name)+time.Now().Format("-20060102-150405"))
	for dir, n := base, 2; ; dir, n = fmt.Sprint(base, "-", n), n+1 {
		if err := os.Mkdir(dir, 0o777); !errors.Is(err, fs.ErrExist) {
			return dir, err
		}
	}
}

func (f *Folder) lockAndPrepare(scenario []byte, force bool) error {
	if errors.Is(unix.Flock(int(f.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		return exit.BadInputf("%s is in use by another run; choose another folder with --out", f.Dir)
	}
	earlier := IsRun(f.Dir)
	for _, name := range runFileNames {
		switch _, err := os.Lstat(f.Path(name)); {
		case err != nil:
		case !earlier:
			return exit.BadInputf("%s already exists, and is not from a run; choose another folder with --out", f.Path(name))
		case !force:
			return exit.BadInputf("%s holds an earlier run; choose another folder with --out, or give --force to replace it", f.Dir)
		default:
			if err := os.RemoveAll(f.Path(name)); err != nil {
				return diskError(err)
			}
		}
	}
	if err := f.WriteFile(ScenarioFile, func(w *bufio.Writer) { _, _ = w.Write(append([]byte(scenarioHeader), scenario...)) }); err != nil {
		return err
	}
	return diskError(os.Mkdir(f.Path(NodesDir), 0o777))
}

// scenarioHeader is the first line of a run's scenario file. It distinguishes that file from one that the user wrote.
const scenarioHeader = "# Written by an emud run.\n"

// IsRun reports whether a folder is that of a run.
func IsRun(dir string) bool {
	file, err := os.Open(filepath.Join(dir, ScenarioFile))
	if err != nil {
		return false
	}
	defer file.Close()
	start := make([]byte, len(scenarioHeader))
	n, _ := file.Read(start)
	return string(start[:n]) == scenarioHeader
}

// Path returns the path of a name in the folder.
func (f *Folder) Path(name string) string { return filepath.Join(f.Dir, name) }

// LogPath returns the path of a node's log.
func (f *Folder) LogPath(node string) string { return filepath.Join(f.Dir, NodesDir, node+".log") }

// WriteFile writes a file in the folder atomically.
func (f *Folder) WriteFile(name string, fill func(*bufio.Writer)) error {
	return WriteWhole(f.Path(name), fill)
}

// WriteWhole writes a file atomically: afterwards it is either complete or unchanged.
func WriteWhole(path string, fill func(*bufio.Writer)) error {
	file, err := os.Create(path + "." + rand.Text()[:6] + ".part")
	if err != nil {
		return diskError(err)
	}
	defer os.Remove(file.Name())
	w := bufio.NewWriterSize(file, 64<<10)
	fill(w)
	if err := errors.Join(w.Flush(), file.Close()); err != nil {
		return diskError(err)
	}
	return diskError(os.Rename(file.Name(), path))
}

// Close unlocks the folder, and removes the working folders that nodes left empty.
func (f *Folder) Close() {
	entries, _ := os.ReadDir(f.Path(NodesDir))
	for _, e := range entries {
		_ = unix.Rmdir(filepath.Join(f.Path(NodesDir), e.Name())) // this fails, as intended, for logs and for folders that are not empty
	}
	_ = f.lock.Close()
}

func diskError(err error) error {
	if errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) {
		return exit.Hostf("the disk is full: %w; what was recorded so far is intact. Free some space, or set `record: summary`", err)
	}
	return exit.With(exit.Host, err)
}
