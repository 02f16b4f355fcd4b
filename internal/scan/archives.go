package scan

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"revoker/internal/scan/gitpack"
)

const (
	zipEncrypted = 1  // a flag
	zipBzip2     = 12 // a method
)

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x07\x08"))
}

// copyAndReadZip makes a copy, since the list of a zip archive's files is at its end.
func (in *input) copyAndReadZip(name string, r *bufio.Reader, depth int) error {
	return copyAndRead(in.readZip, name, r, depth)
}

func (in *input) readZip(name string, r io.ReaderAt, size int64, depth int) error {
	archive, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written to that path
		in.unreadable(name, errors.New("it is a zip archive that is cut off or damaged; try zip -FF on it"))
		return in.readText(name, io.NewSectionReader(r, 0, size))
	}
	archive.RegisterDecompressor(zipBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	for _, entry := range archive.File {
		if in.refusals > maxRefusals {
			return errTooLarge
		}
		if err := in.readZipEntry(name+"!"+entry.Name, entry, depth); err != nil {
			in.unreadable(name+"!"+entry.Name, err)
		}
	}
	return nil
}

func (in *input) readZipEntry(name string, entry *zip.File, depth int) error {
	switch {
	case entry.FileInfo().IsDir() && entry.UncompressedSize64 == 0:
		return nil
	case in.leavesOut(entry.Name):
		return nil
	case entry.Flags&zipEncrypted != 0:
		return errors.New("it is encrypted" + unpackIt)
	}
	content, err := entry.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return fmt.Errorf("it is compressed with zip's method %d%s", entry.Method, unpackIt)
	}
	if err != nil {
		return err
	}
	defer content.Close()
	in.left -= fileCost
	in.read(name, in.spend(content), depth)
	return nil
}

func isTar(head []byte) bool {
	if len(head) < headSize || bytes.IndexByte(head, 0) < 0 {
		return false
	}
	_, err := tar.NewReader(bytes.NewReader(head)).Next() // the oldest format has a checksum, but no mark
	return err == nil || bytes.HasPrefix(head[257:], []byte("ustar"))
}

func (in *input) readTar(name string, r *bufio.Reader, depth int) error {
	counted := &counter{in: r}
	archive := tar.NewReader(counted)
	for {
		end := counted.total
		entry, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF) && counted.total < end+headSize: // it has no end mark
			return io.ErrUnexpectedEOF
		case errors.Is(err, io.EOF):
			return in.readRest(name, r, depth)
		case errors.Is(err, tar.ErrHeader):
			in.unreadable(name, errors.New("it is a damaged tar archive"))
			return in.readText(name, r)
		case err != nil && !errors.Is(err, tar.ErrInsecurePath): // nothing is written to that path
			return err
		case entry.Size == 0 || in.leavesOut(entry.Name):
			continue
		}
		var content io.Reader = archive
		if isSparse(entry) {
			content = in.spend(archive) // its holes take no room in the archive
		}
		in.read(name+"!"+entry.Name, content, depth)
	}
}

func isSparse(entry *tar.Header) bool {
	return entry.Typeflag == tar.TypeGNUSparse || entry.PAXRecords["GNU.sparse.major"] != "" || entry.PAXRecords["GNU.sparse.size"] != ""
}

// A Debian package is an archive of the program ar.
const arMagic = "!<arch>\n"

func isDeb(head []byte) bool { return bytes.HasPrefix(head, []byte(arMagic+"debian")) }

func (in *input) readDeb(name string, r *bufio.Reader, depth int) error {
	_, _ = r.Discard(len(arMagic)) // it is in the buffer
	for {
		var header [60]byte
		_, err := io.ReadFull(r, header[:])
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		size, err := strconv.ParseInt(strings.TrimSpace(string(header[48:58])), 10, 64)
		if err != nil || size < 0 || string(header[58:]) != "`\n" {
			in.unreadable(name, errors.New("it is a damaged Debian package"))
			return in.readText(name, io.MultiReader(bytes.NewReader(header[:]), r))
		}
		if err := in.take(fileCost); err != nil {
			return err
		}
		content := &io.LimitedReader{R: r, N: size}
		in.read(name+"!"+strings.TrimRight(string(header[:16]), " /"), content, depth)
		padding := size % 2
		if _, err := io.CopyN(io.Discard, r, content.N+padding); err != nil {
			return noEOF(err)
		}
	}
}

// A zip archive or a pack of Git from a pipe or from an archive is kept in memory up to this size, and in a file beyond it.
const maxCopyInMemory, maxCopy = 4 << 20, 4 << 30

var errCopyTooLarge = fmt.Errorf("it is a zip archive or a pack of Git of more than %d GiB; save it as a file, and name that", maxCopy>>30)

// A readAtFunc reads a kind of file that cannot be read from its beginning to its end.
type readAtFunc func(name string, r io.ReaderAt, size int64, depth int) error

// copyAndRead hands read a copy of a stream.
func copyAndRead(read readAtFunc, name string, r io.Reader, depth int) error {
	start, err := io.ReadAll(io.LimitReader(r, maxCopyInMemory))
	if err != nil {
		return err
	}
	if len(start) < maxCopyInMemory {
		return read(name, bytes.NewReader(start), int64(len(start)), depth)
	}
	file, err := os.CreateTemp("", "revoker-*")
	if err != nil {
		return fmt.Errorf("a temporary copy of it could not be made (%s); unpack it first", err.Error())
	}
	// The copy may hold tokens. Where an open file can be removed, not even a crash leaves it behind.
	if err := os.Remove(file.Name()); err != nil {
		defer os.Remove(file.Name())
	}
	defer file.Close()
	size, err := io.Copy(file, io.MultiReader(bytes.NewReader(start), io.LimitReader(r, maxCopy)))
	switch {
	case err != nil:
		return err
	case size > maxCopy:
		return errCopyTooLarge
	}
	return read(name, file, size, depth)
}

