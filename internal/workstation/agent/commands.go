package agent

import (
	"context"
	"errors"

	"github.com/interlock-cad/interlock/client"
)

// Command has the fields of the requests that stand for the commands of a menu. Op is one of:
//
//	begin_sign_in  to the server at URL, through the browser; the reply has an Invitation
//	sign_in        there with the Token; the agent then ends, to be started again
//	projects       the reply lists them, and first the synced folder that Path is in
//	open_project   make Dir the folder of the Project, which may be New, and sync it; the reply has its Files
//	share          the file at Path, which is not an item yet, with the parts that it links to
//	commit         the document with a Comment, and perhaps a Status
//	release        a Revision of it
//	history        the reply has its Steps and its Head
//	changes        the reply has those that led From one of its files to that with the Hash
//	go_back        to the Revision or the file with the Hash, unless the head has moved on From a file
type Command struct {
	URL   string `json:"url"`
	Token string `json:"token"`

	Project string `json:"project"`
	Dir     string `json:"dir"`
	New     bool   `json:"new"`
	Policy  string `json:"policy"` // that the folder follows, if it is to change

	Comment  string `json:"comment"`
	Status   string `json:"status"`
	Revision int    `json:"revision"`
	From     string `json:"from"`
}

// Result has the fields of the replies to commands.
type Result struct {
	Code       string      `json:"code,omitempty"`   // of the server's refusal
	Outage     bool        `json:"outage,omitempty"` // the error is that the server cannot be reached
	Invitation *Invitation `json:"invitation,omitempty"`
	Projects   []Project   `json:"projects,omitempty"`
	Files      []string    `json:"files,omitempty"`
	Steps      []Step      `json:"steps,omitempty"`
	Head       string      `json:"head,omitempty"`
	Changes    []string    `json:"changes,omitempty"`
}

// job is the part of a command that waits for the server. It has a goroutine of its own, and touches none of the agent's state.
type job func(context.Context, *Result) error

// serveCommand reports whether a request is a command, which is then answered when it is done.
func (a *agent) serveCommand(ctx context.Context, r Request) bool {
	work, err := a.prepare(ctx, r)
	if errors.Is(err, errNoCommand) {
		return false
	}
	a.background.Go(func() {
		reply := Message{ID: r.ID}
		if err == nil && work != nil {
			err = work(ctx, &reply.Result)
		}
		if err != nil {
			reply.Error, reply.Code, reply.Outage = explain(err), client.Code(err), isOutage(err)
		}
		a.later(ctx, func(context.Context) {
			a.show()
			if a.send(reply); r.Op == "sign_in" && err == nil {
				a.restart()
			}
		})
	})
	return true
}

var errNoCommand = errors.New("not a command")

// prepare does what a command needs of the agent's state, and returns the rest, if there is any.
func (a *agent) prepare(ctx context.Context, r Request) (job, error) {
	switch r.Op {
	case "begin_sign_in":
		return a.beginSignIn(r), nil
	case "sign_in":
		return a.signIn(r), nil
	}
	if a.API == nil {
		return nil, errSignedOut
	}
	switch r.Op {
	case "projects":
		return a.listProjects(ctx, r.Path), nil
	case "open_project":
		return a.openProject(r), nil
	case "share":
		return a.shareNew(ctx, r.Path)
	}
	d := a.documents[r.Path]
	if d == nil || d.copies == nil {
		return nil, errNoCommand
	}
	switch r.Op {
	case "commit":
		return nil, d.commit(ctx, r)
	case "release":
		return d.releaseRevision(r.Revision), nil
	case "history":
		return d.listHistory(), nil
	case "changes":
		return d.listChanges(r.From, r.Hash), nil
	case "go_back":
		if r.Revision > 0 {
			return d.goBack(ctx, r.From, client.Version{Revision: r.Revision})
		}
		return d.goBack(ctx, r.From, client.Version{Hash: r.Hash})
	}
	return nil, errNoCommand
}
