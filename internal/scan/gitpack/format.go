package gitpack

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
)

// An id names an object. One of SHA-1 ends in zeros.
type id [sha256.Size]byte

func idOf(sum hash.Hash) id {
	var name id
	copy(name[:], sum.Sum(nil))
	return name
}

// A kind is the type of an entry, by its number in a pack.
type kind byte

const (
	commit      kind = 1
	tree        kind = 2
	blob        kind = 3
	tag         kind = 4
	offsetDelta kind = 6
	refDelta    kind = 7
)

var kindNames = map[kind]string{commit: "commit", tree: "tree", blob: "blob", tag: "tag"}

// A format is the hash function of a repository.
type format struct {
	size int
	hash func() hash.Hash
}

var formats = []format{{sha1.Size, sha1.New}, {sha256.Size, sha256.New}}

// formatOf goes by the checksum at the end, since nothing else in a pack tells. With an error, it returns the usual format.
func formatOf(file io.ReaderAt, size int64) (format, error) {
	for _, f := range formats {
		end := size - int64(f.size)
		if end < 0 {
			break
		}
		sum := f.hash()
		if _, err := io.Copy(sum, io.NewSectionReader(file, 0, end)); err != nil {
			return formats[0], err
		}
		stored, err := io.ReadAll(io.NewSectionReader(file, end, int64(f.size)))
		if err != nil {
			return formats[0], err
		}
		if bytes.Equal(stored, sum.Sum(nil)) {
			return f, nil
		}
	}
	return formats[0], errDamaged
}

// begin returns a hash that gives an object's id once its content is written to it.
func (f format) begin(k kind, size int64) hash.Hash {
	sum := f.hash()
	fmt.Fprintf(sum, "%s %d\x00", kindNames[k], size)
	return sum
}

const (
	// An instruction with this bit copies from the base. Its other bits say which bytes of an offset and a length follow.
	copyBit = 0x80
	// defaultLength is what a length of zero means.
	defaultLength = 0x10000
)

// apply returns the object that a delta makes of its base.
func (p *pack) apply(base []byte, e entry) ([]byte, error) {
	instructions, err := p.load(e)
	if err != nil {
		return nil, err
	}
	delta := bytes.NewBuffer(instructions)
	baseSize, err := readNumber(delta)
	if err != nil || baseSize != int64(len(base)) {
		return nil, errDamaged
	}
	size, err := readNumber(delta)
	if err != nil {
		return nil, err
	}
	if err := p.fits(e.size + size); err != nil {
		return nil, err
	}
	if err := p.Spend(size); err != nil {
		return nil, err
	}
	result := make([]byte, 0, size)
	for delta.Len() > 0 {
		piece, err := nextPiece(delta, base)
		if err != nil || int64(len(result)+len(piece)) > size {
			return nil, errDamaged
		}
		result = append(result, piece...)
	}
	if int64(len(result)) != size {
		return nil, errDamaged
	}
	return result, nil
}

// nextPiece reads one instruction, and returns what it adds.
func nextPiece(delta *bytes.Buffer, base []byte) ([]byte, error) {
	instruction, err := delta.ReadByte()
	if err != nil {
		return nil, err
	}
	if instruction&copyBit == 0 {
		if instruction == 0 || int(instruction) > delta.Len() {
			return nil, errDamaged
		}
		return delta.Next(int(instruction)), nil
	}
	offset, err := readSparse(delta, instruction&0x0f)
	if err != nil {
		return nil, err
	}
	length, err := readSparse(delta, instruction>>4&0x07)
	if err != nil {
		return nil, err
	}
	if length == 0 {
		length = defaultLength
	}
	if offset+length > int64(len(base)) {
		return nil, errDamaged
	}
	return base[offset : offset+length], nil
}

// readSparse reads a number of which only some bytes are stored: one for each bit of present, the lowest first.
func readSparse(r io.ByteReader, present byte) (int64, error) {
	var n int64
	for i := range 4 {
		if present&(1<<i) == 0 {
			continue
		}
		c, err := r.ReadByte()
		if err != nil {
			return 0, err
		}
		n |= int64(c) << (8 * i)
	}
	return n, nil
}
