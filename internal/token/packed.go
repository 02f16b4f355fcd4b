package token

import (
	"bytes"
	"errors"
	"slices"
)

const (
	// A run of base64 that is shorter than this cannot hold a compressed token. It has a whole probe, wherever it begins.
	shortestPacked = stride + probe
	stride, probe  = 32, 8
	// magicLength is how many characters of base64 tell the kind of data.
	magicLength = 8
)

// mayBeginPacked reports whether base64 or hex of one of the packings may begin with the text's first three characters.
func mayBeginPacked(text []byte) bool {
	return packedStarts[0][text[0]]&packedStarts[1][text[1]]&packedStarts[2][text[2]] != 0
}

// packedStarts has, for each of those characters, a bit for each packing that may have it there in base64, and another for hex.
var packedStarts = func() (starts [3][256]uint32) {
	for n, p := range packings {
		first, second := p.magic[0], p.magic[1]
		inBase64 := [3]byte{first >> 2, first&3<<4 | second>>4, second & 0xf << 2}
		known := [3]byte{0xff, 0xff, 0xfc} // the last two bits are the third byte's
		inHex := [3]byte{first >> 4, first & 0xf, second >> 4}
		for c := range 256 {
			for i := range starts {
				if sextets[c]&known[i] == inBase64[i] {
					starts[i][c] |= 1 << (2 * n)
				}
				if nibbles[c] == inHex[i] {
					starts[i][c] |= 2 << (2 * n)
				}
			}
		}
	}
	return starts
}()

// nextRun returns the first long run of base64 from at on. If there is none, from is the end of the text.
// It looks at a quarter of an ordinary text.
func nextRun(text []byte, at int) (from, to int) {
	for i := at; i+2*probe <= len(text); i += stride {
		if !isBase64(text[i:]) {
			continue
		}
		from, to = i, i+probe
		for from > at && isBase64At(text, from-1) {
			from--
		}
		for isBase64At(text, to) {
			to++
		}
		if to-from >= shortestPacked {
			return from, to
		}
	}
	return len(text), len(text)
}

// isBase64 reports whether the first eight bytes are all in the alphabet.
func isBase64(text []byte) bool {
	b, s := (*[probe]byte)(text), &sextets
	return s[b[0]]|s[b[1]]|s[b[2]]|s[b[3]]|s[b[4]]|s[b[5]]|s[b[6]]|s[b[7]] != notBase64
}

// searchRuns returns the matches in the text's long runs of digits: in hex, and in compressed data in hex or base64.
func (f *Finder) searchRuns(v *view, at level) (matches []Match) {
	done := 0
	for from, to := nextRun(v.text, 0); from < len(v.text); from, to = nextRun(v.text, done) {
		i := from
		for _, start := range shortPiecesBefore(v.text, done, from) {
			found, next := f.packedFrom(v, start, at)
			if next > from {
				matches = append(matches, found...)
				i = next
				break
			}
		}
		matches = append(matches, f.searchHex(v, i, to, at)...)
		for ; i+magicLength <= to; i++ {
			if mayBeginPacked(v.text[i:]) {
				found, next := f.packedFrom(v, i, at)
				matches = append(matches, found...)
				i = next - 1
			}
		}
		done = max(i, to)
	}
	return matches
}

// shortPiecesBefore returns where the strings begin that stand before a run in a list, and are too short to be runs themselves.
// A recorded HTTP answer has its body in such pieces, and the first may be only gzip's header.
func shortPiecesBefore(text []byte, done, run int) (starts []int) {
	const mostPieces = 8
	for len(starts) < mostPieces {
		before := text[max(done, run-2*shortestPacked-longestGap):run]
		piece := bytes.TrimRight(before, gapMarks+"=")
		if !bytes.ContainsAny(before[len(piece):], ",\n") {
			break
		}
		end := run - len(before) + len(piece)
		run = end
		for run > done && end-run < shortestPacked && isBase64At(text, run-1) {
			run--
		}
		if run == end || end-run == shortestPacked {
			break
		}
		starts = append(starts, run)
	}
	slices.Reverse(starts)
	return starts
}

