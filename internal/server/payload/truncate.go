package payload

import (
	"maps"
	"slices"
	"sort"
	"strings"
	"unicode/utf8"

	"github.com/interlock-cad/interlock/internal/recordrules"
)

// shortText is the longest string that is never cut inside an object. Ids, dates and hashes are no longer.
const shortText = 64

// truncation shrinks a value: a list loses its oldest entries, and text its end.
type truncation struct {
	removed int // entries
	trimmed int // bytes of text
}

func encodedSize(value any) int { return len(recordrules.Encode(value)) }

// shrink saves excess bytes if it can. An object's largest list gives them, if it has
// enough. Otherwise all lists and texts are held to one size, so the small ones stay whole.
func (t *truncation) shrink(value any, excess int) any {
	object, isObject := value.(map[string]any)
	if !isObject {
		return t.cut(value, encodedSize(value)-excess)
	}
	if name, size := largestList(object); size-len("[]") >= excess {
		object = maps.Clone(object)
		object[name] = t.cut(object[name], size-excess)
		return object
	}
	var sizes []int
	rewriteParts(object, func(part any) any {
		sizes = append(sizes, encodedSize(part))
		return part
	})
	if len(sizes) == 0 {
		return value
	}
	most := sort.Search(slices.Max(sizes), func(most int) bool {
		saved := 0
		for _, size := range sizes {
			saved += max(0, size-most)
		}
		return saved < excess
	}) - 1
	return rewriteParts(object, func(part any) any { return t.cut(part, most) })
}

func largestList(object map[string]any) (largest string, size int) {
	for _, name := range slices.Sorted(maps.Keys(object)) {
		if list, ok := object[name].([]any); ok {
			if n := encodedSize(list); n > size {
				largest, size = name, n
			}
		}
	}
	return largest, size
}

// rewriteParts returns a copy of value in which change has replaced each list and text that may be cut.
func rewriteParts(value any, change func(part any) any) any {
	switch value := value.(type) {
	case []any:
		return change(value)
	case string:
		if len(value) > shortText && !isEncodedFile(value) {
			return change(value)
		}
	case map[string]any:
		if _, isRef := value["$blob"]; !isRef {
			object := make(map[string]any, len(value))
			for name, member := range value {
				object[name] = rewriteParts(member, change)
			}
			return object
		}
	}
	return value
}

// isEncodedFile reports a data URL, part of which would be of no use.
func isEncodedFile(s string) bool {
	head, _, _ := strings.Cut(s, ",")
	return strings.HasPrefix(head, "data:") && strings.HasSuffix(head, ";base64")
}

// cut returns as much of a list or a text as takes at most size bytes of JSON.
func (t *truncation) cut(part any, size int) any {
	switch part := part.(type) {
	case []any:
		for excess := encodedSize(part) - size; excess > 0 && len(part) > 0; part = part[1:] {
			excess -= encodedSize(part[0]) + len(",")
			t.removed++
		}
		return part
	case string:
		if !isEncodedFile(part) {
			kept := textWithin(part, size)
			t.trimmed += len(part) - len(kept)
			return kept
		}
	}
	return part
}

// textWithin returns the longest start of s, in whole characters, that takes at most size bytes of JSON.
func textWithin(s string, size int) string {
	end, room := 0, size-len(`""`)
	for step := room; step > 0 && end < len(s); {
		next := min(end+step, len(s))
		for next < len(s) && !utf8.RuneStart(s[next]) {
			next++
		}
		if n := encodedSize(s[end:next]) - len(`""`); n <= room {
			end, room = next, room-n
		} else {
			step /= 2
		}
	}
	return s[:end]
}
