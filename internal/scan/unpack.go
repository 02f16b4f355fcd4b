package scan

import (
	"bufio"
	"errors"
	"io"
	"os"

	"revoker/internal/scan/gitpack"
)

// headSize is how much of a file tells what it is: the header of a tar entry.
const headSize = 512

// An input is one file or stream that the user gave, with all that is packed in it.
type input struct {
	*worker
	budget
	memory memory
}

func (f *worker) readInput(name string, r io.Reader) {
	in := &input{worker: f, budget: budget{left: freeBytes}}
	if file, ok := r.(*os.File); ok {
		read, size := in.inPlace(file)
		if read != nil {
			in.left += size * maxRatio
			if err := read(name, file, size, 1); err != nil {
				f.unreadable(name, err)
			}
			return
		}
	}
	in.read(name, in.earn(r), 0)
}

// inPlace returns the function that reads a zip archive or a pack of Git with no copy, if it is a regular file. Otherwise it is nil.
func (in *input) inPlace(file *os.File) (read readAtFunc, size int64) {
	var buffer [8]byte
	n, _ := file.ReadAt(buffer[:], 0) // an error comes again when it is read as something else
	head := buffer[:n]
	switch {
	case isZip(head):
		read = in.readZip
	case gitpack.Is(head):
		read = in.readPack
	default:
		return nil, 0
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil, 0
	}
	return read, info.Size()
}

// read reads one file of any kind, which is packed so many levels deep.
func (in *input) read(name string, r io.Reader, depth int) {
	if in.queue.full.Load() {
		return
	}
	buffered := bufio.NewReader(&counter{in: r})
	head, _ := buffered.Peek(headSize) // an error comes again with the first read
	unpack := in.unpacker(head)
	var err error
	switch {
	case unpack == nil:
		if why := whyClosed(head); why != nil {
			in.unreadable(name, why) // its plain parts are still searched
		}
		err = in.readText(name, buffered)
	case depth == maxDepth:
		err = errTooDeep
	default:
		err = unpack(name, buffered, depth+1)
	}
	if err != nil {
		in.unreadable(name, err)
	}
}

// unpacker returns the function that reads what is packed in a file with that beginning, or nil.
func (in *input) unpacker(head []byte) func(name string, r *bufio.Reader, depth int) error {
	switch {
	case isTar(head): // first, since it begins with a name that may look like anything
		return in.readTar
	case isZip(head):
		return in.copyAndReadZip
	case isGzip(head):
		return in.readGzip
	case isBzip2(head):
		return in.readBzip2
	case isXz(head):
		return in.readXz
	case isZstd(head):
		return in.readZstd
	case isDeb(head):
		return in.readDeb
	case gitpack.Is(head):
		return in.copyAndReadPack
	case isBundle(head):
		return in.readBundle
	case isZlib(head):
		return in.readZlib
	}
	return nil
}

// readRest reads what follows the end of an archive, such as another that was appended to it.
func (in *input) readRest(name string, r *bufio.Reader, depth int) error {
	for {
		c, err := r.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case c != 0:
			_ = r.UnreadByte() // it was just read
			in.read(name, r, depth)
			return nil
		}
	}
}
