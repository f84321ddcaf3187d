package recordrules

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/problem"
)

// Postgres writes a number out in full, so 1e300 comes back as 301 digits. That
// may add this many times a value's size to it, and this many bytes more.
const (
	maxGrowth  = 3
	freeGrowth = 16 << 10
)

// CheckValue refuses what no store can hold: a NUL, too deep a nesting, or numbers of absurd size.
func CheckValue(path string, value any) error {
	var m measure
	if at, reason := m.check(value, 0); reason != "" {
		return problem.Invalid(path+at, "%s", reason)
	}
	if m.growth > maxGrowth*m.size+freeGrowth {
		return problem.Invalid(path, "has numbers that, written without exponents, make it more than %d times as large; send them as strings", maxGrowth+1)
	}
	return nil
}

// measure adds up a value's size as JSON, roughly, and what writing its numbers in full adds.
type measure struct{ size, growth int }

// check returns the first fault in a value, and the way to it.
func (m *measure) check(value any, depth int) (at, reason string) {
	if m.size++; depth > MaxNesting {
		return "", fmt.Sprintf("is nested more than %d deep", MaxNesting)
	}
	switch value := value.(type) {
	case string:
		if m.size += len(value) + len(`""`); strings.ContainsRune(value, 0) {
			return "", "contains the control character U+0000 (NUL)"
		}
	case json.Number:
		var e int
		if i := strings.IndexAny(string(value), "eE"); i >= 0 {
			e, _ = strconv.Atoi(string(value[i+1:]))
		}
		if len(value) > 1000 || e > 308 || e < -400 {
			return "", "is a number with more than 1,000 digits, or an exponent outside -400 to 308"
		}
		m.size, m.growth = m.size+len(value), m.growth+max(e, -e)
	case []any:
		for i, item := range value {
			if at, reason := m.check(item, depth+1); reason != "" {
				return "[" + strconv.Itoa(i) + "]" + at, reason
			}
		}
	case map[string]any:
		for name, member := range value {
			if _, reason := m.check(name, 0); reason != "" {
				return "", reason
			}
			if at, reason := m.check(member, depth+1); reason != "" {
				return "." + name + at, reason
			}
		}
	}
	return "", ""
}
