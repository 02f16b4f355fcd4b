package token

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"revoker/internal/token/sieve"
)

const (
	alphabet  = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	notBase64 = 0xff
	// A stretch is decoded if this many groups of four in a row stand for ASCII. Any text of 14 bytes has them.
	leastGroups = 4
	// Text that is divided into groups in another way may begin within this many characters of a stretch's end.
	maxOverlap = 16
	// maxStray is how many characters of a word after base64 may pass for text.
	maxStray = 12
)

// sextets has the value of each character of either alphabet.
var sextets = func() (values [256]byte) {
	for c := range values {
		values[c] = notBase64
	}
	for value := range len(alphabet) {
		values[alphabet[value]] = byte(value)
	}
	values['-'], values['_'] = values['+'], values['/']
	return values
}()

// asciiInBase64 returns a pattern that stands where base64 stands for ASCII. The top bit of each byte
// is zero then, and each group of four characters has three such bits. So ids, hashes and paths are not decoded,
// and a hit tells where a group begins.
func asciiInBase64() sieve.Pattern {
	var group [4]string
	for i, topBit := range [4]byte{0x20, 0x08, 0x02, 0} {
		var allowed []byte
		for c, value := range sextets {
			if value != notBase64 && value&topBit == 0 {
				allowed = append(allowed, byte(c))
			}
		}
		group[i] = string(allowed)
	}
	return slices.Repeat(group[:], leastGroups)
}

// decodeBase64 decodes the groups from i on for as long as they stand for ASCII, and returns where that ends.
// It takes in the groups on either side, which may hold the first or last bytes of a token.
func decodeBase64(v *view, i int) (*view, int) {
	text, out := v.text, v.child()
	out.origin, out.from = i, i
	for out.from > i-4 && isBase64At(text, out.from-1) {
		out.origin, out.from = i-4, out.from-1
	}
	end := i
	for end+4 <= len(text) {
		a, b, c, d := sextets[text[end]], sextets[text[end+1]], sextets[text[end+2]], sextets[text[end+3]]
		notASCII := a&0xe0 | b&0xc8 | c&0xc2 | d&0xc0 // the bytes' top bits, and those of notBase64
		if notASCII != 0 {
			break
		}
		end += 4
	}
	out.to = end
	for out.to < end+8 && isBase64At(text, out.to) {
		out.to++
	}
	stopped := isBase64At(text, out.to)
	spare := out.decode()

	lastBytes := out.text[(end-out.origin)/4*3:]
	rest := text[out.to:]
	switch {
	case stopped || spare || slices.ContainsFunc(lastBytes, isBinary):
		out.trimStray(end)
	case hasPrefix(rest, "=="):
		out.to += 2
	case hasPrefix(rest, "="):
		out.to++
	case len(rest) == 0:
		out.open = v.open
	case endsLine(rest):
		out.open = !startsEntry(nextLine(rest))
	default:
		out.open = hasMask(rest)
	}
	return out, end
}

func isBase64At(text []byte, i int) bool {
	return i >= 0 && i < len(text) && sextets[text[i]] != notBase64
}

func isBinary(c byte) bool { return c == 0 || c > '~' }

// decode fills the text from the stretch, and reports whether bits are left over that no encoder writes.
func (v *view) decode() (spare bool) {
	v.text = v.text[:0]
	bits, count := uint(0), 6*(v.from-v.origin)
	for ; count >= 8; count -= 8 {
		v.text = append(v.text, ' ') // for the part of the first group that is missing
	}
	for _, c := range v.parent.text[v.from:v.to] {
		bits = bits<<6 | uint(sextets[c])
		count += 6
		if count >= 8 {
			count -= 8
			v.text = append(v.text, byte(bits>>(count&7)))
		}
	}
	return count == 6 || bits&(1<<count-1) != 0
}

