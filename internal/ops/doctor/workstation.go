package doctor

import (
	"context"
	"fmt"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
)

// Workstation checks a person's login, and that events reach them.
func Workstation(ctx context.Context) []Finding {
	var f findings
	var c *client.Client
	if !f.check(ctx, "login", func(ctx context.Context) (string, error) {
		login, err := profile.Load()
		if err == nil {
			c, err = client.New(login.URL, login.Token, client.WithRetries(0))
		}
		if err != nil {
			return "", err
		}
		me, err := c.Me(ctx)
		if client.IsTemporary(err) {
			return "", fmt.Errorf("%w; check the address and the network, or run `interlock doctor` on the server", err)
		} else if err != nil {
			return "", fmt.Errorf("%w; run `interlock login %s`", err, login.URL)
		}
		return fmt.Sprintf("%s (%s) at %s", me.Username, me.Role, login.URL), nil
	}) {
		return f
	}
	f.check(ctx, "event stream", func(ctx context.Context) (string, error) {
		events, err := c.Events(ctx, client.Listen{AllItems: true})
		if err != nil {
			return "", fmt.Errorf("%w; a proxy in between must not buffer /api/events", err)
		}
		events.Close()
		return "it opens", nil
	})
	return f
}
