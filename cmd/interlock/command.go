package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// invocation is one run of a command.
type invocation struct {
	file workspace.File // if a file was named for the part
	printer
	api   *client.Client // nil for a command that needs no server
	login profile.Login
	args  []string
}

// arg returns an optional argument, or "".
func (in invocation) arg(i int) string {
	if i < len(in.args) {
		return in.args[i]
	}
	return ""
}

type action func(ctx context.Context, in invocation) error

// local returns a command. Its usage line says which arguments it takes:
// "lock PART [OBJECT]" takes one or two.
func local(usage, short string, run action) *cobra.Command {
	most := len(strings.Fields(usage)) - 1
	least := most - strings.Count(usage, "[")
	return &cobra.Command{
		Use:   usage,
		Short: short,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) < least || len(args) > most && !strings.Contains(usage, "...") {
				return fmt.Errorf("usage: %s", cmd.UseLine())
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			return run(cmd.Context(), invocation{printer: newPrinter(cmd), args: args})
		},
	}
}

// remote returns a command that talks to the server.
func remote(usage, short string, run action) *cobra.Command {
	return local(usage, short, func(ctx context.Context, in invocation) error {
		if err := in.connect(); err != nil {
			return err
		}
		if err := in.takeFiles(ctx, usage); err != nil {
			return err
		}
		return run(ctx, in)
	})
}

func (in *invocation) connect() (err error) {
	if in.login, err = profile.Load(); err != nil {
		return err
	}
	in.api, err = newClient(in.login)
	return err
}

// newClient returns one that does not wait long for a server that is not there.
func newClient(login profile.Login, options ...client.Option) (*client.Client, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.DialContext = (&net.Dialer{Timeout: 5 * time.Second, KeepAlive: 10 * time.Second}).DialContext
	transport.ResponseHeaderTimeout = 10 * time.Minute // a large file may take long to store
	return client.New(login.URL, login.Token, append(options, client.WithHTTPClient(&http.Client{Transport: transport}))...)
}

// parent returns a command that only holds others.
func parent(name, short string, children ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(children...)
	return cmd
}
