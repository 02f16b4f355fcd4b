package scan

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"revoker/internal/token/redact"
)

var (
	errLink    = errors.New("it is a link that leads out of the directory; name it on the command line to read it")
	errSpecial = errors.New("it is a device, a pipe or a socket; name it on the command line to read it")
)

// walk reads a path that the user named, whatever it is.
func (f *Findings) walk(path string) {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		f.readFile(path)
		return
	}
	root, err := realPath(path)
	if err != nil {
		f.unreadable(path, err)
		return
	}
	// With the separator, a path that is itself a link is followed. The function returns no error.
	_ = filepath.WalkDir(path+string(filepath.Separator), func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			f.unreadable(filepath.Clean(name), err)
		case entry.Type().IsRegular():
			f.readFile(name)
		case entry.Type()&fs.ModeSymlink != 0:
			f.checkLink(root, name)
		case !entry.IsDir(): // reading it might never end
			f.unreadable(name, errSpecial)
		}
		return nil
	})
}

// checkLink follows no link, since that could revoke tokens which are not in the directory.
// What a link inside the directory leads to is read under its own name.
func (f *Findings) checkLink(root, name string) {
	target, err := realPath(name)
	if err != nil {
		if !errors.Is(err, fs.ErrNotExist) {
			f.unreadable(name, err)
		}
		return
	}
	within, err := filepath.Rel(root, target)
	if err != nil || !filepath.IsLocal(within) {
		f.unreadable(name, errLink)
	}
}

func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

func (f *Findings) readFile(path string) {
	file, err := os.Open(path)
	if err != nil {
		f.unreadable(path, err)
		return
	}
	defer file.Close()
	f.readInput(path, file)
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
