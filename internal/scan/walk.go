package scan

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/bmatcuk/doublestar/v4"

	"revoker/internal/token/redact"
)

var errSpecial = errors.New("it is a device, a pipe or a socket; name it on the command line to read it")

// A source is a file or a stream to read.
type source struct {
	name    string
	stream  io.Reader // nil for a file
	regular bool      // it is known to be a regular file
	err     error     // why it cannot be read
}

// A sources is what some paths hold, in the order in which it is reported.
type sources struct {
	exclude Globs
	sources []source

	excluded, skippedLinks int
	excludedPaths          []string
}

// A root is a directory that the user named.
type root struct{ absolute, real string }

// add lists a path that the user named, whatever it is.
func (l *sources) add(path string) {
	info, err := os.Stat(path)
	if err != nil {
		l.sources = append(l.sources, source{name: path, err: err})
		return
	}
	absolute, err := filepath.Abs(path)
	switch {
	case err != nil:
		l.sources = append(l.sources, source{name: path, err: err})
	case l.exclude.match(info.IsDir(), filepath.ToSlash(filepath.Clean(path)), filepath.ToSlash(absolute)):
		l.excluded++
		l.excludedPaths = append(l.excludedPaths, printable(path))
	case info.IsDir():
		l.addRoot(path, absolute)
	default:
		l.sources = append(l.sources, source{name: path})
	}
}

func (l *sources) addRoot(path, absolute string) {
	resolved, err := realPath(path)
	if err != nil {
		l.sources = append(l.sources, source{name: path, err: err})
		return
	}
	l.addDirectory(root{absolute, resolved}, path, "")
}

// addDirectory lists the directory at path. within is its path from the root, with a slash before each name.
func (l *sources) addDirectory(r root, path, within string) {
	entries, err := os.ReadDir(path)
	if err != nil {
		l.sources = append(l.sources, source{name: path, err: err})
	}
	for _, entry := range entries {
		name := join(path, entry.Name())
		switch {
		case l.excludes(r, name, within, entry):
			l.excluded++
		case entry.Type().IsRegular():
			l.sources = append(l.sources, source{name: name, regular: true})
		case entry.IsDir():
			l.addDirectory(r, name, within+"/"+entry.Name())
		case entry.Type()&fs.ModeSymlink == 0: // reading it might never end
			l.sources = append(l.sources, source{name: name, err: errSpecial})
		case !r.holdsTargetOf(name):
			l.skippedLinks++
		}
	}
}

// join leaves ".." as it is, which filepath.Join does not: after a link, that would name another directory.
func join(directory, name string) string {
	if directory == "." {
		return name
	}
	if os.IsPathSeparator(directory[len(directory)-1]) {
		return directory + name
	}
	return directory + string(filepath.Separator) + name
}

// excludes tries an entry's path from the root, the path that is printed, and the absolute one.
func (l *sources) excludes(r root, name, within string, entry fs.DirEntry) bool {
	if len(l.exclude) == 0 {
		return false
	}
	fromRoot := within + "/" + entry.Name()
	printed, absolute := filepath.Clean(name), filepath.Join(r.absolute, fromRoot)
	return l.exclude.match(entry.IsDir(), fromRoot[1:], fromRoot, filepath.ToSlash(printed), filepath.ToSlash(absolute))
}

// holdsTargetOf reports whether a link leads to something in the directory, which is then read under its own name.
// No link is followed, since that could revoke tokens which are not in the directory.
func (r root) holdsTargetOf(link string) bool {
	target, err := realPath(link)
	if err != nil {
		return false
	}
	within, err := filepath.Rel(r.real, target)
	return err == nil && filepath.IsLocal(within)
}

func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

// printable makes a name safe to print. Whoever made an archive chose the names in it.
func printable(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return '?'
		}
		return c
	}, redact.Text(name))
}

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
