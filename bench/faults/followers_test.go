//go:build linux

package faults_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// listener keeps the events of one stream, which resumes on any node.
type listener struct {
	mu    sync.Mutex
	heard []client.Event
}

func (c *cluster) listen() *listener {
	l, events := &listener{}, Must(c.admin.Events(c.t.Context(), client.Listen{AllItems: true}))(c.t)
	go func() {
		for e, err := events.Next(); err == nil; e, err = events.Next() {
			l.mu.Lock()
			l.heard = append(l.heard, e)
			l.mu.Unlock()
		}
	}()
	return l
}

// check compares what was heard with the journal, and with what the lockers were told.
func (l *listener) check(want []string, locks *lockHistory) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var got []string
	told := map[string]string{}
	for _, e := range l.heard {
		var about struct {
			SessionID string `json:"session_id"`
		}
		_ = json.Unmarshal(e.Data, &about)
		got = append(got, e.ID+" "+e.Type)
		if news, ok := strings.CutPrefix(e.Type, "edit.session_"); ok {
			told[about.SessionID] += news + " "
		}
	}
	if diff := gocmp.Diff(want, got); diff != "" {
		return fmt.Errorf("a listener's events are not the journal's:\n%.2000s", diff)
	}
	for _, op := range locks.steps {
		if st := op.Input.(step); st.outcome == "released" && told[st.session] != "acquired released " {
			return fmt.Errorf("of the session %s, a listener heard %q", st.session, told[st.session])
		}
	}
	return nil
}

// folder is a workstation that follows the project through one node.
type folder struct {
	*Shell
	watcher *Process
	said    []string
}

func (c *cluster) newFolder(n *node, name string) *folder {
	shell := NewShell(c.t, "INTERLOCK_URL="+n.url(), "INTERLOCK_TOKEN="+c.user(name).token)
	shell.Run("subscribe", "project", project, "--policy", "latest")
	return &folder{Shell: shell, watcher: shell.Start("sync", "--watch")}
}

// check finds each item's head in the folder, and nothing else.
func (f *folder) check(items []client.Item) error {
	f.said = append(f.said, f.watcher.Printed()...)
	want, got := map[string]string{}, map[string]string{}
	for _, item := range items {
		if item.Head != nil {
			want[item.Head.Filename] = item.Head.Hash
		}
	}
	for name, content := range f.Tree(".") {
		got[name] = Hash(content)
	}
	if diff := gocmp.Diff(want, got); diff != "" {
		return fmt.Errorf("a folder is not current:\n%.2000s\nIts watcher last said:\n%s", diff, strings.Join(f.said[max(0, len(f.said)-10):], "\n"))
	}
	return nil
}
