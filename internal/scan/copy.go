package scan

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// A zip archive or a pack of Git from a pipe or from an archive is kept in memory up to this size, and in a file beyond it.
const maxCopyInMemory, maxCopy = 4 << 20, 4 << 30

var errCopyTooLarge = fmt.Errorf("it is a zip archive or a pack of Git of more than %d GiB; save it as a file, and name that", maxCopy>>30)

// A readAtFunc reads a kind of file that cannot be read from its beginning to its end.
type readAtFunc func(name string, r io.ReaderAt, size int64, depth int) error

// copyAndRead hands read a copy of a stream.
func copyAndRead(read readAtFunc, name string, r io.Reader, depth int) error {
	start, err := io.ReadAll(io.LimitReader(r, maxCopyInMemory))
	if err != nil {
		return err
	}
	if len(start) < maxCopyInMemory {
		return read(name, bytes.NewReader(start), int64(len(start)), depth)
	}
	file, err := os.CreateTemp("", "revoker-*")
	if err != nil {
		return fmt.Errorf("a temporary copy of it could not be made (%s); unpack it first", err.Error())
	}
	// The copy may hold tokens. Where an open file can be removed, not even a crash leaves it behind.
	if err := os.Remove(file.Name()); err != nil {
		defer os.Remove(file.Name())
	}
	defer file.Close()
	size, err := io.Copy(file, io.MultiReader(bytes.NewReader(start), io.LimitReader(r, maxCopy)))
	switch {
	case err != nil:
		return err
	case size > maxCopy:
		return errCopyTooLarge
	}
	return read(name, file, size, depth)
}
