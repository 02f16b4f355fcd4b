package scan

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/mikelolasagasti/xz"
)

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
