package scan

import (
	"fmt"

	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
)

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
