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
