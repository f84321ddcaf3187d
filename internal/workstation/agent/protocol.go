package agent

import (
	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// Request is a line from the add-on. Op is one of:
//
//	open, close    a document, at Path
//	enter, leave   the Object at a Level; the document has been saved before leave
//	push           the saved document
//	autosave       the copy at File, which the agent then removes
//	pull           the reply has the file to load; after loading it, send
//	pulled         with its Hash
//	ask, answer    for a handoff of the Session; the answer is release or defer
type Request struct {
	ID      int    `json:"id"`
	Op      string `json:"op"`
	Path    string `json:"path"`
	Level   string `json:"level"`
	Object  string `json:"object"`
	File    string `json:"file"`
	Hash    string `json:"hash"`
	Session string `json:"session"`
	Answer  string `json:"answer"`
}

// Message is a line to the add-on.
type Message struct {
	ID     int               `json:"id,omitempty"` // of the request that it answers
	Error  string            `json:"error,omitempty"`
	Holder *client.Holder    `json:"holder,omitempty"` // who is in the way
	Staged *workspace.Staged `json:"staged,omitempty"`

	Notice string `json:"notice,omitempty"`
	Urgent bool   `json:"urgent,omitempty"`

	State *State `json:"state,omitempty"`
}

// State is all that the add-on shows.
type State struct {
	Online    bool                      `json:"online"`
	User      string                    `json:"user"`
	Documents map[string]*DocumentState `json:"documents"` // by path
}

// DocumentState is how one open document stands.
type DocumentState struct {
	Part     string           `json:"part_number"`
	Sessions []client.Session `json:"sessions"`
	Queued   int              `json:"queued"`
	Kept     string           `json:"kept"` // why the last push was not accepted
	workspace.Incoming
}
