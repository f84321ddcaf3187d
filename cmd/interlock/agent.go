package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/agent"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
)

func agentCommand() *cobra.Command {
	cmd := local("agent", "Serve a CAD add-on over standard input and output", func(ctx context.Context, in invocation) error {
		dir, err := profile.Dir()
		if err != nil {
			return err
		}
		if in.login, err = profile.Load(); err == nil { // without one that can be used, the user is asked to sign in
			in.api, _ = newClient(in.login, client.WithRetries(0))
		}
		return agent.Run(ctx, agent.Config{
			API: in.api, Account: savedLogin{in.login}, Server: in.login.URL, Home: filepath.Join(dir, in.login.Key()),
			Workstation: in.workstation, Open: in.folder,
		}, os.Stdin, in.out)
	})
	cmd.Hidden = true
	return cmd
}

// savedLogin is an [agent.Account] in the user's profile, which the other commands use too.
type savedLogin struct{ atStart profile.Login }

func (savedLogin) Invite(ctx context.Context, serverURL string) (agent.Invitation, error) {
	_, invitation, err := invite(ctx, serverURL, client.WithRetries(0))
	return invitation, err
}

func (savedLogin) SignIn(ctx context.Context, serverURL, token string) error {
	login := profile.Login{URL: serverURL, Token: token}
	c, err := newClient(login, client.WithRetries(0))
	if err != nil {
		return err
	}
	if _, err := c.Me(ctx); err != nil {
		return err
	}
	if _, err := login.Save(); err != nil {
		return err
	}
	if now, err := profile.Load(); err != nil || now != login {
		return errors.New("your sign-in is saved, but FreeCAD was started with another in INTERLOCK_URL or INTERLOCK_TOKEN, which counts instead")
	}
	return nil
}

func (s savedLogin) Changed() bool {
	now, err := profile.Load()
	return err == nil && now != s.atStart
}
