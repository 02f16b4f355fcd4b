package scan

import (
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
)

const (
	// maxDepth counts each archive and each compression, so a .tar.gz is two deep.
	maxDepth = 8
	// An input may unpack to freeBytes, and maxRatio times its own size more. Logs shrink by 10 to 30 times.
	freeBytes = 256 << 20
	maxRatio  = 200
	// fileCost is spent for a file in an archive, so that a great many empty ones are a bomb too.
	fileCost = 16 << 10
	// After each of the first few refusals there is room again for small files, so that one bomb does not hide them.
	maxRefusals, roomAfterRefusal = 16, 8 << 20
)

var (
	errTooDeep  = fmt.Errorf("it is packed more than %d levels deep; unpack it first", maxDepth)
	errTooLarge = fmt.Errorf("it unpacks to more than %d MiB plus %d times the input's size; if that is right, unpack it first",
		freeBytes>>20, maxRatio)
)

// A budget is how much more one input may unpack to.
type budget struct {
	left     int64
	refusals int
}

// earn returns a reader of the input itself, which adds to the budget.
func (b *budget) earn(in io.Reader) *counter { return &counter{in: in, took: b.add} }

// spend returns a reader of something unpacked, which fails when the budget is used up.
func (b *budget) spend(in io.Reader) *counter { return &counter{in: in, took: b.take} }

func (b *budget) add(read int64) error {
	b.left += read * maxRatio
	return nil
}

func (b *budget) take(unpacked int64) error {
	b.left -= unpacked
	if b.left >= 0 {
		return nil
	}
	b.refusals++
	if b.refusals <= maxRefusals {
		b.left = roomAfterRefusal
	}
	return errTooLarge
}

// A counter counts what is read. It repeats its first error, since a look at the first bytes may swallow it once.
type counter struct {
	in    io.Reader
	took  func(n int64) error // may be nil
	total int64
	err   error
}

func (c *counter) Read(p []byte) (n int, _ error) {
	if c.err != nil {
		return 0, c.err
	}
	n, c.err = c.in.Read(p)
	c.total += int64(n)
	if c.took != nil {
		if err := c.took(int64(n)); err != nil {
			c.err = err
		}
	}
	return n, c.err
}

// noEOF is for an error where more data must follow.
func noEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// maxShare is the memory of one decoder of xz, zstd or Git's packs. One inside another gets half as much as that has.
const maxShare = 256 << 20

// memory bounds what the decoders of one input hold at once.
type memory struct {
	shares [maxDepth]share
	taken  int
}

// A share keeps its decoders for the next file. Otherwise many tiny files that each ask for a large window would take hours.
type share struct {
	size int64
	xz   *xz.Reader
	zstd *zstd.Decoder
}

func (m *memory) take() *share {
	s := &m.shares[m.taken]
	s.size = maxShare >> m.taken
	m.taken++
	return s
}

func (m *memory) release() { m.taken-- }

// window is how far back compressed data may refer. The decoder of zstd holds twice that.
func (s *share) window() int64 { return s.size / 2 }

func (s *share) errWindow(format string) error {
	return fmt.Errorf("it is compressed with %s and a window of more than %d MiB%s", format, s.window()>>20, unpackIt)
}
