package delta

import (
	"math/bits"
	"slices"
)

// code is a prefix code. Its words are reversed, as deflate writes them.
type code struct {
	lengths []uint8
	words   []uint16
}

func codeOf(lengths []uint8) code {
	c, word := code{lengths, make([]uint16, len(lengths))}, uint16(0)
	for length := uint8(1); length <= 15; length, word = length+1, word<<1 {
		for i := range lengths {
			if lengths[i] == length {
				c.words[i], word = bits.Reverse16(word)>>(16-length), word+1
			}
		}
	}
	return c
}

// used returns the lengths up to the last symbol that has one.
func (c code) used() []uint8 {
	n := len(c.lengths)
	for c.lengths[n-1] == 0 {
		n--
	}
	return c.lengths[:n]
}

func (c code) cost(symbols []symbol) (bits int) {
	for _, s := range symbols {
		bits += int(c.lengths[s.index] + s.extraBits)
	}
	return bits
}

type node struct {
	index         int // of its symbol; -1 for a branch
	count, height int
	depth         int
	parent        *node
}

// heap is a binary heap that breaks ties as zlib's does. Many codes are equally
// short, and the ties decide which is made.
type heap []*node

func (h heap) sink(i int) {
	before := func(a, b *node) bool { return a.count < b.count || a.count == b.count && a.height <= b.height }
	for child := 2*i + 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && before(h[child+1], h[child]) {
			child++
		}
		if before(h[i], h[child]) {
			return
		}
		h[i], h[child] = h[child], h[i]
	}
}

// leaves returns a heap of the symbols that occur, filled up to the two that a code needs.
func leaves(symbols []symbol, alphabet int) (h heap) {
	counts, highest := make([]int, alphabet), -1
	for _, s := range symbols {
		counts[s.index]++
	}
	for i, count := range counts {
		if count > 0 {
			h, highest = append(h, &node{index: i, count: count}), i
		}
	}
	for len(h) < 2 {
		filler := &node{count: 1}
		if highest < 2 {
			highest++
			filler.index = highest
		}
		h = append(h, filler)
	}
	for i := len(h)/2 - 1; i >= 0; i-- {
		h.sink(i)
	}
	return h
}

// huffman returns the code that zlib makes for some symbols, with no word longer than limit.
func huffman(symbols []symbol, alphabet, limit int) code {
	var joined []*node // all but the root, rarest first
	for h := leaves(symbols, alphabet); len(h) > 1; h.sink(0) {
		a := h[0]
		h[0], h = h[len(h)-1], h[:len(h)-1]
		h.sink(0)
		b := h[0]
		h[0] = &node{index: -1, count: a.count + b.count, height: max(a.height, b.height) + 1}
		a.parent, b.parent, joined = h[0], h[0], append(joined, a, b)
	}

	lengths, atDepth, tooDeep := make([]uint8, alphabet), make([]int, limit+1), 0
	for _, n := range slices.Backward(joined) {
		if n.depth = n.parent.depth + 1; n.depth > limit {
			n.depth, tooDeep = limit, tooDeep+1
		}
		if n.index >= 0 {
			lengths[n.index] = uint8(n.depth)
			atDepth[n.depth]++
		}
	}
	if tooDeep == 0 {
		return codeOf(lengths)
	}
	// Make room by moving leaves down, then hand the lengths out afresh.
	for ; tooDeep > 0; tooDeep -= 2 {
		depth := limit - 1
		for atDepth[depth] == 0 {
			depth--
		}
		atDepth[depth]--
		atDepth[depth+1] += 2
		atDepth[limit]--
	}
	depth := limit
	for _, n := range joined {
		if n.index >= 0 {
			for atDepth[depth] == 0 {
				depth--
			}
			lengths[n.index] = uint8(depth)
			atDepth[depth]--
		}
	}
	return codeOf(lengths)
}
