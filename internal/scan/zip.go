package scan

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
)

const (
	zipEncrypted = 1  // a flag
	zipBzip2     = 12 // a method
)

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x07\x08"))
}

// copyAndReadZip makes a copy, since the list of a zip archive's files is at its end.
func (in *input) copyAndReadZip(name string, r *bufio.Reader, depth int) error {
	return copyAndRead(in.readZip, name, r, depth)
}

func (in *input) readZip(name string, r io.ReaderAt, size int64, depth int) error {
	archive, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written to that path
		in.unreadable(name, errors.New("it is a zip archive that is cut off or damaged; try zip -FF on it"))
		return in.readText(name, io.NewSectionReader(r, 0, size))
	}
	archive.RegisterDecompressor(zipBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	for _, entry := range archive.File {
		if in.refusals > maxRefusals {
			return errTooLarge
		}
		if err := in.readZipEntry(name+"!"+entry.Name, entry, depth); err != nil {
			in.unreadable(name+"!"+entry.Name, err)
		}
	}
	return nil
}

func (in *input) readZipEntry(name string, entry *zip.File, depth int) error {
	switch {
	case entry.FileInfo().IsDir() && entry.UncompressedSize64 == 0:
		return nil
	case in.leavesOut(entry.Name):
		return nil
	case entry.Flags&zipEncrypted != 0:
		return errors.New("it is encrypted" + unpackIt)
	}
	content, err := entry.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return fmt.Errorf("it is compressed with zip's method %d%s", entry.Method, unpackIt)
	}
	if err != nil {
		return err
	}
	defer content.Close()
	in.left -= fileCost
	in.read(name, in.spend(content), depth)
	return nil
}
