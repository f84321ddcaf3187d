package checkpoints

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/api"
	"github.com/interlock-cad/interlock/internal/db"
	"github.com/interlock-cad/interlock/internal/items"
	"github.com/interlock-cad/interlock/internal/journal"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/sessions"
	"github.com/interlock-cad/interlock/subscriptions"
)

type checkpointMeta struct {
	Meta
	Context   string `json:"context,omitempty" enum:"sketch_close,body_close,assembly_close,manual,autosave" default:"manual"`
	SessionID string `json:"session_id,omitempty" maxLength:"100"`
}

type checkpointInput struct {
	items.Path
	Body checkpointMeta
}

type pushed struct {
	CheckpointID        string  `json:"checkpoint_id"`
	Context             string  `json:"context"`
	SubscribersNotified int     `json:"subscribers_notified"`
	DAGSynced           bool    `json:"dag_synced"`
	SessionReleased     bool    `json:"session_released"`
	FileHash            string  `json:"file_hash"`
	HeadHash            *string `json:"head_hash"`
	Merged              bool    `json:"merged"`
}

func (s *Service) pushCheckpoint(ctx context.Context, c *api.Call, in *checkpointInput) (pushed, error) {
	a, err := s.receive(ctx, c, in.PartNumber, &in.Body, &in.Body.Meta)
	if err != nil {
		return pushed{}, err
	}
	return api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (pushed, error) {
		p := &push{Service: s, arrival: a, tx: tx, caller: c.Caller, context: cmp.Or(in.Body.Context, manual)}
		if err := p.land(ctx, in.Body.SessionID); err != nil {
			return pushed{}, err
		}
		return p.finishCheckpoint(ctx)
	})
}

type revisionMeta struct {
	Meta
	Comment string `json:"comment,omitempty" maxLength:"10000" text:"multiline"`
	Status  string `json:"status,omitempty" enum:"draft,review,released,obsolete" default:"draft"`
}

type revisionInput struct {
	items.Path
	Body revisionMeta
}

type committed struct {
	Revision int    `json:"revision"`
	Status   string `json:"status"`
	FileHash string `json:"file_hash" doc:"Of the revision, which is the new head."`
	Merged   bool   `json:"merged"`
}

func (s *Service) pushRevision(ctx context.Context, c *api.Call, in *revisionInput) (committed, error) {
	a, err := s.receive(ctx, c, in.PartNumber, &in.Body, &in.Body.Meta)
	if err != nil {
		return committed{}, err
	}
	return api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (committed, error) {
		p := &push{Service: s, arrival: a, tx: tx, caller: c.Caller, context: manual}
		if err := p.land(ctx, ""); err != nil {
			return committed{}, err
		}
		return p.finishRevision(ctx, cmp.Or(in.Body.Status, "draft"), in.Body.Comment)
	})
}

// push is the transaction of one push.
type push struct {
	*Service
	arrival
	tx      pgx.Tx
	caller  api.Caller
	context string

	head    items.File        // as it stands in the transaction
	file    items.File        // what was pushed
	session *sessions.Session // the one named, if it is live
}

// land attaches the file to the item and, unless it is an autosave, makes it the
// head. If it cannot, it keeps the file and returns the settled refusal.
func (p *push) land(ctx context.Context, sessionID string) (err error) {
	// The rights are checked again: the upload may have taken a long time.
	if _, err := items.Edit(ctx, p.tx, p.caller, p.item.PartNumber); err != nil {
		return err
	}
	if p.head, err = items.Head(ctx, p.tx, p.item.ID); err != nil {
		return err
	}
	live, err := sessions.OnItem(ctx, p.tx, p.item.ID)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(live, func(s sessions.Session) bool { return s.SessionID == sessionID }); i >= 0 {
		if p.session = &live[i]; p.session.AccountID != p.caller.ID {
			return p.session.ErrNotYours()
		}
	}
	p.file = items.File{Hash: p.blob.Hash, Size: p.blob.Size, Filename: p.filename(p.head)}
	if err := p.attach(ctx); err != nil {
		return err
	}

	refusal := situation{
		file: p.file.Hash, base: p.BaseHash, head: p.head.Hash, autosave: p.context == autosave,
		sessionLost: sessionID != "" && p.session == nil, requireBase: p.cfg.RequireBase,
	}.refusal()
	accepted := refusal == nil && p.context != autosave
	if err := p.markLast(ctx, accepted); err != nil {
		return err
	}
	if refusal != nil {
		return p.keep(ctx, refusal)
	}
	if !accepted {
		return nil
	}
	p.head = p.file
	return items.MoveHead(ctx, p.tx, p.item.ID, p.head, p.cfg.TTL)
}

