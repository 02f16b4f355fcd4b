//go:build e2e

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const root = "../.."

// pages returns the text of the README and each page of the docs, by its path from the project's root.
func pages(t *testing.T) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(root + "/docs/*.md") // the pattern is well formed
	internals, _ := filepath.Glob(root + "/docs/internals/*.md")
	paths = append(paths, internals...)
	texts := map[string]string{}
	for _, path := range append(paths, root+"/README.md", root+"/CONTRIBUTING.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[strings.TrimPrefix(path, root+"/")] = string(text)
	}
	return texts
}

// A block is a fenced block of code or output.
type block struct{ language, text string }

var fenced = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$")

func blocksOf(page string) (blocks []block) {
	for _, match := range fenced.FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, block{match[1], match[2]})
	}
	return blocks
}

// shows reports whether the output has the lines, in their order. White space does not count, and … stands for any text.
func shows(output, lines string) bool {
	var patterns []string
	for line := range strings.Lines(lines) {
		patterns = append(patterns, strings.ReplaceAll(regexp.QuoteMeta(strings.Join(strings.Fields(line), " ")), "…", ".*"))
	}
	return regexp.MustCompile(strings.Join(patterns, ".*")).MatchString(strings.Join(strings.Fields(output), " "))
}

// anchorsOf returns the anchors that GitHub makes of the page's headings.
func anchorsOf(page string) (anchors []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		anchors = append(anchors, strings.ReplaceAll(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return anchors
}

func TestEveryLinkInTheDocsLeadsSomewhere(t *testing.T) {
	texts := pages(t)
	for path, text := range texts {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(text, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			if _, err := os.Stat(filepath.Join(root, target)); err != nil || link[2] != "" && !slices.Contains(anchorsOf(texts[target]), link[2]) {
				t.Errorf("%s: %s leads nowhere", path, link[0])
			}
		}
		shelf := "README.md"
		if strings.HasPrefix(path, "docs/internals/") {
			shelf = "CONTRIBUTING.md"
		}
		if path != shelf && !strings.Contains(texts[shelf], "("+path+")") {
			t.Errorf("%s does not list %s", shelf, path)
		}
	}
}

func TestEveryPageThatTheCodeAndTheTemplatesNameExists(t *testing.T) {
	named := shell{t, root, nil}.run("grep", "-rhoE", `docs/[a-z/-]+\.md`, "template.yaml", "member-role.yaml", "internal", "handler", "bench")
	texts := pages(t)
	for path := range strings.FieldsSeq(named) {
		if texts[path] == "" {
			t.Errorf("there is no %s", path)
		}
	}
}
