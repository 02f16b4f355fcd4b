// Package charset tells UTF-8 from UTF-16, as editors and PowerShell save them, and converts between the two.
package charset

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

// An Encoding is how a text was saved.
type Encoding struct {
	order interface { // nil for UTF-8
		binary.ByteOrder
		binary.AppendByteOrder
	}
	bom bool
}

const bom = "\ufeff"

// Decode returns data as UTF-8 with no byte-order mark. Bytes that are no text pass through.
func Decode(data []byte) (string, Encoding) {
	encoding := sniff(data)
	text := string(data)
	if encoding.order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = encoding.order.Uint16(data[2*i:])
		}
		// An odd byte is usually a newline that a shell appended.
		text = string(utf16.Decode(units)) + string(data[2*len(units):])
	}
	text, encoding.bom = strings.CutPrefix(text, bom)
	return text, encoding
}

// Encode is the reverse of Decode.
func (e Encoding) Encode(text string) []byte {
	if e.bom {
		text = bom + text
	}
	if e.order == nil {
		return []byte(text)
	}
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = e.order.AppendUint16(data, unit)
	}
	return data
}

// sniff goes by the byte-order mark, or else by the zero bytes that ASCII has in UTF-16.
func sniff(data []byte) Encoding {
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	quarter := len(data) / 4
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return Encoding{order: binary.LittleEndian}
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return Encoding{order: binary.BigEndian}
	case zeros[1] > quarter && zeros[0] <= zeros[1]/8:
		return Encoding{order: binary.LittleEndian}
	case zeros[0] > quarter && zeros[1] <= zeros[0]/8:
		return Encoding{order: binary.BigEndian}
	}
	return Encoding{}
}
