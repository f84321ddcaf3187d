package recordrules

import (
	"encoding/json"

	"github.com/interlock-cad/interlock/internal/problem"
)

// envelopeKeys are the members in which Haverstack's clients wrap the change of a record.
// Merged into content, they would report success for a change that was not made.
var envelopeKeys = []struct {
	name, remedy string
	mayBeOwn     bool // content that has this member may go on changing it
}{
	{"content", "send the changed fields as the whole body", false},
	{"contentPatch", "send the changed fields as the whole body", false},
	{"permissions", "use PUT /records/{id}/permissions", false},
	{"associations", "use POST or DELETE /records/{id}/associations", true},
	{"parentId", "a record's parent cannot change", true},
	{"unlisted", "no record here is unlisted; use PUT /records/{id}/permissions", true},
}

// CheckPatch refuses a merge patch of content that is an envelope, unless t has a field of that name.
func (t Type) CheckPatch(content any, patch map[string]any) error {
	object, _ := content.(map[string]any)
	for _, key := range envelopeKeys {
		value, sent := patch[key.name]
		_, held := object[key.name]
		_, isObject := value.(map[string]any)
		if !sent || held && (value == nil || key.mayBeOwn) || key.name == "content" && !isObject || t.hasField(key.name) {
			continue
		}
		return problem.Invalid(key.name, "a PATCH is a merge patch of the content, and %s has no such field; %s", t.ID, key.remedy)
	}
	return nil
}

// MayBeEnvelope reports whether some type would refuse a patch as an envelope.
func MayBeEnvelope(patch map[string]any) bool { return Type{}.CheckPatch(nil, patch) != nil }

func (t Type) hasField(name string) bool {
	var fields map[string]json.RawMessage
	return json.Unmarshal(t.Schema, &fields) == nil && fields[name] != nil
}
