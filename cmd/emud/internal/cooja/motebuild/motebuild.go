// Package motebuild builds the mote types of a Cooja simulation with the simulation's own commands, and keeps the
// libraries in the user's cache folder. The next type's `make clean` would remove them from where they were built.
package motebuild

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/emud-testbed/emud/cmd/emud/internal/cooja/csc"
	"github.com/emud-testbed/emud/internal/exit"
	"github.com/emud-testbed/emud/internal/record"
)

// keepOldLibraries is how long a library stays in the cache after it was last built, if a newer one has replaced it.
const keepOldLibraries = 7 * 24 * time.Hour

// Builder builds mote types.
type Builder struct {
	// Reuse skips a build if the libraries of an earlier one are in the cache, and none of its inputs has changed.
	Reuse bool
	Log   io.Writer // gets a line for each type
}

var progressLine = regexp.MustCompile(`(?m)^(building .* in |reusing .*, whose inputs |waiting for another build in ).*\n`)

// WithoutProgress removes a Builder's lines from the messages of an emud process.
func WithoutProgress(messages string) string { return progressLine.ReplaceAllString(messages, "") }

// group is the types of one file that are built in one folder. They are built or reused together, because a type
// that does not clean the folder links the objects that the type before it left there.
type group struct {
	file     *csc.File
	dir      string
	types    []int // indexes of file.Types
	cacheDir string
}

func groupsOf(f *csc.File) ([]*group, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, exit.Hostf("find a folder for the motes' libraries: %w; set XDG_CACHE_HOME", err)
	}
	var groups []*group
	for i, t := range f.Types {
		dir := filepath.Dir(t.Source)
		at := slices.IndexFunc(groups, func(g *group) bool { return g.dir == dir })
		if at < 0 {
			at, groups = len(groups), append(groups, &group{file: f, dir: dir})
		}
		groups[at].types = append(groups[at].types, i)
	}
	for _, g := range groups {
		key := sha256.New()
		for _, i := range g.types {
			fmt.Fprintf(key, "%q %q\n", f.Types[i].Source, f.Types[i].Commands)
		}
		g.cacheDir = filepath.Join(cache, "emud", "cooja", fmt.Sprintf("%.8x", key.Sum(nil)))
	}
	return groups, nil
}

// programName returns the name of the nth type of the group.
func (g *group) programName(n int) string {
	source := filepath.Base(g.file.Types[g.types[n]].Source)
	return strings.TrimSuffix(source, filepath.Ext(source))
}

// latestPath returns the path of the link to the latest library of the nth type of the group.
func (g *group) latestPath(n int) string {
	return filepath.Join(g.cacheDir, fmt.Sprintf("%d-%s.cooja", n+1, g.programName(n)))
}

// LatestPaths returns a path for each type that always leads to its latest library. It builds nothing, so the paths
// may not exist yet.
func LatestPaths(f *csc.File) ([]string, error) {
	groups, err := groupsOf(f)
	paths := make([]string, len(f.Types))
	for _, g := range groups {
		for n, i := range g.types {
			paths[i] = g.latestPath(n)
		}
	}
	return paths, err
}

// Build returns the path of each type's library. A later build does not change the files at these paths.
func (b Builder) Build(ctx context.Context, f *csc.File) ([]string, error) {
	groups, err := groupsOf(f)
	if err != nil {
		return nil, err
	}
	paths := make([]string, len(f.Types))
	for _, g := range groups {
		libraries, err := b.buildOrReuse(ctx, g)
		if err != nil {
			return nil, err
		}
		for n, i := range g.types {
			paths[i] = libraries[n]
		}
	}
	return paths, nil
}

func (b Builder) buildOrReuse(ctx context.Context, g *group) ([]string, error) {
	if err := os.MkdirAll(g.cacheDir, 0o777); err != nil {
		return nil, exit.Hostf("make a folder for the motes' libraries: %w; set XDG_CACHE_HOME to a folder that you can write to", err)
	}
	unlock, err := lock(ctx, g, func() { fmt.Fprintf(b.Log, "waiting for another build in %s\n", g.dir) })
	if err != nil {
		return nil, err
	}
	defer unlock()
	if b.Reuse {
		if earlier := g.currentReceipt(); earlier != nil {
			for n := range g.types {
				fmt.Fprintf(b.Log, "reusing %s, whose inputs have not changed\n", g.programName(n))
			}
			return earlier.Libraries, nil
		}
	}
	return b.build(ctx, g)
}

func (b Builder) build(ctx context.Context, g *group) (libraries []string, err error) {
	inputs, err := g.startNotingInputs()
	if err != nil {
		return nil, exit.With(exit.Host, err)
	}
	for n, i := range g.types {
		fmt.Fprintf(b.Log, "building %s in %s\n", g.programName(n), g.dir)
		library, err := g.compile(ctx, i, inputs.environment())
		if err != nil {
			return nil, err
		}
		inputs.noteType()
		path, err := g.store(n, library)
		if err != nil {
			return nil, exit.Hostf("keep the library of %s: %w", g.programName(n), err)
		}
		libraries = append(libraries, path)
	}
	g.removeOldLibraries(libraries)
	return libraries, exit.With(exit.Host, inputs.writeReceipt(libraries))
}

// store keeps the library of the nth type under a name that depends on its contents, and makes it the latest.
func (g *group) store(n int, library []byte) (string, error) {
	latest := g.latestPath(n)
	path := fmt.Sprintf("%s-%.6x.cooja", strings.TrimSuffix(latest, ".cooja"), sha256.Sum256(library))
	if err := record.WriteWhole(path, func(w *bufio.Writer) { _, _ = w.Write(library) }); err != nil {
		return "", err
	}
	link := latest + ".new"
	_ = os.Remove(link) // it exists only after a build was killed
	return path, errors.Join(os.Symlink(filepath.Base(path), link), os.Rename(link, latest))
}

func (g *group) removeOldLibraries(current []string) {
	entries, _ := os.ReadDir(g.cacheDir) // a failure only leaves files behind
	for _, entry := range entries {
		path := filepath.Join(g.cacheDir, entry.Name())
		info, err := entry.Info()
		if err == nil && info.Mode().IsRegular() && time.Since(info.ModTime()) > keepOldLibraries && !slices.Contains(current, path) {
			_ = os.Remove(path)
		}
	}
}
