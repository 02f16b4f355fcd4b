package scan

import (
	"bufio"
	"bytes"
	"io"

	"revoker/internal/scan/gitpack"
)

func (in *input) copyAndReadPack(name string, r *bufio.Reader, depth int) error {
	return copyAndRead(in.readPack, name, r, depth)
}

// readPack names an object as "a.pack!ID!config/.env", or without the path if it has none.
func (in *input) readPack(name string, r io.ReaderAt, size int64, depth int) error {
	share := in.memory.take()
	defer in.memory.release()
	limits := gitpack.Limits{Memory: share.size, Spend: in.take}
	if len(in.exclude) > 0 {
		limits.LeavesOut = in.leavesOut
	}
	return gitpack.Read(r, size, limits, func(object gitpack.Object) {
		place := name + "!" + object.ID
		if object.Path != "" {
			place += "!" + object.Path
		}
		in.read(place, object.Content, depth)
	})
}

func isBundle(head []byte) bool {
	return bytes.HasPrefix(head, []byte("# v2 git bundle\n")) || bytes.HasPrefix(head, []byte("# v3 git bundle\n"))
}

// readBundle reads a list of branches and commits, an empty line, and a pack.
func (in *input) readBundle(name string, r *bufio.Reader, depth int) error {
	if err := in.readText(name, &paragraph{in: r}); err != nil {
		return err
	}
	return in.copyAndReadPack(name, r, depth)
}

// A paragraph reads up to the first empty line, and no further.
type paragraph struct {
	in         io.ByteReader
	lineBreaks int // in a row
}

func (r *paragraph) Read(p []byte) (int, error) {
	for n := range p {
		if r.lineBreaks == 2 {
			return n, io.EOF
		}
		c, err := r.in.ReadByte()
		if err != nil {
			return n, noEOF(err)
		}
		p[n] = c
		r.lineBreaks++
		if c != '\n' {
			r.lineBreaks = 0
		}
	}
	return len(p), nil
}
