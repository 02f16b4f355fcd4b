package gitpack

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"iter"
	"path"
	"slices"
)

const (
	headerSize = 12
	minEntry   = 9 // the size of an empty object
	// more is set in each byte of a number but its last.
	more = 0x80
	// maxNumber is above any real size or offset, and keeps sums from overflowing.
	maxNumber = 1 << 50
)

// An entry is an object as it is stored: whole, or as a delta.
type entry struct {
	start, data int64 // where its header and its compressed data begin
	size        int64 // of that data, unpacked
	kind        kind
	id          id  // its own, or that of the base of a refDelta
	base        int // the entry that an offsetDelta changes
	descendants int
}

// list notes every entry, up to the first error. Only unpacking an entry tells where the next begins.
func (p *pack) list() error {
	defer p.countDescendants()
	p.source.seek(p.file, 0, p.size)
	var header [headerSize]byte
	if _, err := io.ReadFull(p.source, header[:]); err != nil {
		return errDamaged
	}
	version, count := binary.BigEndian.Uint32(header[4:]), binary.BigEndian.Uint32(header[8:])
	if version != 2 && version != 3 {
		return fmt.Errorf("it is a pack of Git objects of the unknown version %d%s", version, readTheLog)
	}
	limit := p.Memory / entrySize
	p.entries = make([]entry, 0, min(int64(count), limit, p.size/minEntry))
	for range count {
		if int64(len(p.entries)) == limit {
			return fmt.Errorf("it has more than %d Git objects%s", len(p.entries), readTheLog)
		}
		if err := p.listEntry(); err != nil {
			return err
		}
	}
	if p.source.at != p.size-int64(p.format.size) {
		return errDamaged
	}
	return nil
}

func (p *pack) listEntry() error {
	e, err := p.readHeader()
	if err != nil {
		return errDamaged
	}
	if err := p.Spend(entryCost + e.size); err != nil {
		return err
	}
	index := len(p.entries)
	sum := p.format.begin(e.kind, e.size)
	if err := p.copyData(sum, e.size); err != nil {
		return errDamaged
	}
	switch e.kind {
	case offsetDelta:
		p.byOffset[e.base] = append(p.byOffset[e.base], index)
	case refDelta:
		p.byID[e.id] = append(p.byID[e.id], index)
	default:
		e.id = idOf(sum)
	}
	p.entries = append(p.entries, e)
	return nil
}

func (p *pack) readHeader() (entry, error) {
	e := entry{start: p.source.at}
	first, err := p.source.ReadByte()
	if err != nil {
		return e, err
	}
	e.kind, e.size = kind(first>>4&7), int64(first&15)
	if first&more != 0 {
		high, err := readNumber(p.source)
		if err != nil {
			return e, err
		}
		e.size |= high << 4
	}
	switch e.kind {
	case commit, tree, blob, tag:
	case offsetDelta:
		e.base, err = p.readBase(e.start)
	case refDelta:
		_, err = io.ReadFull(p.source, e.id[:p.format.size])
	default:
		err = errDamaged
	}
	e.data = p.source.at
	return e, err
}

// readBase reads how far before start a delta's base is, and returns that entry.
func (p *pack) readBase(start int64) (int, error) {
	for distance := int64(0); distance < maxNumber; distance++ {
		c, err := p.source.ReadByte()
		if err != nil {
			return 0, err
		}
		distance = distance<<7 | int64(c&^more)
		if c&more != 0 {
			continue
		}
		index, found := slices.BinarySearchFunc(p.entries, start-distance, func(e entry, at int64) int { return cmp.Compare(e.start, at) })
		if !found {
			break
		}
		return index, nil
	}
	return 0, errDamaged
}

func readNumber(r io.ByteReader) (int64, error) {
	n, err := binary.ReadUvarint(r)
	if err != nil || n > maxNumber {
		return 0, errDamaged
	}
	return int64(n), nil
}

// copyData unpacks the data that comes next, which must have that size.
func (p *pack) copyData(to io.Writer, size int64) error {
	unpacked, err := p.inflate()
	if err != nil {
		return err
	}
	n, err := io.CopyBuffer(to, io.LimitReader(unpacked, size+1), p.buffer)
	if n != size {
		return errors.Join(errDamaged, err)
	}
	return err
}

