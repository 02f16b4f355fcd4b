package scan

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"os"
	"regexp"

	"github.com/mikelolasagasti/xz"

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

var (
	bzip2Magic = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)
	gitHeader  = regexp.MustCompile(`^blob \d+\x00`)
)

func isGzip(head []byte) bool { return bytes.HasPrefix(head, []byte{0x1f, 0x8b}) }

func isBzip2(head []byte) bool { return bzip2Magic.Match(head) }

func (in *input) readGzip(name string, r *bufio.Reader, depth int) error {
	unpacked, err := gzip.NewReader(r)
	if err != nil {
		return err
	}
	in.read(name, in.spend(unpacked), depth)
	return nil
}

func (in *input) readBzip2(name string, r *bufio.Reader, depth int) error {
	in.read(name, in.spend(bzip2.NewReader(r)), depth)
	return nil
}

// isZlib tries the data, since the two bytes that it begins with may also begin a text.
func isZlib(head []byte) bool {
	if len(head) < 8 || head[0] != 0x78 {
		return false
	}
	unpacked, err := zlib.NewReader(bytes.NewReader(head))
	if err == nil {
		_, err = io.Copy(io.Discard, unpacked)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		mayBeShortText := head[1] == '^' && len(head) < headSize
		return !mayBeShortText
	}
	return err == nil
}

// readZlib reads Git's loose objects, among others.
func (in *input) readZlib(name string, r *bufio.Reader, depth int) error {
	unpacked, err := zlib.NewReader(r)
	if err != nil {
		return err
	}
	content := bufio.NewReader(in.spend(unpacked))
	head, _ := content.Peek(32)
	_, _ = content.Discard(len(gitHeader.Find(head))) // they are in the buffer
	in.read(name, content, depth)
	return in.readRest(name, r, depth)
}

func isXz(head []byte) bool { return bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")) }

func (in *input) readXz(name string, r *bufio.Reader, depth int) error {
	share := in.memory.take()
	defer in.memory.release()
	if share.xz == nil {
		share.xz, _ = xz.NewReader(nil, uint32(share.window())) // with nothing to read, it cannot fail
	}
	_ = share.xz.Reset(r) // an error comes again with the first read
	in.read(name, in.spend(xzReader{share}), depth)
	return nil
}

// An xzReader gives the decoder's errors in plain words.
type xzReader struct{ *share }

func (r xzReader) Read(p []byte) (int, error) {
	n, err := r.xz.Read(p)
	switch {
	case errors.Is(err, xz.ErrMemlimit):
		return n, r.errWindow("xz")
	case errors.Is(err, xz.ErrBuf):
		return n, io.ErrUnexpectedEOF
	case errors.Is(err, xz.ErrData), errors.Is(err, xz.ErrFormat):
		return n, errors.New("it is damaged xz data")
	case errors.Is(err, xz.ErrOptions), errors.Is(err, xz.ErrUnsupportedCheck):
		return n, errors.New("it is compressed with an option of xz that revoker does not know" + unpackIt)
	}
	return n, err
}
