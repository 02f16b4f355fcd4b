package scan

import (
	"bufio"
	"errors"
	"io"
	"os"
)

// headSize is how much of a file tells what it is: the header of a tar entry.
const headSize = 512

// An input is one file or stream that the user gave, with all that is packed in it.
type input struct {
	*worker
	budget
}

func (f *worker) readInput(name string, r io.Reader) {
	in := &input{f, budget{left: freeBytes}}
	// A zip archive is read from its end. One in a file needs no copy for that.
	if file, ok := r.(*os.File); ok {
		if size, ok := zipFileSize(file); ok {
			in.left += size * maxRatio
			if err := in.readZip(name, file, size, 1); err != nil {
				f.unreadable(name, err)
			}
			return
		}
	}
	in.read(name, in.earn(r), 0)
}

// read reads one file of any kind, which is packed so many levels deep.
func (in *input) read(name string, r io.Reader, depth int) {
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
