package scan

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"regexp"

	"github.com/mikelolasagasti/xz"
)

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