// packedFrom is packedAt for data in either base64 or hex.
func (f *Finder) packedFrom(v *view, i int, at level) (matches []Match, next int) {
	matches, next = f.packedAt(v, inBase64(v.text, i), at)
	if next == i+1 && !isHexAt(v.text, i-1) {
		return f.packedAt(v, inHex(v.text, i), at)
	}
	return matches, next
}

// packedAt returns the matches in the compressed data that the reader begins with, if it does, and where the search goes on.
// Each of them spans all of its digits.
func (f *Finder) packedAt(v *view, in *digitReader, at level) (matches []Match, next int) {
	i := in.at
	p := packingOf(in.peek(magicLength))
	if p == nil {
		return nil, i + 1
	}
	beginsWord := !v.continuesWord(i)
	isPicture := bytes.HasSuffix(v.text[:i], []byte("REFU")) // the end of a PNG's "IDAT", where a line happens to break
	if p.isWeak && (!beginsWord || isPicture) {
		return nil, i + 1
	}
	files, err := at.unpack(p, in)
	isSure := beginsWord && !p.isWeak || errors.Is(err, errTooLarge) || slices.ContainsFunc(files, isNoAccident)
	if in.width == hexWidth { // a hash can begin like zlib, and there are millions of hashes
		isSure = !p.isWeak && !errors.Is(err, errOtherKind) || errors.Is(err, errTooLarge) || slices.ContainsFunc(files, isNoAccident)
	}
	if err != nil && !isSure {
		return nil, i + 1
	}
	matches = f.searchFiles(files, err, at)
	if err != nil {
		in.skipRun()
	}
	next = max(in.at, i+1)
	start, end := v.original(i, next)
	for n := range matches {
		matches[n].Start, matches[n].End = start, end
	}
	return matches, next
}

// isNoAccident reports whether data that did not unpack to its end is more than random characters unpack to.
func isNoAccident(data []byte) bool {
	const leastText, leastBinary = 16, 1 << 10
	// Random characters often unpack to a few bytes that are repeated many times.
	const leastDifferent = 12
	if differentBytes(data) < leastDifferent {
		return false
	}
	isText := !bytes.ContainsFunc(data, func(char rune) bool { return isControl(char) || char > '~' })
	return len(data) >= leastBinary || len(data) >= leastText && isText
}

func differentBytes(data []byte) (n int) {
	var seen [256]bool
	for _, c := range data {
		if !seen[c] {
			n++
		}
		seen[c] = true
	}
	return n
}

// searchFiles returns each match in the files once, and one for the error that ended the last of them, if there is one.
func (f *Finder) searchFiles(files [][]byte, err error, at level) []Match {
	var matches []Match
	for _, data := range files {
		matches = append(matches, f.searchFile(data, at.deeper())...)
	}
	if err != nil {
		matches = append(matches, Match{Format: noFormat, Unread: whyUnread(err)})
	}
	var distinct []Match
	seen := map[Match]bool{}
	for _, m := range matches {
		m.Start, m.End = 0, 0
		if !seen[m] && !m.Inside {
			distinct = append(distinct, m)
		}
		seen[m] = true
	}
	return distinct
}

// searchFile searches unpacked data, which may be packed again, or be a tar archive with packed files.
func (f *Finder) searchFile(data []byte, at level) []Match {
	const tarBlock, tarMagicAt = 512, 257
	matches := f.search(&view{text: data}, at)
	isTar := len(data) > tarBlock && hasPrefix(data[tarMagicAt:], "ustar")
	for i := 0; i < len(data) && (i == 0 || isTar); i += tarBlock {
		p := packingOf(data[i:])
		if p == nil {
			continue
		}
		files, err := at.unpack(p, bytes.NewReader(data[i:]))
		if err == nil || !p.isWeak || slices.ContainsFunc(files, isNoAccident) {
			matches = append(matches, f.searchFiles(files, err, at)...)
		}
	}
	return matches
}