// inflate returns a reader of the compressed data that comes next. There is only one, since making it takes long.
func (p *pack) inflate() (io.Reader, error) {
	if resetter, ok := p.inflater.(zlib.Resetter); ok {
		return p.inflater, resetter.Reset(p.source, nil)
	}
	var err error
	p.inflater, err = zlib.NewReader(p.source)
	return p.inflater, err
}

func (p *pack) countDescendants() {
	for _, e := range slices.Backward(p.entries) {
		if e.kind == offsetDelta {
			p.entries[e.base].descendants += e.descendants + 1
		}
	}
}

// A source reads a pack and knows where it is. Since it has ReadByte, zlib takes no more from it than its own data.
type source struct {
	buffered *bufio.Reader
	at       int64
}

func (s *source) seek(file io.ReaderAt, at, size int64) {
	s.buffered.Reset(io.NewSectionReader(file, at, size-at))
	s.at = at
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.buffered.Read(p)
	s.at += int64(n)
	return n, err
}

func (s *source) ReadByte() (byte, error) {
	c, err := s.buffered.ReadByte()
	if err == nil {
		s.at++
	}
	return c, err
}

const (
	maxName  = 255
	maxPath  = 1 << 10
	maxDepth = 64
	// Trees may name objects of other packs, and made-up ones any number. Beyond these limits, objects go by their ids alone.
	spareLinks = 1 << 16
	maxNames   = 32 << 20
)

// A link is the first tree that was seen to hold an object, and its name there.
type link struct {
	parent id
	name   string
	// hasOthers is set if the object also has another path.
	hasOthers bool
}

// paths knows the names of objects, from the trees read so far.
type paths struct {
	links    map[id]link
	shared   map[uint64]bool // hashes of the paths whose content was also somewhere else
	seed     maphash.Seed
	maxLinks int
	names    int // bytes
	idSize   int
}

func newPaths(objects, idSize int) paths {
	return paths{links: map[id]link{}, shared: map[uint64]bool{}, seed: maphash.MakeSeed(), maxLinks: objects + spareLinks, idSize: idSize}
}

// children gives the ids and names in a tree. Each entry is a mode, a space, a name, a zero byte and an id.
func (p *paths) children(content []byte) iter.Seq2[id, []byte] {
	return func(yield func(id, []byte) bool) {
		for {
			modeAndName, rest, _ := bytes.Cut(content, []byte{0})
			if len(rest) < p.idSize {
				return
			}
			var child id
			copy(child[:], rest[:p.idSize])
			content = rest[p.idSize:]
			_, name, _ := bytes.Cut(modeAndName, []byte(" "))
			if !yield(child, name) {
				return
			}
		}
	}
}

// add notes the entries of a tree.
func (p *paths) add(parent id, content []byte) {
	for child, name := range p.children(content) {
		if len(p.links) >= p.maxLinks || p.names >= maxNames {
			return
		}
		_, known := p.links[child]
		if !known && len(name) > 0 && len(name) <= maxName {
			p.links[child] = link{parent: parent, name: string(name)}
			p.names += len(name)
		}
	}
}

// compare notes the paths of what this tree has under another. All trees must have been added.
// It goes by path and not by id, so that a folder which was moved counts for the files in all its versions.
func (p *paths) compare(parent id, content []byte) {
	for child, name := range p.children(content) {
		l, known := p.links[child]
		if !known || l.hasOthers {
			continue
		}
		if l.name != string(name) || !p.samePath(l.parent, parent) {
			l.hasOthers = true
			p.links[child] = l
			p.shared[p.key(p.of(child))] = true
		}
	}
}

func (p *paths) samePath(a, b id) bool {
	for range maxDepth {
		first, second := p.links[a], p.links[b]
		if first.name != second.name {
			return false
		}
		if a == b || first.name == "" {
			return true
		}
		a, b = first.parent, second.parent
	}
	return false
}

// of returns as much of the end of an object's path as is known.
func (p *paths) of(object id) string {
	var known string
	for range maxDepth {
		l, ok := p.links[object]
		if !ok || len(known) > maxPath {
			break
		}
		known = path.Join(l.name, known)
		object = l.parent
	}
	return known
}

// isOnly reports whether what was at a path, or in one of its folders, never had another.
func (p *paths) isOnly(file string) bool {
	for ; file != path.Dir(file); file = path.Dir(file) {
		if p.shared[p.key(file)] {
			return false
		}
	}
	return true
}

func (p *paths) key(file string) uint64 { return maphash.String(p.seed, file) }