const (
	unpackIt = "; unpack it first"
	exportIt = ", whose values may be compressed; export it as text"
)

// closed are the kinds of file whose text revoker cannot get at, by how they begin.
var closed = []struct{ magic, what string }{
	{"\x5d\x00\x00\x80\x00", "compressed with lzma" + unpackIt},
	{"\x04\x22\x4d\x18", "compressed with lz4" + unpackIt},
	{"LZIP\x01", "compressed with lzip" + unpackIt},
	{"\x89LZO\x00", "compressed with lzop" + unpackIt},
	{"\x1f\x9d", "compressed with compress" + unpackIt},
	{"\xff\x06\x00\x00sNaPpY", "compressed with Snappy" + unpackIt},
	{"mozLz40\x00", "compressed by Firefox" + unpackIt},
	{"\x41\xd8\x01\x00\x01\x00", "a MongoDB file" + exportIt},
	{"7z\xbc\xaf\x27\x1c", "a 7-Zip archive" + unpackIt},
	{"Rar!\x1a\x07", "a RAR archive" + unpackIt},
	{"MSCF\x00\x00", "a cabinet archive" + unpackIt},
	{"\xed\xab\xee\xdb", "an RPM package" + unpackIt},
	{"hsqs", "a SquashFS image" + unpackIt},
	{"PAR1\x15", "a Parquet file; export it as text"},
	{"Obj\x01", "an Avro file; export it as text"},
	{"%PDF-", "a PDF; save its text, as with pdftotext"},
	{"Salted__", "encrypted; decrypt it first"},
	{"age-encryption.org/", "encrypted; decrypt it first"},
	{"\xff\xfe\x00\x00", "UTF-32; save it as UTF-8"},
	{"\x00\x00\xfe\xff", "UTF-32; save it as UTF-8"},
}

// whyClosed returns why the text of a file with that beginning cannot be got at, or nil.
func whyClosed(head []byte) error {
	for _, kind := range closed {
		if bytes.HasPrefix(head, []byte(kind.magic)) {
			return fmt.Errorf("it is %s", kind.what)
		}
	}
	return nil
}

// tableEnds are the last bytes of a table of LevelDB, which browsers and Slack's app store in, of RocksDB and of Pebble.
var tableEnds = []string{"\x57\xfb\x80\x8b\x24\x75\x47\xdb", "\xf7\xcf\xf4\x85\xb7\x41\xe2\x88", "\xf0\x9f\xaa\xb3\xf0\x9f\xaa\xb3"}

// firefoxTables stand in the schemas of Firefox's local storage and IndexedDB.
var firefoxTables = []string{"compression_type INTEGER", "compressed INTEGER", "CREATE TABLE object_data"}

// whyCompressed returns an error if the window shows its file to be a database that compresses its values.
// The first of several like tokens is then found, and the others are not.
func (w *window) whyCompressed() error {
	endsFile := func(magic string) bool { return w.last && hasSuffix(w.text, magic) }
	isInSchema := func(words string) bool { return bytes.Contains(w.text, []byte(words)) }
	switch {
	case slices.ContainsFunc(tableEnds, endsFile):
		return errors.New("it is a table of LevelDB or its like, as in a browser's storage" + exportIt)
	case w.from == 0 && hasPrefix(w.text, "SQLite format 3\x00") && slices.ContainsFunc(firefoxTables, isInSchema):
		return errors.New("it is a database such as Firefox's storage" + exportIt)
	}
	return nil
}

func (in *input) copyAndReadPack(name string, r *bufio.Reader, depth int) error {
	return copyAndRead(in.readPack, name, r, depth)
}

// readPack names an object as "a.pack!ID!config/.env", or without the path if it has none.
func (in *input) readPack(name string, r io.ReaderAt, size int64, depth int) error {
	share := in.memory.take()
	defer in.memory.release()
	limits := gitpack.Limits{Memory: share.size, Spend: in.take}
	if len(in.exclude) > 0 {
		limits.LeavesOut = in.leavesOut
	}
	return gitpack.Read(r, size, limits, func(object gitpack.Object) {
		place := name + "!" + object.ID
		if object.Path != "" {
			place += "!" + object.Path
		}
		in.read(place, object.Content, depth)
	})
}

func isBundle(head []byte) bool {
	return bytes.HasPrefix(head, []byte("# v2 git bundle\n")) || bytes.HasPrefix(head, []byte("# v3 git bundle\n"))
}

// readBundle reads a list of branches and commits, an empty line, and a pack.
func (in *input) readBundle(name string, r *bufio.Reader, depth int) error {
	if err := in.readText(name, &paragraph{in: r}); err != nil {
		return err
	}
	return in.copyAndReadPack(name, r, depth)
}

// A paragraph reads up to the first empty line, and no further.
type paragraph struct {
	in         io.ByteReader
	lineBreaks int // in a row
}

func (r *paragraph) Read(p []byte) (int, error) {
	for n := range p {
		if r.lineBreaks == 2 {
			return n, io.EOF
		}
		c, err := r.in.ReadByte()
		if err != nil {
			return n, noEOF(err)
		}
		p[n] = c
		r.lineBreaks++
		if c != '\n' {
			r.lineBreaks = 0
		}
	}
	return len(p), nil
}
