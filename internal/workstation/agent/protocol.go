package agent

import (
	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/steps"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// Request is a line from the add-on, about the document at Path. A File is a snapshot
// of the window, in the directory that track gave. The agent removes it. Op is one of:
//
//	track     the document, which was Loaded from a file with that hash and has an Origin; or was SavedAs this one
//	close
//	enter     the Object at a Level, which a lock on anything Within closes to others
//	save      the File, or without one the user's own save; they have Left some places
//	leave     the places that they have Left without a change
//	autosave  the File
//	private   on or off
//	update    the reply has the steps to the head; or with Since, those that an undo must not take back
//	applied   those steps, or Reloaded its file, which has given the File
//	mend      an application that differs, given the File if there were edits since; the reply has a file to reload
//	at        the Objects, such as the active body; that keeps nobody out
//	take_back the user's side of the breakage whose id is in Session
//	ask       for a handoff of the Session
//	answer    that, with release or defer
//
// A [Command] has the rest. released.go has those that only the add-on of the first release sends.
type Request struct {
	ID      int    `json:"id"`
	Op      string `json:"op"`
	Path    string `json:"path"`
	File    string `json:"file"`
	Hash    string `json:"hash"`
	Session string `json:"session"`
	Answer  string `json:"answer"`

	Command
	Place
	Within []string `json:"within"`
	Left   []Place  `json:"left"`

	Objects []string `json:"objects"`

	Loaded  string `json:"loaded"`
	Origin  string `json:"origin"`
	Release string `json:"release"` // of FreeCAD
	SavedAs bool   `json:"saved_as"`
	Private bool   `json:"private"`

	Edited    bool `json:"edited"`    // the user has done something since the last snapshot
	Linked    bool `json:"linked"`    // the document links to other files
	Unsettled bool `json:"unsettled"` // an undo may have taken back a colleague's change

	Choices  []client.Choice `json:"choices"`
	Drop     bool            `json:"drop"`   // give up what is not shared
	Reload   bool            `json:"reload"` // the document cannot be changed in place
	Reloaded bool            `json:"reloaded"`
	Since    *int            `json:"since"`  // the first application after the edit that was undone
	Later    string          `json:"later"`  // a snapshot with edits made since the File, which is from right after that undo
	Number   int             `json:"number"` // of this application
	Keep     []int           `json:"keep"`   // the applications that an undo may yet name
}

// Place is what a lock is on.
type Place struct {
	Level  string `json:"level"`
	Object string `json:"object"`
}

// Message is a line to the add-on.
type Message struct {
	ID     int            `json:"id,omitempty"` // of the request that it answers
	Error  string         `json:"error,omitempty"`
	Holder *client.Holder `json:"holder,omitempty"` // who is in the way

	Tracked *Tracked          `json:"tracked,omitempty"`
	Behind  bool              `json:"behind,omitempty"` // the lock is held, and the document is not up to date
	Update  *Update           `json:"update,omitempty"`
	Differs bool              `json:"differs,omitempty"` // the application did not give the file that it should
	Staged  *workspace.Staged `json:"staged,omitempty"`

	Result
	Restarting bool `json:"restarting,omitempty"` // the agent ends, and is to be started again at once

	Notice string `json:"notice,omitempty"`
	Urgent bool   `json:"urgent,omitempty"`

	State *State `json:"state,omitempty"`
}

// Tracked answers track.
type Tracked struct {
	Scratch  string `json:"scratch"`  // the directory for snapshots
	Origin   string `json:"origin"`   // as in the state
	Snapshot bool   `json:"snapshot"` // one is wanted at once: the window is not quite the file
}

// Update is how a document is brought to a file.
type Update struct {
	Plan   steps.Plan `json:"plan"`
	File   string     `json:"file"`
	Origin string     `json:"origin"` // that the document then has
}

// State is all that the add-on shows.
type State struct {
	Online    bool                      `json:"online"`
	User      string                    `json:"user"`
	SignedOut bool                      `json:"signed_out"` // there is no login that the server accepts
	Server    string                    `json:"server"`
	Documents map[string]*DocumentState `json:"documents"` // by path
}

// DocumentState is how one open document stands.
type DocumentState struct {
	Part     string           `json:"part_number"`
	Sessions []client.Session `json:"sessions"`
	Queued   int              `json:"queued"`
	Kept     string           `json:"kept"` // why the last push was not accepted
	workspace.Incoming

	Origin    string     `json:"origin"`
	Head      string     `json:"head"`
	Follows   bool       `json:"follows"` // it is to take changes as they come; one that follows releases is not
	Private   bool       `json:"private"`
	Unshared  bool       `json:"unshared"` // the file has changes that neither the head nor the outbox has
	Conflicts []Conflict `json:"conflicts"`
	Stuck     string     `json:"stuck"` // why it cannot be brought up to date

	Broken  []Breakage `json:"broken"`
	Present []Presence `json:"present"`
}

// Conflict is one between the document, which is ours, and the head.
type Conflict struct {
	merge.Conflict
	Label   string   `json:"label"`   // of what it is about
	Why     string   `json:"why"`     // the reason, as a sentence for the user
	Authors []string `json:"authors"` // of the head's side, once they are known
}
