// Package profile keeps what a person's commands remember between runs: the
// server, the token, and this machine's identity.
package profile

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
)

// ErrNoLogin means that there is no login, saved or in the environment.
var ErrNoLogin = errors.New("not logged in: run `interlock login URL`, or set INTERLOCK_URL and INTERLOCK_TOKEN")

// Login is a server and a token for it.
type Login struct {
	URL   string `json:"url"`
	Token string `json:"token"`
}

// Dir returns the directory that holds the profile.
func Dir() (string, error) {
	if dir := os.Getenv("INTERLOCK_HOME"); dir != "" {
		return dir, nil
	}
	dir, err := os.UserConfigDir()
	return filepath.Join(dir, "interlock"), err
}

const loginFile = "login.json"

func loginPath() (string, error) {
	dir, err := Dir()
	return filepath.Join(dir, loginFile), err
}

// Save stores l where only its owner can read it, and returns the path.
func (l Login) Save() (string, error) {
	path, err := loginPath()
	if err != nil {
		return "", err
	}
	return path, durable.WriteJSON(path, l)
}

// CopyLogin gives another profile directory the saved login, unless it has one.
func CopyLogin(dir string) error {
	to := filepath.Join(dir, loginFile)
	if _, err := os.Stat(to); err == nil {
		return nil
	}
	saved, err := readSaved()
	if err != nil || saved.Token == "" {
		return err
	}
	return durable.WriteJSON(to, saved)
}

// Load returns the login in INTERLOCK_URL and INTERLOCK_TOKEN, or the saved one.
// A saved token is never sent to another server than its own.
func Load() (Login, error) {
	env := Login{strings.TrimSpace(os.Getenv("INTERLOCK_URL")), strings.TrimSpace(os.Getenv("INTERLOCK_TOKEN"))}
	if env.URL != "" && env.Token != "" {
		return env, nil
	}
	saved, err := readSaved()
	if err != nil {
		return saved, err
	}
	if env.URL != "" && strings.TrimRight(env.URL, "/") != strings.TrimRight(saved.URL, "/") {
		return env, fmt.Errorf("no token for %s: set INTERLOCK_TOKEN, or run `interlock login %[1]s`", env.URL)
	}
	if saved.Token = cmp.Or(env.Token, saved.Token); saved.URL == "" || saved.Token == "" {
		return saved, ErrNoLogin
	}
	return saved, nil
}

func readSaved() (l Login, err error) {
	path, err := loginPath()
	if err != nil {
		return l, err
	}
	if err := durable.IgnoreMissing(durable.ReadJSON(path, &l)); err != nil {
		return l, fmt.Errorf("%w; run `interlock login` again", err)
	}
	return l, nil
}

// Workstation registers this machine for the client's account, or finds it again.
func Workstation(ctx context.Context, c *client.Client) (client.Workstation, error) {
	me, err := c.Me(ctx)
	if err != nil {
		return client.Workstation{}, err
	}
	if _, err := Dir(); err != nil {
		return client.Workstation{}, err
	}
	return c.RegisterWorkstation(ctx, workstationName(), onThisMachine(me.ID))
}

// Identity differs for each login, machine and name of the workstation. It needs no server.
func (l Login) Identity() string { return onThisMachine(l.Token + " " + workstationName()) }

// onThisMachine is derived, not stored: a profile that roams or is copied must not make two
// machines one workstation, which would let both into the same lock.
func onThisMachine(who string) string {
	dir, _ := Dir()
	host, _ := os.Hostname()
	machine, _ := os.ReadFile("/etc/machine-id")
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", who, host, machine, dir)))
}

func workstationName() string {
	host, _ := os.Hostname()
	return cmp.Or(os.Getenv("INTERLOCK_WORKSTATION"), host, "workstation")
}

// Key names the directory of the profile that has what concerns this login's server.
func (l Login) Key() string {
	return fmt.Sprintf("server-%.6x", sha256.Sum256([]byte(strings.TrimRight(l.URL, "/"))))
}
