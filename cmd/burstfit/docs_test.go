package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/internal/testenv"
)

const repository = "../.."

// manualPages returns the text of the README, the manual and the reference, by path.
func manualPages(t *testing.T) map[string]string {
	t.Helper()
	paths := []string{filepath.Join(repository, "README.md")}
	err := filepath.WalkDir(filepath.Join(repository, "docs"), func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".md" {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	pages := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = string(text)
	}
	return pages
}

// pageName returns a page's path from the root of the repository.
func pageName(path string) string {
	return strings.TrimPrefix(filepath.ToSlash(path), repository+"/")
}

// goStandIn runs this binary for "go run". Of the other go commands, "go test" is
// what runs now, and "make test-release" covers "go install".
const goStandIn = `go() { if [ "$1 $2" = "run ./cmd/burstfit" ]; then shift 2; burstfit "$@"; fi; }` + "\n"

// TestManualCommands runs the sh blocks of each page in order, in a folder that
// holds only the example sites.
func TestManualCommands(t *testing.T) {
	testenv.Long(t)
	bash := testenv.Program(t, "bash")
	blocks := regexp.MustCompile("(?s)\n```sh\n(.*?\n)```")
	for path, text := range manualPages(t) {
		t.Run(pageName(path), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			if err := os.CopyFS(filepath.Join(dir, "pipelines", "sites"), os.DirFS(filepath.Join(repository, "pipelines", "sites"))); err != nil {
				t.Fatal(err)
			}
			script := goStandIn
			for _, block := range blocks.FindAllStringSubmatch(text, -1) {
				script += block[1]
			}
			cmd := exec.CommandContext(t.Context(), bash, "-exc", script)
			cmd.Dir = dir
			if output, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}

func TestManualLinksLeadSomewhere(t *testing.T) {
	pages, links, notInAnchor := manualPages(t), regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`[^\pL\pN _-]`)
	for path, text := range pages {
		for _, link := range links.FindAllStringSubmatch(text, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			_, err := os.Stat(target)
			found := link[2] == ""
			for line := range strings.Lines(pages[target]) {
				title := strings.TrimSpace(notInAnchor.ReplaceAllString(strings.ToLower(line), ""))
				found = found || (strings.HasPrefix(line, "#") && strings.ReplaceAll(title, " ", "-") == link[2])
			}
			if err != nil || !found {
				t.Errorf("%s: %s leads nowhere", path, link[0])
			}
		}
	}
}

func TestTheReadmeListsEveryPage(t *testing.T) {
	pages, readme := manualPages(t), filepath.Join(repository, "README.md")
	for path := range pages {
		if path != readme && !strings.Contains(pages[readme], "]("+pageName(path)+")") {
			t.Errorf("the README has no link to %s", pageName(path))
		}
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range newRootCommand().Commands() {
		if !strings.Contains(cmd.Example, "burstfit "+cmd.Name()) {
			t.Errorf("the help of %s has no example", cmd.Name())
		}
	}
}
