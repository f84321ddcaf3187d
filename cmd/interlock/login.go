package main

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/pkg/browser"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/console"
	"github.com/interlock-cad/interlock/internal/workstation/agent"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
)

func loginCommand() *cobra.Command {
	var token string
	var inBrowser bool
	cmd := local("login [URL]", "Save a server and a token for the other commands", func(ctx context.Context, in invocation) (err error) {
		login := profile.Login{
			URL:   cmp.Or(in.arg(0), os.Getenv("INTERLOCK_URL"), "http://127.0.0.1:8080"),
			Token: cmp.Or(token, os.Getenv("INTERLOCK_TOKEN")),
		}
		switch {
		case inBrowser, login.Token == "" && term.IsTerminal(int(os.Stdin.Fd())):
			login.Token, err = askBrowser(ctx, in, login.URL)
		case login.Token == "", login.Token == "-":
			login.Token, err = askSecret(ctx, in, "Token for "+login.URL)
		}
		if err != nil {
			return err
		}
		c, err := client.New(login.URL, login.Token)
		if err != nil {
			return err
		}
		me, err := c.Me(ctx)
		if err != nil {
			return err
		}
		path, err := login.Save()
		if err != nil {
			return err
		}
		return in.result(me, fmt.Sprintf("Logged in to %s as %s (%s). Saved in %s.", login.URL, me.Username, me.Role, path))
	})
	cmd.Long = cmd.Short + ".\n\nAt a terminal it signs in through the browser. Otherwise it reads a token from standard input."
	cmd.Flags().StringVar(&token, "token", "", "use this `token`; with -, ask for one")
	cmd.Flags().BoolVar(&inBrowser, "browser", false, "sign in through the browser, even without a terminal")
	cmd.MarkFlagsMutuallyExclusive("token", "browser")
	return cmd
}

// invite makes a secret for the user to tell the server to accept, and a client that has it.
// Only its hash is in the link, so any machine's browser will do.
func invite(ctx context.Context, serverURL string, options ...client.Option) (*client.Client, agent.Invitation, error) {
	invitation := agent.Invitation{Token: "ilk_" + rand.Text()}
	c, err := client.New(serverURL, invitation.Token, options...)
	if err != nil {
		return nil, invitation, err
	}
	if _, err := c.Me(ctx); client.Code(err) != client.CodeUnauthorized {
		return nil, invitation, cmp.Or(err, fmt.Errorf("%s does not answer like an Interlock server", serverURL))
	}
	host, _ := os.Hostname()
	invitation.Link, invitation.Code = console.AuthorizeLink(serverURL, invitation.Token, host)
	return c, invitation, nil
}

// askBrowser returns a secret once the user has had the server accept it.
func askBrowser(ctx context.Context, in invocation, serverURL string) (string, error) {
	c, invitation, err := invite(ctx, serverURL)
	if err != nil {
		return "", err
	}
	in.note("Open %s", invitation.Link)
	in.note("and check that it shows the code %s.", invitation.Code)
	browser.Stdout, browser.Stderr = io.Discard, io.Discard
	go browser.OpenURL(invitation.Link) //nolint:errcheck // the link has been printed too

	for deadline := time.Now().Add(10 * time.Minute); time.Now().Before(deadline); {
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case <-time.After(time.Second):
		}
		if _, err := c.Me(ctx); client.Code(err) != client.CodeUnauthorized && !client.IsTemporary(err) {
			return invitation.Token, err
		}
	}
	return "", errors.New("nobody signed in within ten minutes")
}

// askSecret reads a line from standard input, unseen if that is a terminal.
func askSecret(ctx context.Context, in invocation, prompt string) (string, error) {
	read := func() string {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n')
		return line
	}
	if fd := int(os.Stdin.Fd()); term.IsTerminal(fd) {
		state, err := term.GetState(fd)
		if err != nil {
			return "", err
		}
		fmt.Fprint(in.errOut, prompt+": ")
		defer func() { _ = term.Restore(fd, state); in.note("") }() // after Ctrl-C too
		read = func() string {
			line, _ := term.ReadPassword(fd)
			return string(line)
		}
	}
	answer := make(chan string, 1)
	go func() { answer <- strings.Trim(read(), " \t\r\n\uFEFF") }()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case secret := <-answer:
		if secret == "" {
			return "", errors.New("nothing was entered")
		}
		return secret, nil
	}
}
