package gitpack

import (
	"bytes"
	"io"
)

const (
	// An instruction with this bit copies from the base. Its other bits say which bytes of an offset and a length follow.
	copyBit = 0x80
	// defaultLength is what a length of zero means.
	defaultLength = 0x10000
)

// apply returns the object that a delta makes of its base.
func (p *pack) apply(base []byte, e entry) ([]byte, error) {
	instructions, err := p.load(e)
	if err != nil {
		return nil, err
	}
	delta := bytes.NewBuffer(instructions)
	baseSize, err := readNumber(delta)
	if err != nil || baseSize != int64(len(base)) {
		return nil, errDamaged
	}
	size, err := readNumber(delta)
	if err != nil {
		return nil, err
	}
	if err := p.fits(e.size + size); err != nil {
		return nil, err
	}
	if err := p.Spend(size); err != nil {
		return nil, err
	}
	result := make([]byte, 0, size)
	for delta.Len() > 0 {
		piece, err := nextPiece(delta, base)
		if err != nil || int64(len(result)+len(piece)) > size {
			return nil, errDamaged
		}
		result = append(result, piece...)
	}
	if int64(len(result)) != size {
		return nil, errDamaged
	}
	return result, nil
}

// nextPiece reads one instruction, and returns what it adds.
func nextPiece(delta *bytes.Buffer, base []byte) ([]byte, error) {
	instruction, err := delta.ReadByte()
	if err != nil {
		return nil, err
	}
	if instruction&copyBit == 0 {
		if instruction == 0 || int(instruction) > delta.Len() {
			return nil, errDamaged
		}
		return delta.Next(int(instruction)), nil
	}
	offset, err := readSparse(delta, instruction&0x0f)
	if err != nil {
		return nil, err
	}
	length, err := readSparse(delta, instruction>>4&0x07)
	if err != nil {
		return nil, err
	}
	if length == 0 {
		length = defaultLength
	}
	if offset+length > int64(len(base)) {
		return nil, errDamaged
	}
	return base[offset : offset+length], nil
}

// readSparse reads a number of which only some bytes are stored: one for each bit of present, the lowest first.
func readSparse(r io.ByteReader, present byte) (int64, error) {
	var n int64
	for i := range 4 {
		if present&(1<<i) == 0 {
			continue
		}
		c, err := r.ReadByte()
		if err != nil {
			return 0, err
		}
		n |= int64(c) << (8 * i)
	}
	return n, nil
}
