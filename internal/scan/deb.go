package scan

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strconv"
	"strings"
)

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
