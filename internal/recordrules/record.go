package recordrules

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/text"
)

// Record is a typed document.
type Record struct {
	ID           string          `json:"id" required:"false"`
	TypeID       string          `json:"typeId"`
	CreatedAt    time.Time       `json:"createdAt" required:"false"`
	UpdatedAt    time.Time       `json:"updatedAt" required:"false"`
	Content      json.RawMessage `json:"content"`
	Version      int             `json:"version" required:"false" maximum:"2000000000"`
	ParentID     string          `json:"parentId,omitempty" maxLength:"64"`
	EntityID     string          `json:"entityId,omitempty" maxLength:"64" doc:"The author."`
	UpdatedBy    string          `json:"updatedBy,omitempty" maxLength:"64" doc:"Who wrote this version."`
	AppID        string          `json:"appId,omitempty" maxLength:"200"`
	DeletedAt    *time.Time      `json:"deletedAt,omitempty"`
	Permissions  []Grant         `json:"permissions" required:"false" maxItems:"1000"`
	Associations []Association   `json:"associations" required:"false" maxItems:"10000"`
	Warning      string          `json:"warning,omitempty" doc:"Why it is not shown at its type's newest version."`
}

// Version is an earlier state of a record's content.
type Version struct {
	Version   int             `json:"version" minimum:"1" maximum:"2000000000"`
	TypeID    string          `json:"typeId"`
	Content   json.RawMessage `json:"content"`
	UpdatedAt time.Time       `json:"updatedAt"`
	EntityID  string          `json:"entityId,omitempty" maxLength:"64"`
}

// AsVersion returns r's present state as history.
func (r Record) AsVersion() Version {
	return Version{r.Version, r.TypeID, r.Content, r.UpdatedAt, r.UpdatedBy}
}

// Grant lets someone other than the author at a record.
type Grant struct {
	Access   string `json:"access" enum:"public,entity,group"`
	EntityID string `json:"entityId,omitempty" maxLength:"64"`
	GroupID  string `json:"groupId,omitempty" maxLength:"64"`
	Read     bool   `json:"read,omitempty"`
	Write    bool   `json:"write,omitempty" doc:"Includes read."`
}

// MarshalJSON spells out both rights, except for a public grant, which has no choice.
func (g Grant) MarshalJSON() ([]byte, error) {
	if g.Access == "public" {
		return []byte(`{"access":"public"}`), nil
	}
	type plain Grant
	return json.Marshal(struct {
		plain
		Read  bool `json:"read"`
		Write bool `json:"write"`
	}{plain(g), g.Read, g.Write})
}

// The kinds of association.
const (
	Tag          = "tag"
	Attachment   = "attachment"
	Relationship = "relationship"
)

const maxAssociations = 10_000

// Association is a tag on a record, a file attached to it, or a link to another.
type Association struct {
	Kind     string `json:"kind" enum:"tag,attachment,relationship"`
	Label    string `json:"label" maxLength:"200"`
	FileID   string `json:"fileId,omitempty"`
	MimeType string `json:"mimeType,omitempty" maxLength:"200"`
	RecordID string `json:"recordId,omitempty" maxLength:"64"`
}

// Normalize checks an association, and drops the fields that its kind does not have.
func (a Association) Normalize() (Association, error) {
	clean := Association{Kind: a.Kind, Label: a.Label}
	if err := text.Check(a.Label, false); err != nil || a.Label == "" || len(a.Label) > 800 {
		return a, problem.Invalid("label", "must be 1 to 200 printable characters")
	}
	switch a.Kind {
	case Tag:
	case Attachment:
		if clean.FileID, clean.MimeType = strings.ToLower(a.FileID), a.MimeType; !hashPattern.MatchString(clean.FileID) {
			return a, problem.Invalid("fileId", "%.80q is not a SHA-256", a.FileID)
		}
	case Relationship:
		clean.RecordID = a.RecordID
		return clean, CheckID("recordId", a.RecordID)
	default:
		return a, problem.Invalid("kind", "%.40q is not tag, attachment or relationship", a.Kind)
	}
	return clean, nil
}

func (a Association) same(b Association) bool {
	a.MimeType = b.MimeType
	return a == b
}

// With returns a list that has a in it, once.
func (a Association) With(list []Association) ([]Association, error) {
	a, err := a.Normalize()
	switch {
	case err != nil || slices.ContainsFunc(list, a.same):
		return list, err
	case len(list) >= maxAssociations:
		return list, problem.Limit("a record may have %d associations", maxAssociations)
	}
	return append(slices.Clip(list), a), nil
}

// Without returns a list that lacks a.
func (a Association) Without(list []Association) ([]Association, error) {
	a, err := a.Normalize()
	return slices.DeleteFunc(slices.Clone(list), a.same), err
}

// NormalizeAll checks a new record's associations, and drops repeats.
func NormalizeAll(given []Association) (list []Association, err error) {
	list = []Association{}
	for _, a := range given {
		if list, err = a.With(list); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// Files returns the hashes of the bytes that r refers to.
func (r Record) Files() (hashes []string) {
	for _, a := range r.Associations {
		if a.Kind == Attachment {
			hashes = append(hashes, a.FileID)
		}
	}
	for _, ref := range BlobRefs(r.Content) {
		hashes = append(hashes, ref.Hash)
	}
	return hashes
}

// ErrVersion returns the refusal of a conditional write.
func ErrVersion(r Record, expected string) error {
	return problem.New(http.StatusPreconditionFailed, problem.CodePreconditionFailed,
		"the record is at version %d, not %.40s; read it again", r.Version, expected).With("version", r.Version)
}

// ErrFileInUse returns the refusal to delete a file.
func ErrFileInUse() error {
	return problem.Conflict(problem.CodeInUse, "something still refers to this file; remove that first")
}

// CheckKin refuses a type that is not a version of r's.
func (r Record) CheckKin(typeID string) error {
	if BaseOf(typeID) != BaseOf(r.TypeID) {
		return problem.Invalid("typeId", "must be a version of %s", BaseOf(r.TypeID))
	}
	return nil
}

// Succeeds reports whether r, from another store, is a later state of have. It is
// an error if the two are different records, or have each changed on their own.
func (r Record) Succeeds(have Record, history []Version) (bool, error) {
	passedThrough := slices.ContainsFunc(append(slices.Clip(history), r.AsVersion()), func(v Version) bool {
		return v.Version == have.Version && v.UpdatedAt.Equal(have.UpdatedAt)
	})
	if !r.CreatedAt.Equal(have.CreatedAt) || r.Version >= have.Version && !passedThrough {
		return false, problem.Conflict(problem.CodeAlreadyExists, "the record %s is here with another history; copy into an empty store", r.ID)
	}
	return r.Version > have.Version, nil
}
