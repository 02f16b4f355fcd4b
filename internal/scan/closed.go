package scan

import (
	"bytes"
	"fmt"
)

const unpackIt = "; unpack it first"

// closed are the kinds of file whose text revoker cannot get at, by how they begin.
var closed = []struct{ magic, what string }{
	{"\x5d\x00\x00\x80\x00", "compressed with lzma" + unpackIt},
	{"\x04\x22\x4d\x18", "compressed with lz4" + unpackIt},
	{"LZIP\x01", "compressed with lzip" + unpackIt},
	{"\x89LZO\x00", "compressed with lzop" + unpackIt},
	{"\x1f\x9d", "compressed with compress" + unpackIt},
	{"\xff\x06\x00\x00sNaPpY", "compressed with Snappy" + unpackIt},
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
