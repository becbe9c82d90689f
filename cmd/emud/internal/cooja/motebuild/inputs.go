package motebuild

import (
	"bufio"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/record"
)

// The files in a group's cache folder, besides its libraries.
const (
	receiptFile      = "receipt.json"
	probeFile        = "probe.mk"
	makefileListFile = "makefiles.txt"
)

// probe is a makefile that make reads before all others. It has make write down which makefiles it has read: make
// expands GPATH once, after the last of them. The probe takes itself off that list, which makefiles may use.
const probe = `MAKEFILE_LIST :=
GPATH = $(file >>$(EMUD_MAKEFILE_LIST),$(abspath $(MAKEFILE_LIST)))
`

// notInputs are the endings of files that people keep beside their sources, and that builds and runs write there.
// Such a file counts as an input only if make or the compiler has read it.
var notInputs = []string{".cooja", ".native", ".map", ".csc", ".js", ".dat", ".yaml", ".xml", ".log", ".testlog", ".pcap", ".pcapng", ".md", ".swp"}

// receipt says what a build has read and produced.
type receipt struct {
	Libraries []string `json:"libraries"`
	Inputs    []string `json:"inputs"`
	State     string   `json:"state"` // of the inputs, as stateOf gives it
}

// inputNotes collects the files that a build reads.
type inputNotes struct {
	*group
	startNS    int64 // by the file system's clock
	files      map[string]bool
	incomplete bool // a type was not built by make, or its compiler wrote no dependency files
}

func (g *group) cachePath(name string) string { return filepath.Join(g.cacheDir, name) }

// startNotingInputs withdraws the receipt of the earlier build, and prepares the probe.
func (g *group) startNotingInputs() (*inputNotes, error) {
	for _, name := range []string{receiptFile, makefileListFile, probeFile} {
		if err := os.Remove(g.cachePath(name)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return nil, err
		}
	}
	var stat unix.Stat_t
	err := errors.Join(os.WriteFile(g.cachePath(probeFile), []byte(probe), 0o666), unix.Stat(g.cachePath(probeFile), &stat))
	return &inputNotes{group: g, startNS: stat.Ctim.Nano(), files: map[string]bool{}}, err
}

func (n *inputNotes) environment() []string {
	if strings.ContainsAny(n.cacheDir, " \t\n$") { // make cannot name such a file
		return nil
	}
	return []string{"MAKEFILES=" + n.cachePath(probeFile), "EMUD_MAKEFILE_LIST=" + n.cachePath(makefileListFile)}
}

// noteType adds the inputs of the type that was just built: its makefiles, and what its dependency files name.
func (n *inputNotes) noteType() {
	makefiles, _ := os.ReadFile(n.cachePath(makefileListFile)) // if there is none, the notes are incomplete
	_ = os.Remove(n.cachePath(makefileListFile))
	n.add(string(makefiles))
	dependencyFiles := 0
	err := filepath.WalkDir(filepath.Join(n.dir, "build", "cooja"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".d" {
			return err
		}
		rules, err := os.ReadFile(path)
		dependencyFiles++
		n.add(string(rules))
		return err
	})
	n.incomplete = n.incomplete || err != nil || len(makefiles) == 0 || dependencyFiles == 0
}

// add notes the files in a list, or the prerequisites in make rules. It leaves out what the build has generated.
func (n *inputNotes) add(text string) {
	generated := filepath.Join(n.dir, "build") + "/"
	for _, path := range strings.Fields(strings.ReplaceAll(text, `\ `, "\x00")) {
		if path == `\` || strings.HasSuffix(path, ":") {
			continue
		}
		path = strings.ReplaceAll(path, "\x00", " ")
		if !filepath.IsAbs(path) {
			path = n.dir + "/" + path // not cleaned, because .. after a symbolic link must stay as it is
		}
		if !strings.HasPrefix(path, generated) {
			n.files[path] = true
		}
	}
}

// writeReceipt allows the libraries to be reused, if their inputs are known and did not change during the build.
func (n *inputNotes) writeReceipt(libraries []string) error {
	r := receipt{Libraries: libraries, Inputs: slices.Sorted(maps.Keys(n.files))}
	state, newestNS, err := n.stateOf(r.Inputs)
	if n.incomplete || err != nil || newestNS > n.startNS {
		return nil
	}
	r.State = state
	return record.WriteWhole(n.cachePath(receiptFile), func(w *bufio.Writer) { _ = json.NewEncoder(w).Encode(r) })
}

// currentReceipt returns the receipt of the earlier build, or nil if a new build could give other libraries.
func (g *group) currentReceipt() *receipt {
	var r receipt
	text, err := os.ReadFile(g.cachePath(receiptFile))
	if err != nil || json.Unmarshal(text, &r) != nil || len(r.Libraries) != len(g.types) {
		return nil
	}
	for _, library := range r.Libraries {
		if unix.Access(library, unix.R_OK) != nil {
			return nil
		}
	}
	state, _, err := g.stateOf(r.Inputs)
	if err != nil || state != r.State {
		return nil
	}
	return &r
}

// stateOf hashes the environment, and the sizes and times of the inputs, of the programs that build and of the files
// beside the inputs. Those cover linker scripts, wildcards in makefiles, and new headers that hide others. It also
// returns the time of the latest change.
func (g *group) stateOf(inputs []string) (state string, newestNS int64, err error) {
	paths := slices.Concat(inputs, g.programs())
	folders := map[string]bool{g.dir + "/": true}
	for _, path := range inputs {
		folder, _ := filepath.Split(path)
		folders[folder] = true
	}
	for folder := range folders {
		entries, err := os.ReadDir(folder)
		if err != nil {
			return "", 0, err
		}
		for _, entry := range entries {
			if !entry.IsDir() && !slices.Contains(notInputs, filepath.Ext(entry.Name())) {
				paths = append(paths, folder+entry.Name())
			}
		}
	}
	slices.Sort(paths)
	sum := sha256.New()
	fmt.Fprintf(sum, "%q\n", inheritedEnvironment())
	for _, path := range slices.Compact(paths) {
		var stat unix.Stat_t
		if unix.Stat(path, &stat) == nil && stat.Mode&unix.S_IFMT == unix.S_IFREG {
			fmt.Fprintln(sum, path, stat.Size, stat.Mtim.Nano(), stat.Ctim.Nano())
			newestNS = max(newestNS, stat.Ctim.Nano())
		}
	}
	return fmt.Sprintf("%x", sum.Sum(nil)), newestNS, nil
}

// programs returns the paths of the commands' programs, and of every gcc on the PATH: the first may be a wrapper.
func (g *group) programs() (paths []string) {
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		paths = append(paths, filepath.Join(dir, "gcc"))
	}
	for _, i := range g.types {
		for _, command := range g.file.Types[i].Commands {
			words := arguments(command)
			switch {
			case len(words) == 0:
			case strings.Contains(words[0], "/") && !filepath.IsAbs(words[0]):
				paths = append(paths, filepath.Join(g.dir, words[0]))
			default:
				path, _ := exec.LookPath(words[0]) // a missing program is a change too
				paths = append(paths, path)
			}
		}
	}
	return paths
}
