package charset

import (
	"encoding/binary"
	"math/bits"
)

// ones has the lowest bit of each byte of a word.
const ones = 0x0101010101010101

// skipNarrow returns a place from i to limit before which no UTF-16 begins. Compiled code is full of zero bytes,
// and a look at each of them takes longer than the search for tokens, so this tries eight places at a time.
// It stops at three zeros with a byte after each of the first two, and at a line that may begin with a mark.
func skipNarrow(data []byte, i, limit int) int {
	const needed = 8 + ahead
	if i >= limit || data[i] == 0 || data[i] >= 0xfe { // what decides those stands before i
		return i
	}
	for i+needed <= limit {
		d := (*[needed]byte)(data[i:])
		w0, w1, w2 := word(d[0:]), word(d[1:]), word(d[2:])
		wide := zeros(w1|word(d[3:])|word(d[5:])) &^ zeros(w2) &^ zeros(word(d[4:]))
		marked := zeros((w0 ^ '\n'*ones) | (^w1 & (0xfe * ones)))
		if wide|marked != 0 {
			return i + bits.TrailingZeros64(wide|marked)/8
		}
		i += 8
	}
	return i
}

func word(data []byte) uint64 { return binary.LittleEndian.Uint64(data) }

// zeros returns the top bit of each byte that is zero.
func zeros(w uint64) uint64 {
	const low = 0x7f * ones
	return ^((w&low + low) | w | low)
}
