package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// filesPerSecret makes the folder 40,000 files with the default of -secrets.
const filesPerSecret = 4

var vocabulary = strings.Fields(`self return value name import from class def None if else for in not raise type data result
	request response client config options path index items key error message token the of to and is with parameter default`)

// writeFolder writes something like Python's installed packages: source, compiled code and a few compressed files,
// most of them small, eight to a directory.
func writeFolder(root string, files int) {
	r := rand.New(rand.NewChaCha8([32]byte{}))
	for i := range files {
		directory := filepath.Join(root, fmt.Sprint("package", i/200), fmt.Sprint("module", i/8))
		must(0, os.MkdirAll(directory, 0o700))
		size := int(r.ExpFloat64() * r.ExpFloat64() * 9000)
		var (
			ending string
			data   []byte
		)
		switch {
		case i%25 == 0:
			ending, data = ".gz", gzipped(sourceCode(r, size*12))
		case i%2 == 0:
			ending, data = ".py", sourceCode(r, size)
		default:
			ending, data = ".pyc", compiledCode(r, size)
		}
		must(0, os.WriteFile(filepath.Join(directory, fmt.Sprint("file", i, ending)), data, 0o600))
	}
	// A name that begins like a token and is none, so that grep has a line to print.
	must(0, os.WriteFile(filepath.Join(root, "hub.py"), []byte("import hf_hub_download\n"), 0o600))
}

func anyWord(r *rand.Rand) string { return vocabulary[r.IntN(len(vocabulary))] }

func sourceCode(r *rand.Rand, size int) []byte {
	lines := []string{"%s_%s = %s()\n", "%s.%s(\"%s\\n\")\n", "# %s %s %s\n", "if %s in %s.%s:\n", "%s %s_%s\n"}
	var data []byte
	for len(data) < size {
		data = append(data, strings.Repeat("    ", r.IntN(4))...)
		data = fmt.Appendf(data, lines[r.IntN(len(lines))], anyWord(r), anyWord(r), anyWord(r))
	}
	return data
}

// compiledCode has instructions of two bytes, small numbers with their zeros, and names behind their lengths.
func compiledCode(r *rand.Rand, size int) []byte {
	var data []byte
	for len(data) < size {
		for range r.IntN(12) {
			data = append(data, byte(r.IntN(172)), byte(r.IntN(3)))
		}
		data = binary.LittleEndian.AppendUint32(data, r.Uint32N(300))
		name := anyWord(r) + "_" + anyWord(r)
		data = append(data, 0xda, byte(len(name)))
		data = append(data, name...)
	}
	return data
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	writer := gzip.NewWriter(&out)
	must(writer.Write(data))
	must(0, writer.Close())
	return out.Bytes()
}

// sizeOf gives a folder's size with nothing unpacked, which is what grep reads.
func sizeOf(root string) string {
	var files, size int64
	must(0, fs.WalkDir(os.DirFS(root), ".", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files++
			size += must(entry.Info()).Size()
		}
		return err
	}))
	return fmt.Sprintf("%d MB in %d files", size/1e6, files)
}
