// Package demo tells Interlock's story in real HTTP calls to a throwaway server.
// It checks each answer, so it is also a quick test of an installation.
package demo

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/config"
)

// Run plays the story to out, and leaves nothing behind. With serve set, the server
// then stays up to be looked at, until ctx ends.
func Run(ctx context.Context, out io.Writer, addr string, serve bool) error {
	dir, err := os.MkdirTemp("", "interlock-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	s := &story{out: out, cfg: config.Default()}
	s.cfg.Addr, s.cfg.Data = addr, dir
	fmt.Fprintln(out, "Starting a throwaway server, with a Postgres of its own.")
	if err := s.start(ctx); err != nil {
		return err
	}
	defer func() { s.server.Close() }()

	for i, scene := range s.scenes() {
		fmt.Fprintf(out, "\n%d. %s\n", i+1, scene.title)
		if err := scene.play(ctx); err != nil {
			return fmt.Errorf("the demo failed at step %d: %w", i+1, err)
		}
	}
	if serve {
		return s.stay(ctx)
	}
	fmt.Fprintln(out, "\nDone. To start a server of your own: interlock serve")
	return nil
}

func (s *story) start(ctx context.Context) error {
	started, err := server.Start(ctx, server.Options{Config: s.cfg, Logger: slog.New(slog.DiscardHandler)})
	if err == nil {
		s.server = started
	}
	return err
}

// person is one of the story's users, at their workstation.
type person struct {
	*client.Client
	workstation string
}

func (s *story) connect(name, token string) (person, error) {
	narrated := &http.Client{Transport: narrator{s, name}}
	c, err := client.New(s.server.URL, token, client.WithHTTPClient(narrated))
	return person{Client: c}, err
}

// narrator prints each request that passes through it.
type narrator struct {
	*story
	name string
}

func (n narrator) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := http.DefaultTransport.RoundTrip(r)
	if err == nil && !n.quiet.Load() {
		fmt.Fprintf(n.out, "   %-9s %s %s → %d\n", n.name, r.Method, r.URL.EscapedPath(), resp.StatusCode)
	}
	return resp, err
}

// show prints what the story has reached, and fails if it is not as it should be.
func (s *story) show(asItShouldBe bool, format string, args ...any) error {
	if !asItShouldBe {
		return fmt.Errorf("unexpected: "+format, args...)
	}
	_, err := fmt.Fprintf(s.out, "   ➜ "+format+"\n", args...)
	return err
}
