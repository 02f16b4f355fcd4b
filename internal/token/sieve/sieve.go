// Package sieve finds the few places in a text that deserve a closer look. It keeps the search of a large log near
// the speed of grep: it looks for several patterns in one pass, eight bytes a step (the shift-or algorithm).
//
// BenchmarkPrefixes compares it with a bytes.Index for each prefix, and with one regexp. Those cannot find base64 in the same pass.
package sieve

import (
	"iter"
	"math/bits"
)

const step = 8

// A Pattern has, for each of its places, the bytes that may stand there.
type Pattern []string

// Words returns three patterns, of which one stands wherever one of the words does, and in few other places.
// They take 39 bits of a Sieve at most. Hits come in the order of the text.
func Words(words ...string) []Pattern {
	const width = 6
	patterns := make([]Pattern, 3)
	for _, word := range words {
		// Words of like length share a pattern, since a short word leaves the last places open to any byte.
		p := &patterns[min(max(len(word)-4, 0), 2)]
		if *p == nil {
			*p = make(Pattern, width)
		}
		for i := range *p {
			if i < len(word) {
				(*p)[i] += word[i : i+1]
			} else {
				(*p)[i] = anyByte()
			}
		}
	}
	return patterns
}

func anyByte() string {
	var all [256]byte
	for c := range all {
		all[c] = byte(c)
	}
	return string(all[:])
}

// A Sieve is safe for concurrent use. Its state has a bit for each place of each pattern, which is clear
// while the text agrees, and seven more after each pattern that keep a hit until the step ends.
type Sieve struct {
	// refuses has, for each byte, the places where it cannot stand.
	// There is a table for each byte of a step, shifted already by the number of bytes that follow.
	refuses    [step][256]uint64
	keep, hits uint64
	patterns   []slot
}

// A slot is where a pattern is in the state: the bit of its last place, and its number of places.
type slot struct{ last, width int }

// New returns a Sieve for the patterns. It panics if they take more than 64 bits.
func New(patterns ...Pattern) *Sieve {
	s := &Sieve{patterns: make([]slot, len(patterns))}
	first := 0
	for n, pattern := range patterns {
		if len(pattern) == 0 {
			continue
		}
		for i, allowed := range pattern {
			s.allow(first+i, allowed)
		}
		last := first + len(pattern) - 1
		s.keep |= 1<<last - 1<<first
		s.hits |= 0xff << last
		s.patterns[n] = slot{last, len(pattern)}
		first = last + step
		if first > 64 {
			panic("sieve: the patterns do not fit")
		}
	}
	return s
}

func (s *Sieve) allow(place int, allowed string) {
	for n := range step {
		table, bit := &s.refuses[n], uint64(1)<<(place+step-1-n)
		for c := range table {
			table[c] |= bit
		}
		for i := range len(allowed) {
			table[allowed[i]] &^= bit
		}
	}
}

// All yields each place where a pattern begins, and the pattern's number, in the order in which they end.
func (s *Sieve) All(text []byte) iter.Seq2[int, int] {
	return func(yield func(at, pattern int) bool) {
		// Zero bytes follow the text, since a word that is shorter than its pattern may stand at the very end.
		whole := len(text) / step * step
		var tail [2 * step]byte
		copy(tail[:], text[whole:])
		state, end := s.keep, 0
		for _, rest := range [2][]byte{text[:whole], tail[:]} {
			for len(rest) > 0 {
				var taken int
				state, taken = s.run(state, rest)
				rest = rest[taken:]
				end += taken
				if !s.report(^state&s.hits, end, len(text), yield) {
					return
				}
			}
		}
	}
}

// run takes steps until one has a hit, and returns how many bytes it took.
func (s *Sieve) run(state uint64, text []byte) (uint64, int) {
	r, keep, hits := &s.refuses, s.keep, s.hits
	i := 0
	for i <= len(text)-step {
		b := (*[step]byte)(text[i : i+step])
		// In two halves, which the processor works out side by side.
		front := r[0][b[0]] | r[1][b[1]] | r[2][b[2]] | r[3][b[3]]
		back := r[4][b[4]] | r[5][b[5]] | r[6][b[6]] | r[7][b[7]]
		state = (state&keep)<<step | (front | back)
		i += step
		if state&hits != hits {
			break
		}
	}
	return state, i
}

// report yields the hits of the step that ends at end.
func (s *Sieve) report(hits uint64, end, size int, yield func(at, pattern int) bool) bool {
	var ages uint8 // how many bytes ago each ended
	for _, p := range s.patterns {
		if p.width > 0 {
			ages |= uint8(hits >> p.last)
		}
	}
	for ages != 0 {
		age := bits.Len8(ages) - 1
		ages &^= 1 << age
		for n, p := range s.patterns {
			at := end - age - p.width
			isHit := p.width > 0 && hits>>(p.last+age)&1 != 0
			if !isHit || at >= size {
				continue
			}
			if !yield(at, n) {
				return false
			}
		}
	}
	return true
}
