package scan

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Globs name what is to be left out, much as the lines of a .gitignore file do.
type Globs []glob

type glob struct {
	pattern     string
	onlyFolders bool // it ended in a slash
	anyDepth    bool // it has no other slash, so it is for a name and not for a path
}

// ParseGlobs refuses a pattern that is empty or malformed.
func ParseGlobs(patterns []string) (Globs, error) {
	var globs Globs
	for _, pattern := range patterns {
		g, err := parseGlob(filepath.ToSlash(pattern))
		if err != nil {
			return nil, fmt.Errorf("%q %w", printable(pattern), err)
		}
		globs = append(globs, g)
	}
	return globs, nil
}

func parseGlob(pattern string) (glob, error) {
	trimmed := strings.TrimRight(pattern, "/")
	switch {
	case strings.TrimSpace(trimmed) == "":
		return glob{}, errors.New("is empty; give a name or a pattern, such as '*.pdf'")
	case strings.HasPrefix(pattern, "!"):
		return glob{}, errors.New(`begins with !, but a pattern cannot bring files back in; write \! for that character`)
	case !doublestar.ValidatePattern(trimmed):
		return glob{}, errors.New(`is not a valid pattern; close each [ and {, or write \ before it`)
	}
	return glob{pattern: path.Clean(trimmed), onlyFolders: trimmed != pattern, anyDepth: !strings.Contains(trimmed, "/")}, nil
}

// match reports whether a glob names a file or a folder. paths are the ways to write its path, with slashes.
func (globs Globs) match(isFolder bool, paths ...string) bool {
	return slices.ContainsFunc(globs, func(g glob) bool { return g.match(isFolder, paths) })
}

func (g glob) match(isFolder bool, paths []string) bool {
	if g.onlyFolders && !isFolder {
		return false
	}
	if g.anyDepth {
		name := path.Base(paths[0])
		return name != "." && name != ".." && doublestar.MatchUnvalidated(g.pattern, name)
	}
	return slices.ContainsFunc(paths, func(p string) bool { return doublestar.MatchUnvalidated(g.pattern, p) })
}

// matchEntry is match for a file in an archive. Its folders are tried too, since an archive need not list them.
func (globs Globs) matchEntry(name string) bool {
	if len(globs) == 0 {
		return false
	}
	isFolder := false
	for p := path.Clean("/" + name); p != "/"; p = path.Dir(p) {
		if globs.match(isFolder, p[1:], p) {
			return true
		}
		isFolder = true
	}
	return false
}