// trimStray is for a stretch that stops making sense at end. With no padding, the next word runs on from it.
func (v *view) trimStray(end int) {
	sure := end - maxStray/2
	last := min(end+3, v.to-1)
	edited := v.parent.isEdited(end-maxStray-1, last+1)
	for at := last; edited && at >= end-maxStray; at-- {
		if v.parent.seamAt(at) == noSeam {
			continue
		}
		if startsEntry(v.parent.text[at:]) {
			v.to = at
			v.decode()
			return
		}
		sure = at
		break
	}
	v.unsure = len(v.text) - (sure-v.origin)*3/4
}

const (
	// A run of base64 that is shorter than this cannot hold a compressed token. It has a whole probe, wherever it begins.
	shortestPacked = stride + probe
	stride, probe  = 32, 8
	// magicLength is how many characters of base64 tell the kind of data.
	magicLength = 8
)

// mayBeginPacked reports whether base64 of one of the packings may begin with the two characters.
func mayBeginPacked(a, b byte) bool { return packedStarts[0][a]&packedStarts[1][b] != 0 }

// packedStarts has, for the first and the second character of base64, a bit for each packing that may have it there.
var packedStarts = func() (starts [2][256]uint16) {
	for n, p := range packings {
		first, second := p.magic[0]>>2, p.magic[0]&3<<4|p.magic[1]>>4
		for c, value := range sextets {
			if value == first {
				starts[0][c] |= 1 << n
			}
			if value == second {
				starts[1][c] |= 1 << n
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

// searchPacked returns the matches in the compressed data that the text has in base64.
func (f *Finder) searchPacked(v *view, at level) (matches []Match) {
	for i, to := nextRun(v.text, 0); i < len(v.text); i, to = nextRun(v.text, max(i, to)) {
		for ; i+magicLength <= to; i++ {
			if !mayBeginPacked(v.text[i], v.text[i+1]) {
				continue
			}
			found, next := f.packedAt(v, i, at)
			matches = append(matches, found...)
			i = next - 1
		}
	}
	return matches
}

// packedAt returns the matches in the compressed data that begins at i, if any does, and where the search goes on.
// Each of them spans all of its base64.
func (f *Finder) packedAt(v *view, i int, at level) (matches []Match, next int) {
	in := &base64Reader{text: v.text, at: i}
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

// A base64Reader decodes base64 from a place in a text, for as long as it goes on. It reads no further than it is asked to,
// since only the data inside can tell where it ends.
type base64Reader struct {
	text        []byte
	at          int
	bits, count uint
}

func (r *base64Reader) ReadByte() (byte, error) {
	for r.count < 8 {
		if !isBase64At(r.text, r.at) && !r.skipLineBreak() {
			return 0, io.EOF
		}
		r.bits = r.bits<<6 | uint(sextets[r.text[r.at]])
		r.count += 6
		r.at++
	}
	r.count -= 8
	return byte(r.bits >> r.count), nil
}

func (r *base64Reader) Read(p []byte) (int, error) {
	for n := range p {
		c, err := r.ReadByte()
		if err != nil {
			return n, err
		}
		p[n] = c
	}
	return len(p), nil
}

// peek returns the next n bytes, or as many as there are.
func (r *base64Reader) peek(n int) []byte {
	ahead, head := *r, make([]byte, n)
	n, _ = ahead.Read(head) // fewer bytes say that it ended
	return head[:n]
}

func (r *base64Reader) skipRun() {
	for isBase64At(r.text, r.at) {
		r.at++
	}
}

// skipLineBreak goes on to the next line, if only what source code, a comment or a reply puts around a long string stands between.
func (r *base64Reader) skipLineBreak() bool {
	gap, next, ok := bytes.Cut(near(r.text[r.at:]), []byte("\n"))
	if !ok || len(bytes.TrimLeft(gap, "\"', +\\\r\n")) > 0 {
		return false
	}
	rest := bytes.TrimLeft(next, " \t\r\n#>")
	for _, opening := range []string{`"`, `'`, `b"`, `b'`, `+ "`, `+ '`} {
		rest = bytes.TrimPrefix(rest, []byte(opening))
	}
	if !isBase64At(rest, 0) {
		return false
	}
	r.at += len(gap) + 1 + len(next) - len(rest)
	return true
}
