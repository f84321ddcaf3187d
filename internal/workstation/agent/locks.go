package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/interlock-cad/interlock/client"
	fcstd "github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

type lock struct {
	session string   // empty until it is granted
	within  []string // the objects around it, on which a colleague's lock keeps the user out too
	isNew   bool     // nobody else has the object, and one of theirs with the same name is another
	warned  bool     // that it could not be had
}

func (d *document) enter(ctx context.Context, r Request, reply *Message) (err error) {
	d.locks[r.Place] = &lock{within: r.Within, isNew: d.isNew(ctx, r.Object)}
	if reply.Behind, err = d.acquire(ctx, r.Place); err != nil {
		delete(d.locks, r.Place)
	}
	return err
}

// isNew reports whether an object is in no file that the server has.
func (d *document) isNew(ctx context.Context, object string) bool {
	if d.copies == nil || object == "" {
		return false
	}
	f := d.look(ctx)
	base, err := fcstd.Open(cmp.Or(d.server[f.Base], d.window))
	if err != nil {
		return false
	}
	defer base.Close()
	return base.ByName[object] == nil
}

// acquire takes a lock, and reports whether the document is behind. Without the server it
// succeeds: work goes on, and reconcile tries again.
func (d *document) acquire(ctx context.Context, at Place) (behind bool, err error) {
	a, l := d.agent, d.locks[at]
	if !a.state.Online {
		if !l.warned && !l.isNew && a.contacted {
			a.tell(true, "You are offline, so %s is not locked. Someone else may be editing it too.", d.label(at.Object))
		}
		return false, nil
	}
	var granted client.Lock
	if base, _ := d.folder.Base(ctx, d.Part); !l.isNew {
		granted, err = a.API.Lock(ctx, d.Part, client.Claim{WorkstationID: a.station, Level: at.Level, ObjectID: at.Object, BaseHash: base})
	}
	if err == nil && d.copies != nil { // after the grant, so that of two who race, one sees the other
		if err = d.checkAround(ctx, at, l); err != nil && granted.SessionID != "" {
			d.left[granted.SessionID] = true
		}
	}
	if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Holder != nil {
		return false, d.keptOutBy(*refusal.Holder)
	} else if client.IsTemporary(err) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	l.session = granted.SessionID
	delete(d.left, l.session)
	for _, o := range granted.Overlaps {
		d.warnOf(o)
	}
	return granted.Stale && d.Queued == 0, nil
}

// checkAround refuses a place inside something that a colleague has locked, or around something that they are editing.
func (d *document) checkAround(ctx context.Context, at Place, l *lock) error {
	sessions, err := d.agent.API.Sessions(ctx, d.Part)
	if err != nil {
		return err
	}
	d.Sessions = sessions
	for _, s := range sessions {
		wholeLevel := s.ObjectID == "" && s.Level == at.Level
		if isOthers(s, d.agent) && (wholeLevel || slices.Contains(l.within, s.ObjectID) || s.ObjectID == at.Object && !l.isNew) {
			return &client.Error{Code: client.CodeHardInterference, Holder: &s.Holder}
		}
	}
	return nil
}

func (d *document) keptOutBy(h client.Holder) error {
	message := fmt.Sprintf("%s is editing %s.", h.User, d.label(h.ObjectID))
	if h.SessionID == "" {
		message = fmt.Sprintf("%s was just handed to %s.", d.label(h.ObjectID), h.User)
	} else if h.ObjectID == "" {
		message = fmt.Sprintf("%s has locked all of %s.", h.User, d.name())
	}
	return &client.Error{Code: client.CodeHardInterference, Message: message, Holder: &h}
}

// warnOf says that a colleague's edit meets the user's.
func (d *document) warnOf(o client.Overlap) {
	switch {
	case o.PartNumber != "" && o.PartNumber != d.Part:
		d.agent.tell(false, "%s is editing %s, which is linked with %s.", o.User, d.agent.nameOf(o.PartNumber), d.name())
	case len(o.SharedNodes) == 0:
		d.agent.tell(false, "%s is editing %s, which your edit may reach.", o.User, d.label(o.ObjectID))
	default:
		var labels []string
		for _, name := range o.SharedNodes {
			labels = append(labels, d.label(name))
		}
		d.agent.tell(false, "%s is editing %s; both edits reach %s.", o.User, d.label(o.ObjectID), words.Abridge(labels, ", "))
	}
}

// leave notes that the user has left some places, and returns what a push of their work there is to say.
func (d *document) leave(places []Place) (push *client.Push) {
	for _, at := range places {
		if l := d.locks[at]; l != nil {
			delete(d.locks, at)
			d.left[l.session] = true
			if push == nil {
				push = &client.Push{Context: closingContexts[at.Level], SessionID: l.session}
			}
		}
	}
	return push
}

// answer hands a lock over only with the work in it, which the add-on has just saved.
func (d *document) answer(ctx context.Context, session, answer string) error {
	if answer == "release" {
		if err := d.folder.Outbox.Flush(ctx); err != nil {
			return err
		}
	}
	err := d.agent.API.AnswerHandoff(ctx, d.Part, session, answer, "")
	if err == nil && answer == "release" {
		maps.DeleteFunc(d.locks, func(_ Place, l *lock) bool { return l.session == session })
	}
	return err
}

// reconcile takes the locks that the user lacks, and gives up those that they have left, once the work in them has gone up.
func (d *document) reconcile(ctx context.Context, f workspace.File) {
	for at, l := range d.locks {
		if l.isNew && !d.isNew(ctx, at.Object) { // it has been shared meanwhile
			l.isNew = false
		}
		if l.session != "" || l.isNew {
			continue
		}
		if _, err := d.acquire(ctx, at); err != nil && !l.warned {
			l.warned = true
			d.agent.tell(true, "%s What you do in %s will be shared when they are done.", explain(err), d.label(at.Object))
		}
	}
	if d.Queued == 0 && (f.Kept == nil || d.copies != nil) {
		d.unlockLeft(ctx)
	}
}

func (d *document) unlockLeft(ctx context.Context) {
	for session := range d.left {
		if session == "" || !client.IsTemporary(d.agent.API.Unlock(ctx, d.Part, session)) {
			delete(d.left, session)
		}
	}
}
