package shape

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A scanner reads the values of either format, which have nearly the same grammar.
// After the first error it reads only zeros, and zero ends every list.
type scanner struct {
	data   string
	at     int
	binary bool
	err    error
}

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("at byte %d of a shape: %s", s.at, fmt.Sprintf(format, args...))
	}
	s.at = len(s.data)
}

func (s *scanner) skipSpace() {
	for s.at < len(s.data) && s.data[s.at] <= ' ' {
		s.at++
	}
}

func (s *scanner) word() string {
	s.skipSpace()
	rest, n := s.data[s.at:], 0
	for n < len(rest) && rest[n] > ' ' {
		n++
	}
	s.at += n
	return rest[:n]
}

// take reads n bytes.
func (s *scanner) take(n int) string {
	if n > len(s.data)-s.at {
		s.fail("it ends early")
		return "\x00\x00\x00\x00\x00\x00\x00\x00"
	}
	s.at += n
	return s.data[s.at-n : s.at]
}

// integer reads a whole number. In text, letters may follow it without a space.
func (s *scanner) integer() int {
	if s.binary {
		return int(int32(binary.LittleEndian.Uint32([]byte(s.take(4)))))
	}
	s.skipSpace()
	start := s.at
	for s.at < len(s.data) && ('0' <= s.data[s.at] && s.data[s.at] <= '9' || s.data[s.at] == '-') {
		s.at++
	}
	n, err := strconv.ParseInt(s.data[start:s.at], 10, 32)
	if err != nil {
		s.fail("a whole number is missing")
		return 0
	}
	return int(n)
}

// small reads a number that takes one byte in binary.
func (s *scanner) small() int {
	if s.binary {
		return int(s.take(1)[0])
	}
	return s.integer()
}

func (s *scanner) flag() bool { return s.small() != 0 }

func (s *scanner) degree() (n int) {
	if s.binary {
		n = int(binary.LittleEndian.Uint16([]byte(s.take(2))))
	} else {
		n = s.integer()
	}
	if n < 1 || n > maxDegree {
		s.fail("a spline has degree %d", n)
		return 0
	}
	return n
}

// count reads the length of a list, each item of which takes at least two bytes.
func (s *scanner) count() int { return s.upTo((len(s.data) - s.at) / 2) }

func (s *scanner) upTo(limit int) int {
	n := s.integer()
	if n < 0 || n > limit {
		s.fail("%d is out of range", n)
		return 0
	}
	return n
}

func (s *scanner) real() (x float64) {
	var err error
	if s.binary {
		x = math.Float64frombits(binary.LittleEndian.Uint64([]byte(s.take(8))))
	} else if plain, ok := s.decimal(); ok {
		return plain
	} else {
		x, err = strconv.ParseFloat(s.word(), 64)
	}
	// The largest number is out of range once it has been rounded for text.
	if math.IsNaN(x) || err != nil && !errors.Is(err, strconv.ErrRange) {
		s.fail("a number is missing")
		return 0
	}
	return max(-unbounded, min(x, unbounded))
}

// decimal reads a number without an exponent, if one comes next. Most of an entry is
// such numbers, and they need not be rounded as carefully as strconv does.
func (s *scanner) decimal() (float64, bool) {
	s.skipSpace()
	rest, negative := strings.CutPrefix(s.data[s.at:], "-")
	var digits int64
	n, places, point := 0, 0, false
	for ; n < len(rest) && rest[n] > ' '; n++ {
		switch d := rest[n] - '0'; {
		case d <= 9 && digits < 1e17:
			if digits = digits*10 + int64(d); point {
				places++
			}
		case d <= 9 && point: // beyond the precision of the result
		case rest[n] == '.' && !point && n > 0:
			point = true
		default:
			return 0, false
		}
	}
	if n == 0 {
		return 0, false
	}
	if s.at = len(s.data) - len(rest) + n; negative {
		digits = -digits
	}
	return float64(digits) / math.Pow10(places), true
}

func (s *scanner) span() span { return span{s.real(), s.real()} }

func (s *scanner) vec(dimensions int) (v vec) {
	for i := range dimensions {
		v[i] = s.real()
	}
	return v
}

// skip passes n values that take size bytes each in binary.
func (s *scanner) skip(n, size int) {
	if s.binary {
		s.take(n * size)
		return
	}
	for range n {
		s.word()
	}
}

// skipTo passes the text up to a table's heading.
func (s *scanner) skipTo(name string) {
	n := strings.Index(s.data[s.at:], name)
	if n < 0 {
		s.fail("the table %s is missing", name)
		return
	}
	s.at += n
}

// heading reads the line that begins a table, which is text in both formats, and
// returns the table's length.
func (s *scanner) heading(name string) int {
	if s.word() != name {
		s.fail("the table %s is missing", name)
	}
	wasBinary := s.binary
	s.binary = false
	n := s.count()
	s.binary = wasBinary
	s.take(1)
	return n
}

// table reads a table whose rows are numbered from 1, and leaves row 0 empty.
func table[T any](s *scanner, name string, row func() T) []T {
	rows := make([]T, 1)
	for n := s.heading(name); n > 0 && s.err == nil; n-- {
		rows = append(rows, row())
	}
	return rows
}

// pick reads a row's number and returns the row.
func pick[T any](s *scanner, rows []T) T { return rows[s.upTo(len(rows)-1)] }
