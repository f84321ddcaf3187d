package recordrules

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/interlock-cad/interlock/internal/problem"

	jsonpatch "github.com/evanphx/json-patch/v5"
)

// The built-in types.
const (
	EntityType    = "_entity@1"
	AppType       = "_app@1"
	GroupType     = "_group@1"
	ItemType      = "interlock/item@1"
	ProjectType   = "interlock/project@1"
	StreamType    = "interlock/stream@1"
	NamespaceType = "interlock/namespace@1"
)

// Type is one version of a kind of record.
type Type struct {
	ID           string          `json:"id" required:"false" maxLength:"220" doc:"<baseId>@<version>"`
	BaseID       string          `json:"baseId" required:"false" maxLength:"200"`
	Version      int             `json:"version" required:"false" maximum:"1000000"`
	Name         string          `json:"name" required:"false" maxLength:"200"`
	Schema       json.RawMessage `json:"schema"`
	SchemaHash   string          `json:"schemaHash" required:"false"`
	MigratesFrom string          `json:"migratesFrom,omitempty"`
	Migration    json.RawMessage `json:"migration,omitempty" doc:"A JSON Patch that lifts content from the version before."`
	CreatedAt    time.Time       `json:"createdAt" required:"false"`
}

// BuiltIn returns the types that every store has.
func BuiltIn() []Type { return slices.Clone(builtIn()) }

var builtIn = sync.OnceValue(func() (types []Type) {
	const required, optional = `{"kind":"string","required":true}`, `{"kind":"string"}`
	for _, t := range [][3]string{
		{AppType, "App", `{"name":` + required + `,"version":` + optional + `}`},
		{EntityType, "Entity", `{"name":` + required + `,"handle":` + optional + `}`},
		{GroupType, "Group", `{"name":` + required + `,"handle":` + optional + `,"stackUrl":` + optional + `}`},
		{ItemType, "Item", `{"partNumber":` + required + `,"description":{"kind":"text"},"category":` + optional +
			`,"projects":{"kind":"array","items":` + optional + `}}`},
		{NamespaceType, "Key-value namespace", `{"name":` + required + `}`},
		{ProjectType, "Project", `{"tag":` + required + `}`},
		{StreamType, "Stream", `{"name":` + required + `}`},
	} {
		whole, err := Type{ID: t[0], Name: t[1], Schema: []byte(t[2]), CreatedAt: time.Unix(0, 0).UTC()}.Complete()
		if err != nil {
			panic(err)
		}
		types = append(types, whole)
	}
	return types
})

// IsReserved reports whether a type's id, or base id, is the product's to define.
func IsReserved(id string) bool {
	return strings.HasPrefix(id, "_") || strings.HasPrefix(id, "interlock/")
}

// BaseOf returns a type's id without its version.
func BaseOf(id string) string {
	base, _, _ := strings.Cut(id, "@")
	return base
}

var typeID = regexp.MustCompile(`^([^@\s\pC]+)@([1-9]\d{0,5})$`)

// Complete checks a type as it was sent, and fills in what follows from the rest.
func (t Type) Complete() (Type, error) {
	t.ID = cmp.Or(t.ID, fmt.Sprintf("%s@%d", t.BaseID, t.Version))
	m := typeID.FindStringSubmatch(t.ID)
	if m == nil || utf8.RuneCountInString(m[1]) > 200 { // a count in the pattern would slow every command's start
		return t, problem.Invalid("id", "%.80q is not of the form <baseId>@<version>, such as com.acme/note@1", t.ID)
	}
	version, _ := strconv.Atoi(m[2])
	if cmp.Or(t.BaseID, m[1]) != m[1] || cmp.Or(t.Version, version) != version {
		return t, problem.Invalid("id", "does not agree with baseId and version")
	}
	t.BaseID, t.Version, t.Name = m[1], version, cmp.Or(t.Name, m[1])

	var err error
	if _, t.SchemaHash, err = ParseSchema(t.Schema); err != nil {
		return t, err
	}
	schema, _ := Decode(t.Schema)
	t.Schema = Encode(schema)

	previous := fmt.Sprintf("%s@%d", t.BaseID, t.Version-1)
	if patch, _ := Decode(t.Migration); patch == nil {
		t.Migration = nil
	} else {
		t.MigratesFrom, t.Migration = cmp.Or(t.MigratesFrom, previous), Encode(patch)
		if _, err := jsonpatch.DecodePatch(t.Migration); err != nil {
			return t, problem.Invalid("migration", "is not a JSON Patch: %v", err)
		}
	}
	if t.MigratesFrom != "" && (t.MigratesFrom != previous || t.Version == 1) {
		return t, problem.Invalid("migratesFrom", "must be the version before: migrations join adjacent versions")
	}
	return t, nil
}

