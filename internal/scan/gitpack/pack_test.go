package gitpack_test

import (
	"bytes"
	"compress/zlib"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"revoker/internal/scan/gitpack"
)

const tree, blob, offsetDelta, refDelta = 2, 3, 6, 7

func number(n int) string { return string(binary.AppendUvarint(nil, uint64(n))) }

func entryOfSize(kind byte, size int, base, data string) string {
	out := bytes.NewBuffer([]byte{0x80 | kind<<4 | byte(size&15)})
	out.WriteString(number(size>>4) + base)
	writer := zlib.NewWriter(out)
	_, _ = io.WriteString(writer, data)
	_ = writer.Close()
	return out.String()
}

func entry(kind byte, base, data string) string { return entryOfSize(kind, len(data), base, data) }

func sum(data string) string {
	s := sha1.Sum([]byte(data))
	return string(s[:])
}

func idOf(content string) string { return sum(fmt.Sprintf("blob %d\x00%s", len(content), content)) }

// delta returns an entry that makes an object of that size from base.
func delta(base string, size int, instructions string) string {
	return entry(refDelta, idOf(base), number(len(base))+number(size)+instructions)
}

func unsealed(entries ...string) string {
	return "PACK\x00\x00\x00\x02" + string(binary.BigEndian.AppendUint32(nil, uint32(len(entries)))) + strings.Join(entries, "")
}

// read adds the checksum, and reads with 1 MiB of memory and 16 MiB to spend.
func read(pack string) (objects []string, _ error) {
	pack += sum(pack)
	left := int64(16 << 20)
	spend := func(n int64) error {
		left -= n
		if left < 0 {
			return errors.New("too much")
		}
		return nil
	}
	err := gitpack.Read(strings.NewReader(pack), int64(len(pack)), gitpack.Limits{Memory: 1 << 20, Spend: spend}, func(o gitpack.Object) {
		content, _ := io.ReadAll(o.Content)
		objects = append(objects, o.Path+"="+string(content))
	})
	return objects, err
}

func TestADeltaIsAppliedWhereverItsBaseStands(t *testing.T) {
	large := strings.Repeat("x", 0x10000)
	base := entry(blob, "", "abcd")
	folder := "100644 a.txt\x00" + idOf("bc!")
	for name, c := range map[string]struct{ entries, want []string }{
		"it is before":           {[]string{base, entry(offsetDelta, string([]byte{byte(len(base))}), "\x04\x03\x91\x01\x02\x01!")}, []string{"=abcd", "=bc!"}},
		"it is a delta, after":   {[]string{delta("bc!", 1, "\x90\x01"), delta("abcd", 3, "\x91\x01\x02\x01!"), base}, []string{"=abcd", "=bc!", "=b"}},
		"it is its own result":   {[]string{base, delta("abcd", 4, "\x90\x04")}, []string{"=abcd", "=abcd"}},
		"a length is left out":   {[]string{entry(blob, "", large), delta(large, 0x10001, "\x80\x01!")}, []string{"=" + large, "=" + large + "!"}},
		"a tree comes after all": {[]string{base, delta("abcd", 3, "\x03bc!"), entry(tree, "", folder)}, []string{"=" + folder, "=abcd", "a.txt=bc!"}},
	} {
		if got, err := read(unsealed(c.entries...)); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: %.20q, %v", name, got, err)
		}
	}
}

func TestAChainOfDeltasHoldsOnlyItsLastObject(t *testing.T) {
	content := strings.Repeat("x", 0x10000)
	entries := []string{entry(blob, "", content)}
	for range 100 {
		entries = append(entries, delta(content, len(content)+1, "\xd0"+string([]byte{byte(len(content)), 1})+"\x01x"))
		content += "x"
	}
	if got, err := read(unsealed(entries...)); err != nil || len(got) != len(entries) {
		t.Errorf("%d objects, %v", len(got), err)
	}
}

func TestABadPackIsRefusedWithItsCause(t *testing.T) {
	large, huge := strings.Repeat("x", 0x10000), strings.Repeat("x", 2<<20)
	base, largeBase := entry(blob, "", "abcd"), entry(blob, "", large)
	for name, c := range map[string]struct {
		entries []string
		want    string
	}{
		"a copy leaves its base":       {[]string{base, delta("abcd", 4, "\x91\x01\x04")}, "damaged"},
		"a result is too long":         {[]string{base, delta("abcd", 3, "\x90\x04")}, "damaged"},
		"a result is too short":        {[]string{base, delta("abcd", 5, "\x90\x04")}, "damaged"},
		"an instruction is cut off":    {[]string{base, delta("abcd", 5, "\x05a")}, "damaged"},
		"a delta is its own base":      {[]string{base, entry(offsetDelta, "\x00", "\x00\x00")}, "damaged"},
		"an object lies about a size":  {[]string{entryOfSize(blob, 3, "", "abcd")}, "damaged"},
		"a kind is unknown":            {[]string{entry(5, "", "abcd")}, "damaged"},
		"two deltas need each other":   {[]string{delta("a", 1, "\x01b"), delta("b", 1, "\x01a")}, "thin"},
		"an object claims a terabyte":  {[]string{entryOfSize(blob, 1<<40, "", "")}, "too much"},
		"a delta claims a terabyte":    {[]string{base, delta("abcd", 1<<40, "")}, "more than 1 MiB of memory"},
		"a base is too large":          {[]string{entry(blob, "", huge), delta(huge, 1, "\x01a")}, "more than 1 MiB of memory"},
		"small deltas make a lot":      {append(slices.Repeat([]string{delta(large, 8<<16, strings.Repeat("\x80", 8))}, 40), largeBase), "too much"},
		"there are too many to record": {slices.Repeat([]string{base}, 9000), "more than 8192 Git objects"},
	} {
		if _, err := read(unsealed(c.entries...)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestABadDeltaHidesNoOtherFile(t *testing.T) {
	got, err := read(unsealed(entry(blob, "", "a"), delta("a", 1<<40, ""), delta("a", 1, "\x01b"), entry(blob, "", "c")))
	if err == nil || !slices.Equal(got, []string{"=a", "=b", "=c"}) {
		t.Errorf("%q, %v", got, err)
	}
}

func FuzzAPackWithNoErrorGaveAllItsObjects(f *testing.F) {
	base := entry(blob, "", "abcd")
	f.Add(unsealed(base, entry(offsetDelta, string([]byte{byte(len(base))}), "\x04\x01\x01a"), delta("a", 1, "\x90\x01")))
	f.Fuzz(func(t *testing.T, pack string) {
		got, err := read(pack)
		if err == nil && len(got) != int(binary.BigEndian.Uint32([]byte(pack[8:]))) {
			t.Errorf("%d objects", len(got))
		}
	})
}

// Changes to a whole pack rarely get past zlib's checksum.
func FuzzAnyDeltaAndTreeAreReadOrRefused(f *testing.F) {
	f.Add("\x04\x03\x91\x01\x02\x01!", "100644 a\x00"+idOf("abcd"))
	f.Fuzz(func(t *testing.T, instructions, folder string) {
		got, err := read(unsealed(entry(blob, "", "abcd"), entry(refDelta, idOf("abcd"), instructions), entry(tree, "", folder)))
		if (err == nil) != (len(got) == 3) {
			t.Errorf("%d objects, %v", len(got), err)
		}
	})
}
