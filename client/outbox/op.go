package outbox

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

// Kind is what an operation writes.
type Kind string

// The kinds of operation.
const (
	Checkpoint Kind = "checkpoint"
	Revision   Kind = "revision"
	Record     Kind = "record"
	Value      Kind = "value"
)

// Verb is what an operation does to a record or a value.
type Verb string

// The verbs. A value's Create succeeds only if the key is new.
const (
	Create Verb = "create"
	Update Verb = "update"
	Delete Verb = "delete"
)

// Op is a write that waits to be delivered.
type Op struct {
	Kind Kind `json:"kind"`
	Verb Verb `json:"verb,omitempty"`
	// Target is a part number, a record's id or a key. Add mints the id of a new record.
	Target    string `json:"target"`
	Namespace string `json:"namespace,omitempty"`

	Push      client.Push     `json:"push,omitzero"`        // a checkpoint or revision; Add copies its Content
	Record    client.Record   `json:"record,omitzero"`      // a record to create, or with no Body to recreate
	Body      json.RawMessage `json:"body,omitempty"`       // a record's merge patch, or a value
	IfVersion int             `json:"if_version,omitempty"` // a record's condition
	IfMatch   string          `json:"if_match,omitempty"`   // a value's

	// The outbox sets the rest.
	ID       string          `json:"id"`
	QueuedAt time.Time       `json:"queued_at"`
	Hash     string          `json:"hash,omitempty"`     // of a push's content
	Before   json.RawMessage `json:"before,omitempty"`   // what [Optimistic.Apply] returned
	Sent     bool            `json:"sent,omitempty"`     // it may have reached the server
	Failures int             `json:"failures,omitempty"` // tries that failed though the server was answering other requests
	Refusal  *client.Error   `json:"refusal,omitempty"`

	name string // of its file
}

func (op Op) isPush() bool { return op.Kind == Checkpoint || op.Kind == Revision }

// recreates reports whether op is a delete and a create in one: an Update with a Record in place of a Body.
func (op Op) recreates() bool { return op.Kind == Record && op.Verb == Update && len(op.Body) == 0 }

// IsAutosave reports whether op is a push that leaves the head alone.
func (op Op) IsAutosave() bool { return op.Kind == Checkpoint && op.Push.Context == "autosave" }

func (op Op) String() string {
	what := string(op.Kind)
	if op.IsAutosave() {
		what = "autosave"
	}
	return strings.TrimSpace(fmt.Sprint(op.Verb, " ", what, " ", strings.TrimPrefix(op.Namespace+"/"+op.Target, "/")))
}

// subject is the same for operations on one thing.
func (op Op) subject() string {
	kind := op.Kind
	if op.isPush() {
		kind = Checkpoint
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendf(nil, "%s %q %q", kind, op.Namespace, op.Target)))
}

func (op Op) check() error {
	switch {
	case op.Target == "" || op.Kind == Value && op.Namespace == "":
		return errors.New("the operation has no target")
	case op.isPush() && op.Push.Content == nil:
		return errors.New("the push has no Content")
	case op.isPush():
		return nil
	case op.Kind != Record && op.Kind != Value, op.Verb != Create && op.Verb != Update && op.Verb != Delete:
		return fmt.Errorf("there is no operation %q", op)
	case op.Verb == Update || op.Verb == Create && op.Kind == Value:
		if !json.Valid(op.Body) {
			return errors.New("the operation's Body is not JSON")
		}
	}
	return nil
}

// fold says what becomes of a waiting operation and the next on the same subject.
type fold int

const (
	apart      fold = iota
	intoFirst       // one operation takes the first's place
	intoSecond      // one operation takes the second's place
	cancelled
)

func coalesce(first, second Op) (Op, fold) {
	switch {
	case first.Sent:
		return second, apart
	case first.isPush():
		if first.IsAutosave() && second.IsAutosave() {
			return second, intoSecond
		}
		return second, apart
	case second.IfVersion != 0 || second.IfMatch != "":
		return second, apart // a condition is about the state between the two
	case first.Verb == Delete && first.Kind == Value && second.Verb != Delete:
		second.Verb = Update
	case first.Verb == Delete && second.Verb == Create:
		second.Verb, second.Body = Update, nil
	case first.Verb == Delete || second.Verb == Create:
		return second, apart
	case first.Verb == Create && second.Verb == Delete:
		return second, cancelled
	case first.Verb == Create && first.Kind == Value:
		first.Body = second.Body
		return first, intoFirst
	case first.Kind == Record && second.Verb == Update:
		later, err := recordrules.DecodeObject("", second.Body)
		if err != nil || recordrules.MayBeEnvelope(later) { // its refusal must not take the first with it
			return second, apart
		}
		if first.Verb == Create || first.recreates() {
			content, _ := recordrules.Decode(first.Record.Content)
			first.Record.Content = recordrules.Encode(recordrules.MergePatch(content, later))
			return first, intoFirst
		}
		earlier, err := recordrules.DecodeObject("", first.Body)
		if err != nil || recordrules.MayBeEnvelope(earlier) {
			return second, apart
		}
		both, ok := recordrules.ComposePatches(earlier, later)
		if !ok {
			return second, apart
		}
		second.Body = recordrules.Encode(both)
	}
	second.Before, second.IfVersion, second.IfMatch = first.Before, first.IfVersion, first.IfMatch
	return second, intoSecond
}