// Repeats reports whether t says nothing that old, which has the same id, does not.
// Every client registers its types as it starts.
func (t Type) Repeats(old Type) bool {
	patch, _ := Decode(old.Migration)
	return t.SchemaHash == old.SchemaHash && (t.Migration == nil || bytes.Equal(t.Migration, Encode(patch)))
}

// CheckNotReserved refuses a new type under an id that is the product's.
func (t Type) CheckNotReserved() error {
	if IsReserved(t.ID) {
		return problem.Conflict(problem.CodeReserved, "type ids that begin with _ or interlock/ are built in; use a prefix of your own")
	}
	return nil
}

// Replaces says whether t may take the place of old, which has the same id.
func (t Type) Replaces(old Type, inUse bool) error {
	switch {
	case t.SchemaHash == old.SchemaHash:
		return nil
	case IsReserved(t.ID):
		return problem.Conflict(problem.CodeSchemaDrift, "%s is built in, and cannot be replaced", t.ID)
	case inUse:
		return problem.Conflict(problem.CodeSchemaDrift, "records use %s with another schema; register this one as version %d", t.ID, t.Version+1)
	}
	return nil
}

// Check refuses content that is not of this type.
func (t Type) Check(content map[string]any) error {
	var schema Schema
	if err := json.Unmarshal(t.Schema, &schema); err != nil {
		return err
	}
	return schema.Check(content)
}

// Compatible returns the types that have each required field of target, with the same kind.
func Compatible(types []Type, target Type) []Type {
	want, _, _ := ParseSchema(target.Schema)
	return slices.DeleteFunc(types, func(t Type) bool {
		have, _, _ := ParseSchema(t.Schema)
		return !have.Satisfies(want)
	})
}

// Lineage is all the versions of one base id, oldest first.
type Lineage []Type

// Find returns one version.
func (l Lineage) Find(id string) (Type, error) {
	for _, t := range l {
		if t.ID == id {
			return t, nil
		}
	}
	return Type{}, problem.Invalid("typeId", "there is no type %.220q; register it first", id)
}

// Step lifts content to the type to from the version before. It returns nil if it has no way to.
type Step func(to Type, content map[string]any) (map[string]any, error)

// ByPatch is the Step of a type's own migration.
func ByPatch(to Type, content map[string]any) (map[string]any, error) {
	if to.Migration == nil {
		return nil, nil
	}
	patch, err := jsonpatch.DecodePatch(to.Migration)
	if err != nil {
		return nil, err
	}
	options := jsonpatch.NewApplyOptions()
	options.AccumulatedCopySizeLimit, options.AllowMissingPathOnRemove = 1<<20, true
	patched, err := patch.ApplyWithOptions(Encode(content), options)
	if err != nil {
		return nil, err
	}
	return DecodeObject("content", patched)
}

// Lift migrates content to the newest version. If there is no path, or a step's
// output is not of its type, it returns the content as it is, and a warning.
func (l Lineage) Lift(id string, content json.RawMessage, step Step) (newID string, lifted json.RawMessage, warning string) {
	at := slices.IndexFunc(l, func(t Type) bool { return t.ID == id })
	if at < 0 || at == len(l)-1 {
		return id, content, ""
	}
	object, err := DecodeObject("content", content)
	for ; err == nil && at+1 < len(l); at++ {
		next := l[at+1]
		if next.Version == l[at].Version+1 {
			object, err = step(next, object)
		}
		if err == nil && (object == nil || next.Version != l[at].Version+1) {
			return id, content, fmt.Sprintf("there is no migration from %s to %s, so the record is as stored", l[at].ID, next.ID)
		}
		if err == nil {
			err = next.Check(object)
		}
	}
	if err != nil {
		return id, content, fmt.Sprintf("the migration to %s failed, so the record is as stored: %v", l[at].ID, err)
	}
	return l[at].ID, Encode(object), ""
}
