package delta

import "github.com/interlock-cad/interlock/internal/freecad/meter"

const (
	window      = 1 << 15
	minMatch    = 3
	maxMatch    = 258
	maxDistance = window - maxMatch - minMatch - 1
	tooFar      = 4096 // for a match of the least length to pay
)

// effort is how hard one of zlib's levels looks for matches.
type effort struct{ good, lazy, nice, chain int }

var efforts = [10]effort{
	1: {4, 4, 8, 4}, 2: {4, 5, 16, 8}, 3: {4, 6, 32, 32}, 4: {4, 4, 16, 16}, 5: {8, 16, 32, 32},
	6: {8, 16, 128, 128}, 7: {8, 32, 128, 256}, 8: {32, 128, 258, 1024}, 9: {32, 258, 258, 4096},
}

// matcher finds earlier occurrences through chains of positions whose three bytes
// hash alike. As in zlib, position 0 stands for none, and so is never found.
type matcher struct {
	effort
	meter    *meter.Meter
	data     []byte
	latest   [1 << 15]int32
	previous [window]int32
}

// deflate compresses data to the same bytes as zlib's deflate at a level, with its other settings at their defaults.
func deflate(work *meter.Meter, data []byte, level int) []byte {
	work.Step(50_000 + 5*len(data))
	work.Scratch(1<<20 + 2*len(data))
	m, out := &matcher{effort: efforts[level], meter: work, data: data}, &blocks{data: data}
	if level <= 3 {
		m.greedy(out)
	} else {
		m.patient(out)
	}
	return out.finish()
}

// insert enters a position in its chain, and returns the one before it.
func (m *matcher) insert(at int) int {
	if at+minMatch > len(m.data) {
		return 0
	}
	hash := (int(m.data[at])<<10 ^ int(m.data[at+1])<<5 ^ int(m.data[at+2])) % len(m.latest)
	before := m.latest[hash]
	m.previous[at%window], m.latest[hash] = before, int32(at)
	return int(before)
}

// longest follows a chain for a match longer than toBeat. Without one, the length is 0.
func (m *matcher) longest(at, candidate, toBeat int) (length, distance int) {
	m.meter.Step(20)
	ahead := m.data[at:min(at+maxMatch, len(m.data))]
	if candidate == 0 || at-candidate > maxDistance || toBeat >= len(ahead) {
		return 0, 0
	}
	tries := m.chain
	if toBeat >= m.good {
		tries /= 4
	}
	for oldest := max(0, at-maxDistance); ; {
		m.meter.Step(4)
		if earlier := m.data[candidate:]; earlier[toBeat] == ahead[toBeat] {
			n := 0
			for n < len(ahead) && earlier[n] == ahead[n] {
				n++
			}
			m.meter.Step(n)
			if n > toBeat {
				if toBeat, length, distance = n, n, at-candidate; n >= min(m.nice, len(ahead)) {
					return length, distance
				}
			}
		}
		if candidate, tries = int(m.previous[candidate%window]), tries-1; candidate <= oldest || tries == 0 {
			return length, distance
		}
	}
}

// greedy takes each match as it is found.
func (m *matcher) greedy(out *blocks) {
	for at := 0; at < len(m.data); out.flushIfFull() {
		length, distance := m.longest(at, m.insert(at), minMatch-1)
		if length == 0 {
			out.literal(m.data[at])
			at++
			continue
		}
		out.match(length, distance)
		for i := 1; i < length && length <= m.lazy; i++ {
			m.insert(at + i)
		}
		at += length
	}
}

// patient takes a match only if the next position has none longer.
func (m *matcher) patient(out *blocks) {
	var held bool                    // the byte before this one has not been written,
	var heldLength, heldDistance int // and this is its match
	for at := 0; at < len(m.data); out.flushIfFull() {
		var length, distance int
		if candidate := m.insert(at); heldLength < m.lazy {
			if length, distance = m.longest(at, candidate, max(heldLength, minMatch-1)); length == minMatch && distance > tooFar {
				length = 0
			}
		}
		if heldLength > 0 && length == 0 {
			out.match(heldLength, heldDistance)
			for i := 1; i < heldLength-1; i++ {
				m.insert(at + i)
			}
			at, held, heldLength = at+heldLength-1, false, 0
			continue
		}
		if held {
			out.literal(m.data[at-1])
		}
		at, held, heldLength, heldDistance = at+1, true, length, distance
	}
	if held {
		out.literal(m.data[len(m.data)-1])
	}
}
