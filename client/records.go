package client

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"time"
)

// RecordStore is somewhere that records are kept. A [*Client] is one; the packages
// folderstore and sqlitestore have others. All refuse with an [*Error].
//
// Where a method takes ifVersion, a value other than 0 makes the write conditional:
// it fails with [CodePreconditionFailed] if the record has moved on.
type RecordStore interface {
	Capabilities(ctx context.Context) (Capabilities, error)

	SaveType(ctx context.Context, t RecordType) (RecordType, error)
	Types(ctx context.Context) ([]RecordType, error)

	// CreateRecord stores a record's TypeID and Content, and its ID, ParentID,
	// AppID, Permissions and Associations if it has any.
	CreateRecord(ctx context.Context, r Record) (Record, error)
	// Record returns a record at its type's newest version.
	Record(ctx context.Context, id string) (Record, error)
	QueryRecords(ctx context.Context, q Query) (RecordPage, error)
	// PatchRecord applies an RFC 7396 merge patch to the content.
	PatchRecord(ctx context.Context, id string, patch json.RawMessage, ifVersion int) (Record, error)
	// ReplaceRecord stores other content, as any version of the record's type.
	ReplaceRecord(ctx context.Context, id, typeID string, content json.RawMessage, ifVersion int) (Record, error)
	// DeleteRecord hides a record. EraseRecord removes it with its history.
	DeleteRecord(ctx context.Context, id string, ifVersion int) error
	UndeleteRecord(ctx context.Context, id string) (Record, error)
	EraseRecord(ctx context.Context, id string) error

	// RecordVersions returns the earlier versions, newest first.
	RecordVersions(ctx context.Context, id string) ([]RecordVersion, error)
	// RestoreRecord makes a new version with an old one's content.
	RestoreRecord(ctx context.Context, id string, version, ifVersion int) (Record, error)
	// ImportRecord stores a record of another store exactly as it is. A server needs an admin.
	ImportRecord(ctx context.Context, r Record, versions []RecordVersion) error

	SetPermissions(ctx context.Context, id string, grants []Grant) error
	Associate(ctx context.Context, id string, a Association) error
	Dissociate(ctx context.Context, id string, a Association) error

	// PutAttachment stores a file and returns its id, which is its SHA-256.
	PutAttachment(ctx context.Context, a Attachment, content io.Reader) (string, error)
	OpenAttachment(ctx context.Context, fileID string) (Attachment, io.ReadCloser, error)
	DeleteAttachment(ctx context.Context, fileID string) error
}

var _ RecordStore = (*Client)(nil)

// Capabilities say what a store can do.
type Capabilities struct {
	FullTextSearch    bool     `json:"fullTextSearch"`
	ContentFieldQuery bool     `json:"contentFieldQuery"`
	SortableFields    []string `json:"sortableFields"`
	// EnforcesPermissions is false for a store that only keeps them.
	EnforcesPermissions bool `json:"enforcesPermissions"`
	// Indexed is false for a store that reads every record to answer a query.
	Indexed bool `json:"indexed"`
}

// RecordType is one version of a kind of record. Only ID and Schema need be given.
type RecordType struct {
	ID           string          `json:"id"` // such as "com.acme/note@2"
	BaseID       string          `json:"baseId,omitempty"`
	Version      int             `json:"version,omitempty"`
	Name         string          `json:"name,omitempty"`
	Schema       json.RawMessage `json:"schema"`
	SchemaHash   string          `json:"schemaHash,omitempty"`
	MigratesFrom string          `json:"migratesFrom,omitempty"`
	Migration    json.RawMessage `json:"migration,omitempty"` // a JSON Patch from the version before
	CreatedAt    time.Time       `json:"createdAt,omitzero"`
}

// Record is a typed document.
type Record struct {
	ID           string          `json:"id,omitempty"`
	TypeID       string          `json:"typeId"`
	Content      json.RawMessage `json:"content"`
	Version      int             `json:"version,omitempty"`
	ParentID     string          `json:"parentId,omitempty"`
	EntityID     string          `json:"entityId,omitempty"` // the author
	UpdatedBy    string          `json:"updatedBy,omitempty"`
	AppID        string          `json:"appId,omitempty"`
	CreatedAt    time.Time       `json:"createdAt,omitzero"`
	UpdatedAt    time.Time       `json:"updatedAt,omitzero"`
	DeletedAt    time.Time       `json:"deletedAt,omitzero"`
	Permissions  []Grant         `json:"permissions,omitzero"`
	Associations []Association   `json:"associations,omitzero"`

	Warning string   `json:"warning,omitempty"` // why it is not at its type's newest version
	Payload *Payload `json:"payload,omitempty"` // after a write, what the server's limits did
}

// RecordVersion is an earlier state of a record's content.
type RecordVersion struct {
	Version   int             `json:"version"`
	TypeID    string          `json:"typeId"`
	Content   json.RawMessage `json:"content"`
	UpdatedAt time.Time       `json:"updatedAt"`
	EntityID  string          `json:"entityId,omitempty"`
}

// Association is a tag on a record, a file attached to it, or a link to another.
type Association struct {
	Kind     string `json:"kind"` // tag, attachment or relationship
	Label    string `json:"label"`
	FileID   string `json:"fileId,omitempty"`
	MimeType string `json:"mimeType,omitempty"`
	RecordID string `json:"recordId,omitempty"`
}

// Attachment describes a file. The first upload's description stands.
type Attachment struct {
	MimeType string `json:"mimeType"`
	Filename string `json:"filename,omitempty"`
}

