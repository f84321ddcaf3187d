package delta

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	blockSymbols = 1<<14 - 1 // zlib ends a block when it has this many
	endOfBlock   = 256
)

// symbol is a member of one of deflate's alphabets, and the bits that follow its code.
type symbol struct {
	index, extra uint16
	extraBits    uint8
}

// ranged returns the symbol for a length or distance, counted from 0. The first few
// have one each; after that each group of symbols covers twice as many as the last.
func ranged(value, groupBits int) symbol {
	extraBits := max(0, bits.Len(uint(value))-groupBits-1)
	return symbol{uint16(extraBits<<groupBits + value>>extraBits), uint16(value & (1<<extraBits - 1)), uint8(extraBits)}
}

// blocks writes literals and matches as RFC 1951 says.
type blocks struct {
	data    []byte // from the start of the block being gathered
	covered int
	symbols []symbol // of literals and lengths
	spans   []symbol // of distances

	out    []byte
	buffer uint64
	filled uint8
}

func (b *blocks) literal(c byte) {
	b.symbols, b.covered = append(b.symbols, symbol{index: uint16(c)}), b.covered+1
}

func (b *blocks) match(length, distance int) {
	s := ranged(length-minMatch, 2)
	if s.index += endOfBlock + 1; length == maxMatch {
		s = symbol{index: 285}
	}
	b.symbols, b.spans, b.covered = append(b.symbols, s), append(b.spans, ranged(distance-1, 1)), b.covered+length
}

func (b *blocks) flushIfFull() {
	if len(b.symbols) == blockSymbols {
		b.flush(0)
	}
}

func (b *blocks) finish() []byte {
	b.flush(1)
	b.align()
	return b.out
}

func (b *blocks) bits(value uint16, count uint8) {
	b.buffer |= uint64(value) << b.filled
	for b.filled += count; b.filled >= 8; b.filled -= 8 {
		b.out, b.buffer = append(b.out, byte(b.buffer)), b.buffer>>8
	}
}

func (b *blocks) align() { b.bits(0, -b.filled%8) }

func (b *blocks) write(c code, s symbol) {
	b.bits(c.words[s.index], c.lengths[s.index])
	b.bits(s.extra, s.extraBits)
}

var (
	fixedSymbols = codeOf(slices.Concat(slices.Repeat([]uint8{8}, 144), slices.Repeat([]uint8{9}, 112), slices.Repeat([]uint8{7}, 24), slices.Repeat([]uint8{8}, 8)))
	fixedSpans   = codeOf(slices.Repeat([]uint8{5}, 30))
	runOrder     = []int{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}
)

// flush writes the block in the shortest of the three forms.
func (b *blocks) flush(last uint16) {
	b.symbols = append(b.symbols, symbol{index: endOfBlock})
	symbols, spans := huffman(b.symbols, 286, 15), huffman(b.spans, 30, 15)
	runs := append(runLengths(symbols.used()), runLengths(spans.used())...)
	runCode, listed := huffman(runs, len(runOrder), 7), len(runOrder)
	for listed > 4 && runCode.lengths[runOrder[listed-1]] == 0 {
		listed--
	}
	bytesFor := func(bits int) int { return (3 + bits + 7) / 8 }
	own := bytesFor(14 + 3*listed + runCode.cost(runs) + symbols.cost(b.symbols) + spans.cost(b.spans))
	fixed := bytesFor(fixedSymbols.cost(b.symbols) + fixedSpans.cost(b.spans))

	switch {
	case b.covered+4 <= min(own, fixed):
		b.bits(last, 3)
		b.align()
		b.out = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(b.out, uint16(b.covered)), ^uint16(b.covered))
		b.out = append(b.out, b.data[:b.covered]...)
	case fixed <= own:
		b.bits(last|1<<1, 3)
		b.body(fixedSymbols, fixedSpans)
	default:
		b.bits(last|2<<1, 3)
		b.bits(uint16(len(symbols.used())-257), 5)
		b.bits(uint16(len(spans.used())-1), 5)
		b.bits(uint16(listed-4), 4)
		for _, index := range runOrder[:listed] {
			b.bits(uint16(runCode.lengths[index]), 3)
		}
		for _, run := range runs {
			b.write(runCode, run)
		}
		b.body(symbols, spans)
	}
	b.data, b.covered, b.symbols, b.spans = b.data[b.covered:], 0, b.symbols[:0], b.spans[:0]
}

func (b *blocks) body(symbols, spans code) {
	next := 0
	for _, s := range b.symbols {
		if b.write(symbols, s); s.index > endOfBlock {
			b.write(spans, b.spans[next])
			next++
		}
	}
}

// runLengths shortens a code's lengths with the symbols for "again" and "zeros".
func runLengths(lengths []uint8) (runs []symbol) {
	for at := 0; at < len(lengths); {
		length, continued := lengths[at], at > 0 && lengths[at-1] == lengths[at]
		least, most := 4, 7
		if length == 0 {
			least, most = 3, 138
		} else if continued {
			least, most = 3, 6
		}
		n := 1
		for n < most && at+n < len(lengths) && lengths[at+n] == length {
			n++
		}
		switch itself := (symbol{index: uint16(length)}); {
		case n < least:
			runs = append(runs, slices.Repeat([]symbol{itself}, n)...)
		case length == 0 && n <= 10:
			runs = append(runs, symbol{17, uint16(n - 3), 3})
		case length == 0:
			runs = append(runs, symbol{18, uint16(n - 11), 7})
		case continued:
			runs = append(runs, symbol{16, uint16(n - 3), 2})
		default:
			runs = append(runs, itself, symbol{16, uint16(n - 4), 2})
		}
		at += n
	}
	return runs
}
