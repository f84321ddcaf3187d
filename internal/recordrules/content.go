package recordrules

import (
	"bytes"
	"encoding/json"
	"maps"
	"regexp"
	"unicode/utf8"

	"github.com/interlock-cad/interlock/internal/problem"
)

// MaxNesting is how deep JSON may be nested.
const MaxNesting = 32

// Decode parses a JSON value and keeps every digit of its numbers.
func Decode(data []byte) (value any, err error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		return nil, problem.Malformed("the JSON cannot be read: %v", err)
	}
	return value, nil
}

// DecodeObject is Decode for a field that must be an object.
func DecodeObject(field string, data []byte) (map[string]any, error) {
	value, _ := Decode(data)
	object, ok := value.(map[string]any)
	if !ok {
		return nil, problem.Invalid(field, "must be a JSON object")
	}
	return object, CheckValue(field, object)
}

// Encode writes a decoded value as minified JSON with sorted keys.
func Encode(value any) json.RawMessage {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic("what was decoded can be encoded: " + err.Error())
	}
	return bytes.TrimSpace(b.Bytes())
}

// MergePatch applies an RFC 7396 patch, leaving target as it is.
func MergePatch(target any, patch map[string]any) map[string]any {
	object, _ := target.(map[string]any)
	result := make(map[string]any, len(object))
	maps.Copy(result, object)
	for name, value := range patch {
		switch value := value.(type) {
		case nil:
			delete(result, name)
		case map[string]any:
			result[name] = MergePatch(result[name], value)
		default:
			result[name] = value
		}
	}
	return result
}

// ComposePatches returns one merge patch that does what first and then second do.
// There is none if first clears a member that second makes an object again.
func ComposePatches(first, second map[string]any) (map[string]any, bool) {
	both := maps.Clone(first)
	for name, value := range second {
		later, laterIsPatch := value.(map[string]any)
		if earlier, present := first[name]; present && laterIsPatch {
			earlier, ok := earlier.(map[string]any)
			if ok {
				value, ok = ComposePatches(earlier, later)
			}
			if !ok {
				return nil, false
			}
		}
		both[name] = value
	}
	return both, true
}

var (
	idPattern   = regexp.MustCompile(`^(?i)[0-9A-HJKMNP-TV-Z]{10,64}$`)
	hashPattern = regexp.MustCompile(`^[0-9a-f]{64}$`)
)

// IsHash reports whether s is a SHA-256 in lower-case hex.
func IsHash(s string) bool { return hashPattern.MatchString(s) }

// CheckID refuses an id that is not Crockford base-32.
func CheckID(field, id string) error {
	if !idPattern.MatchString(id) || len(id) != utf8.RuneCountInString(id) {
		return problem.Invalid(field, "%.80q is not 10 to 64 digits of Crockford base-32", id)
	}
	return nil
}

// BlobRef stands for bytes that are kept elsewhere: {"$blob": {hash, size, mime}}.
type BlobRef struct {
	Hash string `json:"hash"`
	Size int64  `json:"size"`
	Mime string `json:"mime"`
	Text bool   `json:"text,omitempty"` // it stands for a string, not a data URL
}

// AsBlobRef reports whether a value is a reference, and returns it. One that is
// malformed has no Hash.
func AsBlobRef(value any) (ref BlobRef, isRef bool) {
	object, _ := value.(map[string]any)
	inner, isRef := object["$blob"]
	if isRef && (json.Unmarshal(Encode(inner), &ref) != nil || !hashPattern.MatchString(ref.Hash)) {
		ref = BlobRef{}
	}
	return ref, isRef
}

// Rewrite returns value with each string and each blob reference replaced as change says.
func Rewrite(value any, change func(leaf any) any) any {
	switch value := value.(type) {
	case string:
		return change(value)
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = Rewrite(item, change)
		}
		return items
	case map[string]any:
		if _, isRef := value["$blob"]; isRef {
			return change(value)
		}
		object := make(map[string]any, len(value))
		for name, member := range value {
			object[name] = Rewrite(member, change)
		}
		return object
	}
	return value
}

// BlobRefs returns the references in a JSON text.
func BlobRefs(data []byte) (refs []BlobRef) {
	if !bytes.Contains(data, []byte(`$blob`)) && !bytes.Contains(data, []byte(`\u00`)) { // which may spell it
		return nil
	}
	value, _ := Decode(data)
	Rewrite(value, func(leaf any) any {
		if ref, ok := AsBlobRef(leaf); ok {
			refs = append(refs, ref)
		}
		return leaf
	})
	return refs
}