// Payload says what the server's limits did with a value.
type Payload struct {
	Action    string `json:"action"` // stored, dropped, truncated or offloaded
	Bytes     int    `json:"bytes"`
	Removed   int    `json:"removed,omitempty"` // entries of lists
	Trimmed   int    `json:"trimmed,omitempty"` // bytes of text
	Offloaded int    `json:"offloaded,omitempty"`
	Warning   string `json:"warning,omitempty"`
}

// Capabilities implements RecordStore.
func (c *Client) Capabilities(ctx context.Context) (Capabilities, error) {
	out, err := call[struct{ Capabilities Capabilities }](ctx, c, get("/.well-known/stack"))
	return out.Capabilities, err
}

// SaveType implements RecordStore.
func (c *Client) SaveType(ctx context.Context, t RecordType) (RecordType, error) {
	return call[RecordType](ctx, c, newRequest(http.MethodPost, "/types", t))
}

// Types implements RecordStore.
func (c *Client) Types(ctx context.Context) ([]RecordType, error) {
	return call[[]RecordType](ctx, c, get("/types"))
}

func recordRequest(method, id, action string, body any, ifVersion int) *request {
	r := newRequest(method, pathf("/records/%s", id)+action, body)
	if ifVersion != 0 {
		r.header.Set("If-Match", `"`+strconv.Itoa(ifVersion)+`"`)
	}
	return r
}

// CreateRecord implements RecordStore.
func (c *Client) CreateRecord(ctx context.Context, r Record) (Record, error) {
	return call[Record](ctx, c, newRequest(http.MethodPost, "/records", r))
}

// RecreateRecord is CreateRecord for an id that may be in use. That record then gets r's content,
// grants and associations as its next version, even if it was deleted. Its parent and app cannot change.
func (c *Client) RecreateRecord(ctx context.Context, r Record, ifVersion int) (Record, error) {
	return call[Record](ctx, c, recordRequest(http.MethodPost, r.ID, "/recreate", r, ifVersion))
}

// Record implements RecordStore.
func (c *Client) Record(ctx context.Context, id string) (Record, error) {
	return call[Record](ctx, c, recordRequest(http.MethodGet, id, "", nil, 0).hydrated(ctx))
}

// PatchRecord implements RecordStore.
func (c *Client) PatchRecord(ctx context.Context, id string, patch json.RawMessage, ifVersion int) (Record, error) {
	return call[Record](ctx, c, recordRequest(http.MethodPatch, id, "", patch, ifVersion))
}

// ReplaceRecord implements RecordStore.
func (c *Client) ReplaceRecord(ctx context.Context, id, typeID string, content json.RawMessage, ifVersion int) (Record, error) {
	return call[Record](ctx, c, recordRequest(http.MethodPut, id, "", Record{TypeID: typeID, Content: content}, ifVersion))
}

// DeleteRecord implements RecordStore.
func (c *Client) DeleteRecord(ctx context.Context, id string, ifVersion int) error {
	return c.do(ctx, recordRequest(http.MethodDelete, id, "", nil, ifVersion))
}

// UndeleteRecord implements RecordStore.
func (c *Client) UndeleteRecord(ctx context.Context, id string) (Record, error) {
	return call[Record](ctx, c, recordRequest(http.MethodPost, id, "/undelete", nil, 0))
}

// EraseRecord implements RecordStore.
func (c *Client) EraseRecord(ctx context.Context, id string) error {
	return c.do(ctx, recordRequest(http.MethodDelete, id, "", nil, 0).with("hard", "true"))
}

// RecordVersions implements RecordStore.
func (c *Client) RecordVersions(ctx context.Context, id string) ([]RecordVersion, error) {
	const pageSize = 100
	all, r := []RecordVersion{}, recordRequest(http.MethodGet, id, "/versions", nil, 0).with("limit", strconv.Itoa(pageSize))
	for {
		page, err := call[[]RecordVersion](ctx, c, r)
		if all = append(all, page...); err != nil || len(page) < pageSize {
			return all, err
		}
		r.with("before", strconv.Itoa(page[pageSize-1].Version))
	}
}

// RestoreRecord implements RecordStore.
func (c *Client) RestoreRecord(ctx context.Context, id string, version, ifVersion int) (Record, error) {
	return call[Record](ctx, c, recordRequest(http.MethodPost, id, "/restore/"+strconv.Itoa(version), nil, ifVersion))
}

// ImportRecord implements RecordStore.
func (c *Client) ImportRecord(ctx context.Context, r Record, versions []RecordVersion) error {
	req := newRequest(http.MethodPost, "/records/import", map[string]any{"record": r, "versions": versions})
	req.repeatable = true
	return c.do(ctx, req)
}

// SetPermissions implements RecordStore.
func (c *Client) SetPermissions(ctx context.Context, id string, grants []Grant) error {
	return c.do(ctx, recordRequest(http.MethodPut, id, "/permissions", map[string]any{"permissions": append([]Grant{}, grants...)}, 0))
}

// Associate implements RecordStore.
func (c *Client) Associate(ctx context.Context, id string, a Association) error {
	return c.do(ctx, recordRequest(http.MethodPost, id, "/associations", a, 0))
}

// Dissociate implements RecordStore.
func (c *Client) Dissociate(ctx context.Context, id string, a Association) error {
	return c.do(ctx, recordRequest(http.MethodDelete, id, "/associations", a, 0))
}
