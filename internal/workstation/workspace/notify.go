package workspace

import (
	"context"
	"path/filepath"
	"time"

	"github.com/fsnotify/fsnotify"
)

// settleTime lets a save, or the move of a tree, come to its end before a sync looks.
const settleTime = time.Second

// fileWatcher hears of files that come or go. Where the system cannot tell, or has no more
// watches to give, it hears nothing, and the regular passes find them.
type fileWatcher struct {
	folder  *Workspace
	watcher *fsnotify.Watcher // nil if there is none to be had
}

func (w *Workspace) watchFiles(ctx context.Context, changed func()) fileWatcher {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return fileWatcher{}
	}
	go func() {
		defer func() { _ = watcher.Close() }()
		var settled <-chan time.Time
		for {
			select {
			case <-ctx.Done():
				return
			case <-settled:
				changed()
			case <-watcher.Errors: //nolint:errcheck // events were lost
				settled = time.After(settleTime)
			case e := <-watcher.Events:
				if e.Has(fsnotify.Create|fsnotify.Remove|fsnotify.Rename) && filepath.Base(e.Name) != stateDir {
					settled = time.After(settleTime)
				}
			}
		}
	}()
	return fileWatcher{w, watcher}
}

// follow watches the directories that the folder has now.
func (f fileWatcher) follow() {
	if f.watcher == nil {
		return
	}
	if v, err := f.folder.surveyHere(); err == nil {
		for _, dir := range v.dirs {
			_ = f.watcher.Add(f.folder.abs(dir))
		}
	}
}
