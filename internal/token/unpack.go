package token

import (
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	maxDepth = 8
	// What one text holds is unpacked in memory: to freeBytes, and maxRatio times the text's size more, but to maxUnpacked at most.
	freeBytes, maxRatio, maxUnpacked = 128 << 10, 200, 16 << 20
	// Each file costs this much more, so that a great many small ones are a bomb too.
	costOfFile = 512

	gzipMagic = "\x1f\x8b\x08"
)

// ErrCutOff is a Match's Unread if the digits end before the data in them does.
var ErrCutOff = unreadError("is cut off")

var (
	errDamaged   = unreadError("is damaged")
	errEncrypted = unreadError("is encrypted")
	errOtherKind = unreadError("is in a format that is read only in a file; decode it, and give revoker leak that file")
	errTooDeep   = unreadError(fmt.Sprintf("is packed more than %d levels deep; unpack it first", maxDepth))
	errTooLarge  = unreadError(fmt.Sprintf("unpacks to more than %d MiB, or to more than %d KiB plus %d times its size; "+
		"if that is right, decode it, and give revoker leak that file", maxUnpacked>>20, freeBytes>>10, maxRatio))
)

// An unreadError says why compressed data could not be searched to its end.
type unreadError string

func (e unreadError) Error() string { return "compressed data in base64 or hex " + string(e) }

func whyUnread(err error) error {
	if own, ok := errors.AsType[unreadError](err); ok {
		return own
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return ErrCutOff
	}
	return errDamaged
}

// A packing is a kind of compressed data.
type packing struct {
	magic  string
	isWeak bool // random characters often begin with its magic
	// open returns the files in the data. With an error, it returns as much as it could read.
	open func(in flate.Reader, b *budget) ([][]byte, error)
}

var packings = []*packing{
	{magic: gzipMagic, open: openGzip},
	{magic: "\x78\x01", isWeak: true, open: openZlib},
	{magic: "\x78\x5e", isWeak: true, open: openZlib},
	{magic: "\x78\x9c", isWeak: true, open: openZlib},
	{magic: "\x78\xda", isWeak: true, open: openZlib},
	{magic: "PK\x03\x04", open: openZip},
	{magic: "BZh", open: openBzip2},
	{magic: "\xfd7zXZ\x00", open: refuse},
	{magic: "\x28\xb5\x2f\xfd", open: refuse}, // zstd
}

// packingOf returns the packing of data that begins so, or nil.
func packingOf(head []byte) *packing {
	for _, p := range packings {
		if hasPrefix(head, p.magic) && hasKnownHeader(head) {
			return p
		}
	}
	return nil
}

// hasKnownHeader looks past the two magics of three bytes, which a long text of base64 has by chance.
func hasKnownHeader(head []byte) bool {
	const reservedFlags = 0xe0
	switch {
	case hasPrefix(head, gzipMagic):
		return len(head) > 3 && head[3]&reservedFlags == 0
	case hasPrefix(head, "BZh"):
		return len(head) > 4 && hasPrefix(head[4:], "1AY&")
	}
	return true
}

// A level is how deep a search is in its text.
type level struct {
	layers int // of base64 or hex, since the last compression
	depth  int // of compression
	budget *budget
}

func topLevel(text []byte) level {
	return level{budget: &budget{left: min(freeBytes+maxRatio*int64(len(text)), maxUnpacked)}}
}

func (at level) inBase64() level { return level{at.layers + 1, at.depth, at.budget} }
func (at level) deeper() level   { return level{0, at.depth + 1, at.budget} }

func (at level) unpack(p *packing, in flate.Reader) ([][]byte, error) {
	if at.depth == maxDepth {
		return nil, errTooDeep
	}
	at.budget.left -= costOfFile
	if at.budget.left < 0 {
		return nil, errTooLarge
	}
	return p.open(in, at.budget)
}

// A budget is how much more one text may unpack to.
type budget struct {
	left    int64
	refused bool
}

