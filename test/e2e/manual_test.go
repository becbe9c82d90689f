package e2e

import (
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/emud-testbed/emud/internal/testenv"
)

// TestTutorial writes the files of the tutorial and runs its commands, in the order of the page.
func TestTutorial(t *testing.T) {
	t.Parallel()
	testenv.Tracing(t)
	testenv.Program(t, "python3")
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs/tutorial.md"))
	if err != nil {
		t.Fatal(err)
	}
	if os.Getenv("EMUD_TEST_RELEASE") == "" { // four of the sweep's flights are enough for a quick test
		page = bytes.Replace(page, []byte("--seeds 10"), []byte("--seeds 1"), 1)
		page = bytes.Replace(page, []byte("10..90:20"), []byte("10..90:80"), 1)
	}
	l, printed := newLab(t, ""), ""
	for _, block := range regexp.MustCompile("(?s)```\\w+(?: file=(\\S+))?\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		if block[1] != "" {
			l.write(block[1], block[2])
			continue
		}
		cmd := exec.Command("sh", "-ec", block[2])
		cmd.Dir, cmd.Env = l.dir, append(os.Environ(), "PATH="+filepath.Dir(testenv.Emud(t))+":"+os.Getenv("PATH"))
		out, err := cmd.CombinedOutput()
		printed += string(out)
		if err != nil {
			t.Fatalf("%s%v\n%s", block[2], err, out)
		}
	}
	for _, want := range []string{"\nreading ", "out of range", "dataflash", "passed: outage", "Highest readings: "} {
		l.contains(printed, want)
	}
	l.contains(l.read("report.xml"), `name="recovery"`)
}

// TestDocLinksAreValid also checks that the README lists every page.
func TestDocLinksAreValid(t *testing.T) {
	root := os.DirFS(testenv.Root(t))
	read := func(path string) string { text, _ := fs.ReadFile(root, path); return string(text) }
	top, _ := fs.Glob(root, "docs/*.md")
	deeper, _ := fs.Glob(root, "docs/*/*.md")
	notInAnchor := regexp.MustCompile(`\]\([^)]*\)|[^\w\n -]`) // the target of a link in a heading, and punctuation
	for _, page := range append(append(top, deeper...), "README.md") {
		if page != "README.md" && !strings.Contains(read("README.md"), "("+page+")") {
			t.Errorf("the README does not link to %s", page)
		}
		for _, link := range regexp.MustCompile(`\]\(([^)#: ]*)(?:#([^)]+))?\)`).FindAllStringSubmatch(read(page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			anchors := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(read(target)), ""), " ", "-")
			if anchors == "" || link[2] != "" && !strings.Contains(anchors, "\n-"+link[2]+"\n") {
				t.Errorf("%s: the link %s is broken", page, link[0][1:])
			}
		}
	}
}
