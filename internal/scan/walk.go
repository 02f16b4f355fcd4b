package scan

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"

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

// A listing is what some paths hold, in the order in which it is reported.
type listing struct {
	exclude Globs
	sources []source

	excluded, skippedLinks int
	excludedPaths          []string
}

// A root is a directory that the user named.
type root struct{ absolute, real string }

// add lists a path that the user named, whatever it is.
func (l *listing) add(path string) {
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

func (l *listing) addRoot(path, absolute string) {
	resolved, err := realPath(path)
	if err != nil {
		l.sources = append(l.sources, source{name: path, err: err})
		return
	}
	l.addDirectory(root{absolute, resolved}, path, "")
}

// addDirectory lists the directory at path. within is its path from the root, with a slash before each name.
func (l *listing) addDirectory(r root, path, within string) {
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
func (l *listing) excludes(r root, name, within string, entry fs.DirEntry) bool {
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