// read returns what it could read within the budget.
func (b *budget) read(in io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(in, b.left+1))
	b.left -= int64(len(data)) + costOfFile
	if b.left >= 0 {
		return data, err
	}
	if !b.refused { // one bomb must not hide the small data after it
		b.left, b.refused = freeBytes, true
	}
	return data, errTooLarge
}

func refuse(flate.Reader, *budget) ([][]byte, error) { return nil, errOtherKind }

// openGzip reads one member after another. What follows the last is the next word of the text.
func openGzip(in flate.Reader, b *budget) ([][]byte, error) {
	var (
		data     []byte
		unpacked gzip.Reader
	)
	for {
		if err := unpacked.Reset(in); err != nil {
			return [][]byte{data}, err
		}
		unpacked.Multistream(false)
		member, err := b.read(&unpacked)
		if data == nil {
			data = member
		} else {
			data = append(data, member...)
		}
		if err != nil || !hasPrefix(peek(in, len(gzipMagic)), gzipMagic) {
			return [][]byte{data}, err
		}
	}
}

// peek returns the next n bytes of either kind of reader that a packing is given.
func peek(in flate.Reader, n int) []byte {
	switch in := in.(type) {
	case *digitReader:
		return in.peek(n)
	case *bytes.Reader:
		head := make([]byte, n)
		n, _ = in.ReadAt(head, in.Size()-int64(in.Len())) // fewer bytes say that it ended
		return head[:n]
	}
	return nil
}

func openZlib(in flate.Reader, b *budget) ([][]byte, error) {
	unpacked, err := zlib.NewReader(in)
	if err != nil {
		return nil, err
	}
	data, err := b.read(unpacked)
	return [][]byte{data}, err
}

func openBzip2(in flate.Reader, b *budget) ([][]byte, error) {
	const costOfBuffers = 32 << 10
	b.left -= costOfBuffers
	data, err := b.read(bzip2.NewReader(in))
	if errors.Is(err, bzip2.StructuralError("bad magic value in continuation file")) { // the next word of the text
		err = nil
	}
	return [][]byte{data}, err
}

func openZip(in flate.Reader, b *budget) (files [][]byte, failure error) {
	whole, err := readZip(in, b)
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(whole), int64(len(whole)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written to that path
		return nil, err
	}
	for _, entry := range archive.File {
		data, err := readZipEntry(entry, b)
		files = append(files, data)
		if errors.Is(err, errTooLarge) {
			return files, err
		}
		if err != nil {
			failure = err
		}
	}
	return files, failure
}

func readZipEntry(entry *zip.File, b *budget) ([]byte, error) {
	const encrypted = 1
	if entry.Flags&encrypted != 0 {
		return nil, errEncrypted
	}
	content, err := entry.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, errOtherKind
	}
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return b.read(content)
}

// readZip reads up to the record that ends a zip archive, since the list of its files stands before that.
func readZip(in io.ByteReader, b *budget) ([]byte, error) {
	var whole []byte
	for !endsZip(whole) {
		c, err := in.ReadByte()
		if err != nil {
			return nil, err
		}
		b.left--
		if b.left < 0 {
			return nil, errTooLarge
		}
		whole = append(whole, c)
	}
	copy(whole[len(whole)-2:], "\x00\x00") // the length of its comment, which is not read
	return whole, nil
}

// endsZip reports whether data ends in its own last record, and not in that of an archive inside it.
func endsZip(data []byte) bool {
	const size, zip64Records = 22, 76
	at := len(data) - size
	if at < 0 || !hasPrefix(data[at:], "PK\x05\x06") {
		return false
	}
	listSize, listAt := binary.LittleEndian.Uint32(data[at+12:]), binary.LittleEndian.Uint32(data[at+16:])
	gap := int64(at) - int64(listSize) - int64(listAt)
	return gap == 0 || gap == zip64Records || listAt == 1<<32-1
}
