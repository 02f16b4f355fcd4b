package scan

import (
	"archive/tar"
	"bufio"
	"bytes"
	"errors"
	"io"
)

func isTar(head []byte) bool {
	if len(head) < headSize || bytes.IndexByte(head, 0) < 0 {
		return false
	}
	_, err := tar.NewReader(bytes.NewReader(head)).Next() // the oldest format has a checksum, but no mark
	return err == nil || bytes.HasPrefix(head[257:], []byte("ustar"))
}

func (in *input) readTar(name string, r *bufio.Reader, depth int) error {
	counted := &counter{in: r}
	archive := tar.NewReader(counted)
	for {
		end := counted.total
		entry, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF) && counted.total < end+headSize: // it has no end mark
			return io.ErrUnexpectedEOF
		case errors.Is(err, io.EOF):
			return in.readRest(name, r, depth)
		case errors.Is(err, tar.ErrHeader):
			in.unreadable(name, errors.New("it is a damaged tar archive"))
			return in.readText(name, r)
		case err != nil && !errors.Is(err, tar.ErrInsecurePath): // nothing is written to that path
			return err
		case entry.Size == 0 || in.leavesOut(entry.Name):
			continue
		}
		var content io.Reader = archive
		if isSparse(entry) {
			content = in.spend(archive) // its holes take no room in the archive
		}
		in.read(name+"!"+entry.Name, content, depth)
	}
}

func isSparse(entry *tar.Header) bool {
	return entry.Typeflag == tar.TypeGNUSparse || entry.PAXRecords["GNU.sparse.major"] != "" || entry.PAXRecords["GNU.sparse.size"] != ""
}