// attach makes the bytes one of the item's files.
func (p *push) attach(ctx context.Context) error {
	// Locked, so that the sweeper cannot be halfway through deleting them.
	held, err := db.Value[bool](ctx, p.tx, `
		SELECT EXISTS (SELECT FROM blobs b WHERE hash = $1 AND EXISTS (SELECT FROM referenced_blobs r WHERE r.hash = b.hash) FOR KEY SHARE)`,
		p.blob.Hash)
	if err != nil {
		return err
	}
	if !held {
		return errBlobMissing(p.blob.Hash)
	}
	var privateTo string
	if p.context == autosave {
		privateTo = p.caller.ID
	}
	return items.Attach(ctx, p.tx, p.item.ID, p.blob, privateTo)
}

// keep stores a refused push as a pinned checkpoint.
func (p *push) keep(ctx context.Context, refusal *problem.Error) error {
	id, err := p.insertCheckpoint(ctx, refusal.Code)
	if err != nil {
		return err
	}
	if err := p.audit(ctx, "checkpoint.kept", map[string]any{"checkpoint_id": id, "refusal": refusal.Code}); err != nil {
		return err
	}
	refusal.Message += ". Your file is kept as checkpoint " + id
	return api.Settled(refusal.With("checkpoint_id", id).With("head_hash", db.Null(p.head.Hash)))
}

func (p *push) finishCheckpoint(ctx context.Context) (out pushed, err error) {
	out = pushed{Context: p.context, FileHash: p.file.Hash, HeadHash: db.Null(p.head.Hash)}
	if out.CheckpointID, err = p.insertCheckpoint(ctx, ""); err != nil || p.context == autosave {
		return out, err
	}
	effect := effects[p.context]
	// Released before the graph changes, so that nobody is warned about a session that is ending.
	if out.SessionReleased = p.session != nil && p.session.Level == effect.releases; out.SessionReleased {
		if err := sessions.End(ctx, p.tx, p.session.SessionID, "checkpoint", p.caller.Username); err != nil {
			return out, err
		}
	}
	if out.DAGSynced, err = p.syncGraph(ctx); err != nil {
		return out, err
	}
	if effect.announces {
		from := subscriptions.Checkpoint{ID: out.CheckpointID, Context: p.context, User: p.caller.Username}
		if out.SubscribersNotified, err = p.cfg.Subscribers.Announce(ctx, p.tx, p.item.ID, from, func() error { return nil }); err != nil {
			return out, err
		}
	}
	return out, p.audit(ctx, "checkpoint.created", map[string]any{"checkpoint_id": out.CheckpointID})
}

func (p *push) finishRevision(ctx context.Context, status, comment string) (out committed, err error) {
	out = committed{Status: status, FileHash: p.head.Hash}
	if err := p.supersedeCheckpoints(ctx); err != nil {
		return out, err
	}
	if _, err := p.syncGraph(ctx); err != nil {
		return out, err
	}
	_, err = p.cfg.Subscribers.Announce(ctx, p.tx, p.item.ID, subscriptions.Checkpoint{}, func() (err error) {
		out.Revision, err = items.AddRevision(ctx, p.tx, p.caller, p.item.ID, status, comment)
		return err
	})
	return out, err
}

func (p *push) syncGraph(ctx context.Context) (bool, error) {
	if p.DAG == nil {
		return false, nil
	}
	return true, p.cfg.Graphs.Replace(ctx, p.tx, p.item.ID, p.DAG)
}

func (p *push) audit(ctx context.Context, action string, detail map[string]any) error {
	detail["context"], detail["file_hash"] = p.context, p.file.Hash
	return journal.Record(ctx, p.tx, p.caller.Username, action, p.item.ID, detail)
}
