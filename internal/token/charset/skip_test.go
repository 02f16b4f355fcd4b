package charset_test

import (
	"io"
	"strings"
	"testing"

	"revoker/internal/token/charset"
)

func TestUTF16IsFoundAtEveryOffsetInBinaryData(t *testing.T) {
	for name, c := range map[string][2]string{
		"little-endian":             {"a\x00b\x00c\x00d\x00", "abcd"},
		"big-endian, on a new line": {"\n\x00a\x00b\x00c\x00d", "\nabcd"},
		"with a little-endian mark": {"\n\xff\xfe\xc6\x5b\x01\x78:\x00", "\n\ufeff密码:"},
		"with a big-endian mark":    {"\n\xfe\xff\x5b\xc6\x78\x01\x00:", "\n\ufeff密码:"},
	} {
		for offset := range 40 {
			before := strings.Repeat("\x01\x00\x00\x81\x02", 8)[:offset] + "\x83"
			after := strings.Repeat("the rest ", 4)
			got, err := io.ReadAll(charset.NewReader(strings.NewReader(before + c[0] + after)))
			if want := before + c[1] + after; err != nil || string(got) != want {
				t.Errorf("%s at %d: got %q and %v, want %q", name, offset, got, err, want)
			}
		}
	}
}
