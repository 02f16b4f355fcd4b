package scan

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

const (
	zstdBlockHeader, zstdChecksum = 3, 4 // sizes
	zstdRepeatedByte              = 1    // a type of block

	// Skippable frames wait in memory until the stream has been read. One below minSkipped is too short for a token.
	maxSkipped, minSkipped = 32 << 20, 12
)

var (
	errZstdDamaged = errors.New("it is damaged zstd data")
	errZstdSkipped = fmt.Errorf("it has more than %d MiB in skippable frames of zstd%s", maxSkipped>>20, unpackIt)
)

func isZstd(head []byte) bool {
	isSkippable := len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18"
	return isSkippable || bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd"))
}

func (in *input) readZstd(name string, r *bufio.Reader, depth int) error {
	share := in.memory.take()
	defer in.memory.release()
	if share.zstd == nil {
		// With a concurrency of one it starts no goroutine, and needs no closing. With low memory, a large window is very slow.
		decoder, err := zstd.NewReader(nil,
			zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false), zstd.WithDecoderMaxWindow(uint64(share.window())))
		if err != nil {
			return err
		}
		share.zstd = decoder
	}
	frames := &zstdFrames{in: r, share: share}
	source := &counter{in: frames}
	if err := share.zstd.Reset(source); err != nil {
		return err
	}
	in.read(name, in.spend(zstdReader{share.zstd, source}), depth)
	for _, content := range frames.skipped {
		if err := in.take(fileCost); err != nil {
			return err
		}
		in.read(name+"!skippable frame", bytes.NewReader(content), depth)
	}
	return nil
}

// A zstdReader tells the errors of the source, some of which the decoder takes for the end, from damage.
type zstdReader struct {
	decoder *zstd.Decoder
	source  *counter
}

func (r zstdReader) Read(p []byte) (int, error) {
	n, err := r.decoder.Read(p)
	sourceFailed := r.source.err != nil && !errors.Is(r.source.err, io.EOF)
	switch {
	case err == nil:
		return n, nil
	case sourceFailed:
		return n, r.source.err
	case errors.Is(err, io.EOF):
		return n, io.EOF
	}
	return n, errZstdDamaged
}

// zstdFrames passes on the frames that have compressed data. It keeps the skippable ones, which a decoder would drop unseen.
type zstdFrames struct {
	in    *bufio.Reader
	share *share

	left     int // of the header or block that is being passed on
	inFrame  bool
	checksum int // the size of this frame's

	skipped     [][]byte
	skippedSize int64
}

func (z *zstdFrames) Read(p []byte) (int, error) {
	for z.left == 0 {
		if err := z.next(); err != nil {
			return 0, err
		}
	}
	n, err := z.in.Read(p[:min(len(p), z.left)])
	z.left -= n
	return n, noEOF(err)
}

func (z *zstdFrames) next() error {
	if z.inFrame {
		return z.nextBlock()
	}
	head, peekErr := z.in.Peek(zstd.HeaderMaxSize)
	if len(head) == 0 {
		return peekErr
	}
	var header zstd.Header
	err := header.Decode(head)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF) && peekErr != nil:
		return noEOF(peekErr)
	case err != nil:
		return errZstdDamaged
	case header.Skippable:
		return z.keep(header)
	}
	window := header.WindowSize
	if header.SingleSegment {
		window = header.FrameContentSize
	}
	if window > uint64(z.share.window()) {
		return z.share.errWindow("zstd")
	}
	if header.DictionaryID != 0 {
		return errors.New("it is compressed with zstd and a dictionary" + unpackIt)
	}
	z.left, z.inFrame, z.checksum = header.HeaderSize, true, 0
	if header.HasCheckSum {
		z.checksum = zstdChecksum
	}
	return nil
}

func (z *zstdFrames) nextBlock() error {
	head, err := z.in.Peek(zstdBlockHeader)
	if err != nil {
		return noEOF(err)
	}
	bits := int(head[0]) | int(head[1])<<8 | int(head[2])<<16
	isLast, kind, size := bits&1 == 1, bits>>1&3, bits>>3
	if kind == zstdRepeatedByte {
		size = 1
	}
	z.left = zstdBlockHeader + size
	if isLast {
		z.left += z.checksum
		z.inFrame = false
	}
	return nil
}

func (z *zstdFrames) keep(header zstd.Header) error {
	if header.SkippableSize < minSkipped {
		_, err := z.in.Discard(header.HeaderSize + int(header.SkippableSize))
		return noEOF(err)
	}
	z.skippedSize += int64(header.SkippableSize) + bytes.MinRead // the least that ReadAll takes
	if z.skippedSize > maxSkipped {
		return errZstdSkipped
	}
	_, _ = z.in.Discard(header.HeaderSize) // it is in the buffer
	content, err := io.ReadAll(io.LimitReader(z.in, int64(header.SkippableSize)))
	z.skipped = append(z.skipped, content)
	if err == nil && len(content) < int(header.SkippableSize) {
		return io.ErrUnexpectedEOF
	}
	return err
}
