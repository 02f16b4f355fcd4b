package scan

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"os"
)

const (
	// A zip archive from a pipe or from another archive is kept in memory up to this size, and in a file beyond it.
	maxZipInMemory = 4 << 20
	maxZipCopy     = 4 << 30

	zipEncrypted = 1  // a flag
	zipBzip2     = 12 // a method
)

var errZipTooLarge = fmt.Errorf("it is a zip archive of more than %d GiB; save it as a file, and name that", maxZipCopy>>30)

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x07\x08"))
}

// zipFileSize returns the size of a zip archive that is a regular file.
func zipFileSize(file *os.File) (size int64, ok bool) {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return 0, false
	}
	var head [4]byte
	n, _ := file.ReadAt(head[:], 0) // an error comes again when it is read as something else
	return info.Size(), isZip(head[:n])
}

// copyAndReadZip makes a copy, since the list of a zip archive's files is at its end.
func (in *input) copyAndReadZip(name string, r *bufio.Reader, depth int) error {
	start, err := io.ReadAll(io.LimitReader(r, maxZipInMemory))
	if err != nil {
		return err
	}
	if len(start) < maxZipInMemory {
		return in.readZip(name, bytes.NewReader(start), int64(len(start)), depth)
	}
	file, err := os.CreateTemp("", "revoker-*.zip")
	if err != nil {
		return fmt.Errorf("a temporary copy of it could not be made (%s); unpack it first", err.Error())
	}
	// The copy may hold tokens. Where an open file can be removed, not even a crash leaves it behind.
	if err := os.Remove(file.Name()); err != nil {
		defer os.Remove(file.Name())
	}
	defer file.Close()
	size, err := io.Copy(file, io.MultiReader(bytes.NewReader(start), io.LimitReader(r, maxZipCopy)))
	switch {
	case err != nil:
		return err
	case size > maxZipCopy:
		return errZipTooLarge
	}
	return in.readZip(name, file, size, depth)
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
	in.left -= chunk / 16 // so that a great many empty files are a bomb too
	in.read(name, in.spend(content), depth)
	return nil
}
