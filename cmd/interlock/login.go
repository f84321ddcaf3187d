package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/profile"
)

func loginCommand() *cobra.Command {
	var token string
	cmd := local("login [URL]", "Save a server and a token for the other commands", func(ctx context.Context, in invocation) (err error) {
		login := profile.Login{
			URL:   cmp.Or(in.arg(0), os.Getenv("INTERLOCK_URL"), "http://127.0.0.1:8080"),
			Token: cmp.Or(token, os.Getenv("INTERLOCK_TOKEN")),
		}
		if login.Token == "" {
			if login.Token, err = askSecret(ctx, in, "Token for "+login.URL); err != nil {
				return err
			}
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
	cmd.Flags().StringVar(&token, "token", "", "the `token`; by default it is asked for, or read from standard input")
	return cmd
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
