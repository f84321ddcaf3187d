package agent

import (
	"context"
	"errors"
	"time"
)

// Account is the user's saved login. An agent works with one login: it ends when there is a new one.
type Account interface {
	// Invite begins to sign in to a server through the browser.
	Invite(ctx context.Context, serverURL string) (Invitation, error)
	// SignIn saves a login, if the server accepts it.
	SignIn(ctx context.Context, serverURL, token string) error
	// Changed reports whether there is another login than when the agent started.
	Changed() bool
}

// Invitation is a token that the server will accept once the user has said so, on a page that shows the code.
type Invitation struct {
	Token string `json:"token"`
	Link  string `json:"link"`
	Code  string `json:"code"`
}

const lookForLoginEvery = 2 * time.Second

var errSignedOut = errors.New("you are not signed in")

func (a *agent) beginSignIn(r Request) job {
	return func(ctx context.Context, result *Result) error {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		invitation, err := a.Account.Invite(ctx, r.URL)
		if err == nil {
			result.Invitation = &invitation
		}
		return err
	}
}

func (a *agent) signIn(r Request) job {
	return func(ctx context.Context, _ *Result) error {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		return a.Account.SignIn(ctx, r.URL, r.Token)
	}
}

// awaitLogin ends an agent whose user is signed out, once they have signed in by other means.
func (a *agent) awaitLogin(context.Context) {
	if a.state.SignedOut && a.Account.Changed() {
		a.restart()
		return
	}
	a.after(lookForLoginEvery, a.awaitLogin)
}

// restart ends the agent, and asks to be started again at once.
func (a *agent) restart() {
	a.send(Message{Restarting: true})
	a.stop(nil)
}
